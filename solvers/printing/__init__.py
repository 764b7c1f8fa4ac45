"""Any Pyomo model on one page, with one equation for each family of rows.

`catalogue` names the model's components, `terms` reads each row, `generalise` finds the formula
that a family's rows share, `page` collects these, and `text` and `latex` write them out.
"""

from .latex import as_latex
from .text import as_text

__all__ = ["as_latex", "as_text"]
