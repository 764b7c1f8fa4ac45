"""How much one file may hold. Ten years of 15-minute data are 350,640 rows."""

from ..errors import InputError

MAX_BYTES = 250_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 40_000_000


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"holds more than the limit of {MAX_BYTES / 1e6:g} MB; export less of it")


def check_shape(rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows; export fewer")
    if rows * columns > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells; export fewer columns")
