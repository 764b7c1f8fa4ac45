"""A file of any format as a rectangle of text cells."""

import csv
import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html.parser import HTMLParser
from typing import Any

import numpy as np

from ..errors import InputError
from . import limits
from .names import choose
from .numbers import unmistakable
from .text import decode

TEXT = np.dtypes.StringDType()  # a quarter of the memory of Python's strings
Rows = Iterable[tuple[int, list[str]]]  # each with its line number

_SEPARATORS = "\t;|,"  # the commonest inside a cell comes last
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that are not blank. Only delimited text has a `separator`."""

    cells: np.ndarray
    lines: np.ndarray
    notes: list[str]
    separator: str = ""


def read_grid(content: bytes, encoding: str | None, sheet: str | None) -> Grid:
    """The format is told from the content: exports often carry the wrong extension."""
    if _is_workbook(content):
        return _workbook(content, sheet)
    if sheet is not None:
        raise InputError("is not a workbook, so it has no `sheet`")
    if content.startswith(b"PAR1"):
        with _refusing("Parquet"):
            return Grid(*_stacked(enumerate(_parquet_rows(content))), [])
    text, notes = decode(content, encoding)
    if re.match(r"\s*<[!?a-zA-Z]", text):
        return Grid(*_stacked(_HtmlTable.rows_of(text)), notes)
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError("is JSON; export it as CSV or Excel")
    separator = _separator(text)
    return Grid(*_stacked(_delimited_rows(text, separator)), notes, separator)


def _stacked(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    blocks, block, lines, width = [], [], [], 0
    for line, row in rows:
        if not any(map(str.strip, row)):
            continue
        block.append(row)
        lines.append(line)
        width = max(width, len(row))
        if len(block) * width > _CELLS_AT_ONCE:
            limits.check_shape(len(lines), width)
            blocks.append(_padded(block, width))
            block = []
    if not lines:
        raise InputError("holds no table")
    limits.check_shape(len(lines), width)
    blocks.append(_padded(block, width))
    cells, end = np.empty((len(lines), width), TEXT), len(lines)
    while blocks:  # each block is freed as it is copied
        part = blocks.pop()
        cells[end - len(part) : end, : part.shape[1]] = np.strings.strip(part)
        end -= len(part)
    return cells, np.array(lines)


def _padded(rows: list[list[str]], width: int) -> np.ndarray:
    return np.array([row + [""] * (width - len(row)) for row in rows], TEXT).reshape(-1, width)


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    lines = re.sub(r'"[^"]*"', "", text[:100_000]).split("\n")
    lines = [line for line in lines if not line.startswith("#")]
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    return next((mark for mark, count in counts.items() if count > 0.6 * most), ",")


def _delimited_rows(text: str, separator: str) -> Rows:
    limits.check_shape(text.count("\n"), 1)
    limits.check_shape(1, text.count(separator))
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A stray quote would swallow the rows after it without a word.
            if reader.line_num > line and any(_holds_rows(cell, separator, row) for cell in row):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {line} has a quote that is not closed, or is far too long"
        ) from None


def _holds_rows(cell: str, separator: str, row: list[str]) -> bool:
    return cell.partition("\n")[2].count(separator) >= max(len(row) - 1, 1)


class _HtmlTable(HTMLParser):
    """The rows of the tables in a web page."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[int, list[str]]] = []
        self.span = 0  # how many columns the open cell takes

    @classmethod
    def rows_of(cls, text: str) -> Rows:
        parser = cls()
        for start in range(0, len(text), 1_000_000):
            parser.feed(text[start : start + 1_000_000])
            yield from parser.rows[:-1]
            del parser.rows[:-1]
        parser.close()
        yield from parser.rows

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.handle_endtag(tag)
            self.rows.append((self.getpos()[0], []))
        elif tag in ("td", "th") and self.rows:
            self.handle_endtag(tag)
            span = dict(attrs).get("colspan") or ""
            self.span = int(span) if re.fullmatch("[1-9][0-9]{0,2}", span) else 1
            self.rows[-1][1].append("")
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table") and self.span:
            self.rows[-1][1].extend([""] * (self.span - 1))
            self.span = 0

    def handle_data(self, data: str) -> None:
        if self.span:
            self.rows[-1][1][-1] += data


@contextmanager
def _refusing(kind: str) -> Iterator[None]:
    """These formats' libraries report a damaged file by errors of many types."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"cannot be read as {kind}: {error}") from None


def _is_workbook(content: bytes) -> bool:
    if content.startswith(b"PK\x03\x04"):
        return b"xl/workbook" in content or b"opendocument.spreadsheet" in content[:200]
    return content.startswith(b"\xd0\xcf\x11\xe0")


def _workbook(content: bytes, sheet: str | None) -> Grid:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with _refusing("a workbook"):
        if content.startswith(b"PK"):
            _check_unpacked(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            sheet = _only_table(book, shown)
        sheet = choose(sheet, book.sheet_names, "sheet")
        page = book.get_sheet_by_name(sheet)
        limits.check_shape(page.height, page.width)
        rows = (list(map(_cell_text, row)) for row in (page.iter_rows() if page.height else []))
        return Grid(*_stacked(enumerate(rows, 1)), [f"sheet {sheet!r}"])


def _check_unpacked(content: bytes) -> None:
    """A small workbook can unpack to a huge one, or name one far cell that makes it so."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(sum(part.file_size for part in archive.infolist()))
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(2000))
            if corner:
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                limits.check_shape(int(corner[2]), columns)


def _only_table(book: Any, names: list[str]) -> str:
    """The one sheet with two columns and some numbers; the others hold notes or nothing."""
    if len(names) > 1:
        names = [name for name in names if _has_table(book.get_sheet_by_name(name))] or names
    if len(names) > 1:
        raise InputError(f"has several sheets; choose with `sheet`: {', '.join(map(repr, names))}")
    return names[0]


def _has_table(page: Any) -> bool:
    rows = page.to_python(nrows=100) if page.width > 1 else []
    return sum(any(re.match(r"-?\d", str(cell)) for cell in row) for row in rows) > 1


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return unmistakable(repr(cell))
    if isinstance(cell, dt.timedelta):  # how a clock of 24:00 is stored
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(cell)


def _parquet_rows(content: bytes) -> Iterator[list[str]]:
    from arro3.core import DataType
    from arro3.io import read_parquet

    batches, count = read_parquet(io.BytesIO(content)), 0
    yield [re.sub(r"__index_level_\d+__", "", name) for name in batches.schema.names]
    for batch in batches:
        limits.check_shape(count := count + batch.num_rows, batch.num_columns)
        columns = []
        for column in batch.columns:
            cells = [cell or "" for cell in column.cast(DataType.string()).to_pylist()]
            columns.append(map(unmistakable, cells) if DataType.is_numeric(column.type) else cells)
        yield from map(list, zip(*columns, strict=True))
