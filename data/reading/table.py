"""Any table with a header, with its columns as text or as numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from os import PathLike
from typing import Self

import numpy as np
import pandas as pd

from ..errors import InputError, located
from . import numbers
from .files import contents, read_bytes
from .layout import Layout, find_layout
from .names import choose, matches, shown_cell
from .numbers import DECIMALS, DecimalMark
from .raw_table import RawTable, read_raw_table


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header. Its errors name the file by themselves.

    `lines` has each row's line number in the file, `title` the text above the header, and
    `notes` what a user may want to know of how the file was read.
    """

    path: str
    headers: tuple[str, ...]
    lines: np.ndarray
    # All cells of the file, and which rows are the table's. The cells are only ever sliced:
    # that saves copies, and NumPy 2.0 to 2.3 corrupt compact strings picked by index arrays.
    cells: np.ndarray
    rows: np.ndarray
    title: str = ""
    notes: tuple[str, ...] = ()
    decimal: DecimalMark | None = None  # as the user gave it
    usual_decimal: DecimalMark | None = None  # for files of this kind, if no number shows it
    separator: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        """Whether some header matches `name`."""
        return bool(matches(name, self.headers))

    def find(self, name: str) -> str:
        """The header that equals `name` or, failing that, alone holds it in any letter case."""
        with located(self.path):
            return choose(name, self.headers, "column")

    def text(self, name: str) -> np.ndarray:
        """A column as trimmed strings."""
        column, end = self.headers.index(self.find(name)), self.rows.max(initial=0) + 1
        return self.cells[:end, column].astype(object)[self.rows]

    def sample(self, count: int) -> list[list[str]]:
        """About `count` whole rows, spread evenly from the first."""
        rows = self.rows[:: max(1, len(self) // count)]
        return [self.cells[row, : len(self.headers)].tolist() for row in rows]

    def numbers(self, name: str) -> np.ndarray:
        """A column as floats, with NaN for a gap. Anything else, or in doubt, is an error."""
        codes, cells = pd.factorize(self.text(name))
        decimal = self.decimal or self._decimal_of(name, cells, codes)
        values = numbers.parse(cells, decimal)[codes]
        if np.isinf(values).any():
            row = np.isinf(values).argmax()
            other_mark = np.isfinite([numbers.parse([cells[codes[row]]], d) for d in DECIMALS])
            why = f" with the decimal mark {decimal!r}" if other_mark.any() else ""
            raise self.error(row, name, f"is not a number{why}")
        return values

    def place(self, row: int) -> str:
        """The file and line of a row, for messages."""
        return f"{self.path}, line {self.lines[row]}"

    def error(self, row: int, name: str, cause: str) -> InputError:
        """An error that names the file, line, column and content of a cell."""
        cell = shown_cell(self.text(name)[row])
        return InputError(f"{self.place(row)}, column {self.find(name)!r}: {cell} {cause}")

    def select(self, rows: np.ndarray | slice) -> Self:
        """The table of some rows, given by position or by mask."""
        return replace(self, rows=self.rows[rows], lines=self.lines[rows])

    def _decimal_of(self, name: str, cells: np.ndarray, codes: np.ndarray) -> DecimalMark:
        """The column's own mark, else the rest of the table's, else the usual one."""
        if shown := numbers.shown_decimal(cells[:50]) or numbers.shown_decimal(cells):
            return shown
        point, comma = (numbers.parse(cells, decimal) for decimal in DECIMALS)
        doubtful = (point != comma) & ~np.isnan(point)
        if not doubtful.any() or np.isinf(point).any():
            return "."
        others = chain.from_iterable(self.sample(50_000 // len(self.headers)))
        if shown := numbers.shown_decimal(others) or self.usual_decimal:
            return shown
        if self.separator == "," and not any("," in cell for cell in cells):
            return "."
        first = doubtful.argmax()
        raise self.error(
            (codes == first).argmax(),
            name,
            f"could be {point[first]:g} or {comma[first]:g}; set `decimal` to '.' or ','",
        )


def read_table(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> Table:
    """Read delimited text, a workbook, Parquet or an HTML table.

    Titles, blank rows, comments, repeated headers and closing totals are left out. The options
    are needed only where an error asks for them.
    """
    with located(path):
        content = read_bytes(path)
    return table_of(str(path), content, encoding, sheet, decimal)


def read_tables(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> Iterator[Table]:
    """As `read_table`, for each file in an archive or a folder, or each that fits a `*`."""
    for name, content in contents(path):
        yield table_of(name, content, encoding, sheet, decimal)


def table_of(
    path: str, content: bytes, encoding: str | None, sheet: str | None, decimal: DecimalMark | None
) -> Table:
    with located(path):
        if decimal not in (None, *DECIMALS):
            raise InputError(f"`decimal` should be '.' or ',', not {decimal!r}")
        parse = _remembered if len(content) <= _REMEMBERED_BYTES else _parsed
        raw, layout = parse(content, encoding, sheet)
    return Table(
        path,
        layout.headers,
        raw.lines[layout.rows],
        raw.cells,
        layout.rows,
        layout.title,
        (*raw.notes, *layout.notes),
        decimal,
        separator=raw.separator,
    )


def _parsed(content: bytes, encoding: str | None, sheet: str | None) -> tuple[RawTable, Layout]:
    raw = read_raw_table(content, encoding, sheet)
    return raw, find_layout(raw)


# Several series often come from one file. Its content is the key, so nothing goes stale.
_remembered = lru_cache(maxsize=2)(_parsed)
_REMEMBERED_BYTES = 5_000_000
