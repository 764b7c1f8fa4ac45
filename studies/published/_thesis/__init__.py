"""What the thesis prints and claims, for `thesis.py` to be compared with."""

from .findings import findings, horizon_table, pair_table
from .tables import Case, compare, figures

__all__ = ["Case", "compare", "figures", "findings", "horizon_table", "pair_table"]
