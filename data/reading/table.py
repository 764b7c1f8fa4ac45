"""Any table with a header, with its columns as text or as numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from os import PathLike
from typing import Self

import numpy as np
import pandas as pd

from ..errors import InputError, located
from . import numbers
from .binary import is_workbook
from .files import contents, read_bytes
from .layout import Layout, find_layout
from .names import choose, matches, quoted, shown_cell
from .numbers import DECIMALS, DecimalMark
from .raw_table import TEXT, RawTable, read_raw_table
from .records import record_tables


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
    files: np.ndarray | None = None  # of each row, in a table that joins several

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
        column = self.headers.index(self.find(name))
        if len(self) * 20 < len(self.cells):
            return np.array([self.cells[row, column] for row in self.rows], dtype=object)
        return self.cells[: self.rows.max(initial=0) + 1, column].astype(object)[self.rows]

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
        return f"{self.path if self.files is None else self.files[row]}, line {self.lines[row]}"

    def file_of_rows(self) -> np.ndarray:
        # Not np.full, which makes a new string for each row.
        return np.array([self.path], object).repeat(len(self)) if self.files is None else self.files

    def cells_filled(self) -> np.ndarray:
        """How many in each row."""
        return (self.cells[:, : len(self.headers)] != "").sum(axis=1)[self.rows]

    def error(self, row: int, name: str, cause: str) -> InputError:
        """An error that names the file, line, column and content of a cell."""
        cell = shown_cell(self.text(name)[row])
        return InputError(f"{self.place(row)}, column {self.find(name)!r}: {cell} {cause}")

    def select(self, rows: np.ndarray | slice) -> Self:
        """The table of some rows, given by position or by mask."""
        files = None if self.files is None else self.files[rows]
        return replace(self, rows=self.rows[rows], lines=self.lines[rows], files=files)

    def of_columns(self, columns: Mapping[str, np.ndarray]) -> Self:
        """The same rows with these columns of text in place of their own."""
        cells = np.column_stack(list(columns.values()))
        return replace(self, headers=tuple(columns), cells=cells, rows=np.arange(len(self)))

    def with_column(self, header: str, cells: np.ndarray) -> Self:
        return self.of_columns({name: self.text(name) for name in self.headers} | {header: cells})

    def detached(self) -> Self:
        """A copy that keeps no cells but its own in memory."""
        rows = [self.cells[row, : len(self.headers)].tolist() for row in self.rows]
        cells = np.array(rows, TEXT).reshape(len(self), len(self.headers))
        return replace(self, cells=cells, rows=np.arange(len(self)))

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
    """The table in the bytes of a file."""
    return table_with(tables_of(path, content, encoding, sheet, decimal), "")


def tables_of(
    path: str, content: bytes, encoding: str | None, sheet: str | None, decimal: DecimalMark | None
) -> dict[str, Table]:
    """By name. Only a file of marked records has several, of which `sheet` may choose one."""
    with located(path):
        if decimal not in (None, *DECIMALS):
            raise InputError(f"`decimal` should be '.' or ',', not {decimal!r}")
        parse = _remembered if len(content) <= _REMEMBERED_BYTES else _parsed
        parts = parse(content, encoding, sheet)
    return {
        name: Table(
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
        for name, (raw, layout) in parts.items()
    }


def table_with(tables: Mapping[str, Table], column: str) -> Table:
    """The only table of a file, or the only one that has this column."""
    names = list(tables)
    if len(names) > 1 and column:
        headers = list(dict.fromkeys(chain.from_iterable(t.headers for t in tables.values())))
        with located(tables[names[0]].path):
            header = choose(column, headers, "column")
        names = [name for name in names if header in tables[name].headers]
    if len(names) > 1:
        path = tables[names[0]].path
        raise InputError(f"{path}: has several tables; choose with `sheet`: {quoted(names)}")
    return tables[names[0]]


def stacked(tables: Sequence[Table], path: str) -> Table:
    """Detached tables with the same headers, one under the other."""
    return replace(
        tables[0],
        path=path,
        lines=np.concatenate([table.lines for table in tables]),
        cells=np.concatenate([table.cells for table in tables]),
        rows=np.arange(sum(map(len, tables))),
        files=np.concatenate([table.file_of_rows() for table in tables]),
    )


def _parsed(
    content: bytes, encoding: str | None, sheet: str | None
) -> dict[str, tuple[RawTable, Layout]]:
    raw = read_raw_table(content, encoding, sheet)
    records = record_tables(raw)
    if sheet is None or is_workbook(content):
        return records or {"": (raw, find_layout(raw))}
    if not records:
        raise InputError("is not a workbook, so it has no `sheet`")
    name = choose(sheet, list(records), "table")
    return {name: records[name]}


# Several series often come from one file. Its content is the key, so nothing goes stale.
_remembered = lru_cache(maxsize=2)(_parsed)
_REMEMBERED_BYTES = 5_000_000
