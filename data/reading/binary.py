"""Workbooks and Parquet files as rows of text."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from typing import TYPE_CHECKING

from ..errors import InputError
from . import limits
from .names import choose
from .numbers import unmistakable

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook


@contextmanager
def refusing(kind: str) -> Iterator[None]:
    """These formats' libraries report damage in many ways, some outside `Exception`."""
    try:
        yield
    except (InputError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(f"cannot be read as {kind}: {error}") from None


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"PK\x03\x04"):
        return b"xl/workbook" in content or b"opendocument.spreadsheet" in content[:200]
    return content.startswith(b"\xd0\xcf\x11\xe0")


def sheet_rows(content: bytes, sheet: str | None) -> tuple[Iterator[list[str]], list[str]]:
    """A sheet's rows, and a note if it had to be picked from several."""
    with refusing("a workbook"):
        book, shown = _opened(content)
        notes = []
        if sheet is None:
            sheet = _only_table(book, shown)
            notes = [f"read the sheet {sheet!r}"] if len(shown) > 1 else []
        page = book.get_sheet_by_name(choose(sheet, book.sheet_names, "sheet"))
        limits.check_shape(page.height, page.width)
        rows = page.iter_rows() if page.height else []
    return (list(map(_cell_text, row)) for row in rows), notes


def sheets_named(content: bytes, pattern: str | None) -> list[str | None]:
    """The sheets of a workbook that fit a name with `*`. Any other name stands for itself."""
    if pattern is None or "*" not in pattern or not is_workbook(content):
        return [pattern]
    with refusing("a workbook"):
        _, shown = _opened(content)
    return [name for name in shown if fnmatch(name.lower(), pattern.lower())] or [pattern]


def _opened(content: bytes) -> tuple["CalamineWorkbook", list[str]]:
    """With the names of the sheets that are not hidden."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if content.startswith(b"PK"):
        _check_unpacked(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return book, [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]


def _check_unpacked(content: bytes) -> None:
    """A small workbook can unpack to a huge one, or name one far cell that makes it so."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(2000))
            if corner:
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                limits.check_shape(int(corner[2]), columns)


def _only_table(book: "CalamineWorkbook", names: list[str]) -> str:
    """The one sheet with two columns and some numbers; the others hold notes or nothing."""
    if len(names) > 1:
        names = [name for name in names if _has_table(book.get_sheet_by_name(name))] or names
    if len(names) > 1:
        raise InputError(f"has several sheets; choose with `sheet`: {', '.join(map(repr, names))}")
    return names[0]


def _has_table(page: "CalamineSheet") -> bool:
    rows = page.to_python(nrows=100) if page.width > 1 else []
    return sum(any(re.match(r"-?\d", str(cell)) for cell in row) for row in rows) > 1


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return unmistakable(repr(cell))
    if isinstance(cell, dt.timedelta):  # how a clock of 24:00 is stored
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(cell)


def parquet_rows(content: bytes) -> Iterator[list[str]]:
    from arro3.core import DataType
    from arro3.io import read_parquet

    if not content.endswith(b"PAR1"):
        raise InputError("cannot be read as Parquet: its end is missing")
    count = 0
    for batch in read_parquet(io.BytesIO(content)):  # counting is far quicker than converting
        limits.check_shape(count := count + batch.num_rows, batch.num_columns)
    batches = read_parquet(io.BytesIO(content))
    yield [re.sub(r"__index_level_\d+__", "", name) for name in batches.schema.names]
    for batch in batches:
        columns = []
        for column in batch.columns:
            cells = [cell or "" for cell in column.cast(DataType.string()).to_pylist()]
            columns.append(map(unmistakable, cells) if DataType.is_numeric(column.type) else cells)
        yield from map(list, zip(*columns, strict=True))
