"""How much one file may hold. Ten years of 15-minute data are 350,640 rows."""

from ..errors import InputError

MAX_BYTES = 250_000_000
MAX_UNPACKED_BYTES = 1_000_000_000  # of a workbook or an archive
MAX_FILES = 20_000  # in an archive, or under one name with a `*`
MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 40_000_000


def check(amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"has more than the limit of {limit:,} {unit}; export less at a time")


def check_shape(rows: int, columns: int) -> None:
    check(rows, MAX_ROWS, "rows")
    check(columns, MAX_COLUMNS, "columns")
    check(rows * columns, MAX_CELLS, "cells")
