"""The one reader behind every file: text, tables and time series, as people really save them."""

from .periods import align, span, where_known
from .series import SeriesFile, read_series
from .table import Table, read_table
from .text import read_text

__all__ = [
    "SeriesFile",
    "Table",
    "align",
    "read_series",
    "read_table",
    "read_text",
    "span",
    "where_known",
]
