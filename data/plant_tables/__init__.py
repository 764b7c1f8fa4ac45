"""Plants or stores from a table with a row for each: a CSV file, a workbook or a DataFrame."""

from .cells import MOST_UNITS, UnitTable
from .tables import is_table, read_producers, read_storage, rows_of, with_tables_read

__all__ = [
    "MOST_UNITS",
    "UnitTable",
    "is_table",
    "read_producers",
    "read_storage",
    "rows_of",
    "with_tables_read",
]
