"""The one reader behind every file: text, tables and time series, as people really save them."""

from .files import files_named
from .periods import align, span, where_known
from .series import SeriesFile, read_series, read_together
from .table import Table, read_table, read_tables
from .text import read_text
from .times import read_times

__all__ = [
    "SeriesFile",
    "Table",
    "align",
    "files_named",
    "read_series",
    "read_table",
    "read_tables",
    "read_text",
    "read_times",
    "read_together",
    "span",
    "where_known",
]
