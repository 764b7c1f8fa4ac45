"""The cells of a table of units, as the values of their keys."""

import json
import re
import warnings
from collections.abc import Iterable
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator

from ..errors import InputError
from ..frozen import Frozen
from ..plants.plant import PerPeriod
from ..reading import Table, read_table
from ..reading.names import plain
from ..reading.numbers import GAPS, DecimalMark, parse

MOST_UNITS = 10_000
_NAMES = ("name", "owner", "fuel", "bus")
_SWITCHES = ("initially_on", "curtail", "simultaneous")
_PERCENT = re.compile("%|percent", re.IGNORECASE)
_YES_OR_NO = {
    **dict.fromkeys(["true", "yes", "on", "1"], True),
    **dict.fromkeys(["false", "no", "off", "0"], False),
}


def is_numeric(key: str) -> bool:
    return key not in (*_NAMES, *_SWITCHES, "steps")


def loosely(name: str) -> str:
    """Without letter case, accents, spaces and punctuation."""
    return plain(name.casefold()).replace(" ", "")


def spellings(names: Iterable[str]) -> dict[str, list[str]]:
    """The distinct names, grouped by their loose form."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(loosely(name), []).append(name)
    return groups


def _as_source(file: object) -> Path | pd.DataFrame:
    if isinstance(file, str | PathLike):
        return Path(file)
    if not isinstance(file, pd.DataFrame):
        raise InputError(f"should be a path or a DataFrame, not {file!r:.60}")
    return file


class UnitTable(Frozen):
    """Where a table is, and how to read it."""

    file: Annotated[Path | pd.DataFrame, PlainValidator(_as_source)]
    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None

    def cells(self) -> "Cells":
        if isinstance(self.file, Path):
            table = read_table(
                self.file, encoding=self.encoding, sheet=self.sheet, decimal=self.decimal
            )
            cells: Cells = _FileCells(table)
        else:
            cells = _FrameCells(self.file)
        if not 0 < cells.count <= MOST_UNITS:
            cause = f"has {cells.count:,} rows, but must have from 1 to {MOST_UNITS:,}"
            raise InputError(f"{cells.source}: {cause}")
        return cells


class Cells:
    """Columns as lists, with None for an empty cell."""

    source: str
    headers: tuple[str, ...]
    count: int

    def place(self, row: int) -> str:
        raise NotImplementedError

    def as_written(self, header: str) -> list[PerPeriod]:
        raise NotImplementedError

    def numbers(self, header: str) -> list[PerPeriod]:
        return self.as_written(header)

    def values(self, key: str, header: str) -> list[PerPeriod]:
        """A column, in the form that `key` takes. What fits no form is left for the key's check."""
        if key.endswith("efficiency"):
            return self._shares(header)
        if is_numeric(key):
            return self.numbers(header)
        return [_value(key, cell) for cell in self.as_written(header)]

    def _shares(self, header: str) -> list[PerPeriod]:
        """Percentages count as such where the header or the cell has the sign."""
        signed = [isinstance(cell, str) and cell.endswith("%") for cell in self.as_written(header)]
        shares = self._without_percent_signs(header) if any(signed) else self.numbers(header)
        # A workbook holds 0.4 in a cell that shows 40%, whatever its header says.
        all_are = _PERCENT.search(header) and any(
            isinstance(x, Real) and float(x) > 1 for x in shares
        )
        return [
            share / 100 if isinstance(share, Real) and (sign or all_are) else share
            for share, sign in zip(shares, signed, strict=True)
        ]

    def _without_percent_signs(self, header: str) -> list[PerPeriod]:
        def number(cell: PerPeriod) -> PerPeriod:
            if not isinstance(cell, str):
                return cell
            value = parse([cell.removesuffix("%").strip().replace(",", ".")], ".")[0]
            return None if np.isnan(value) else cell if np.isinf(value) else float(value)

        return list(map(number, self.as_written(header)))

    def error(self, row: int, header: str | None, cause: object) -> InputError:
        column = f", column {header!r}" if header else ""
        return InputError(f"{self.place(row)}{column}: {cause}")


def _value(key: str, cell: PerPeriod) -> PerPeriod:
    if key in _SWITCHES and isinstance(cell, int | float):
        return bool(cell) if cell in (0, 1) else cell
    if not isinstance(cell, str) or key == "name":
        return cell
    if cell.strip().lower() in GAPS:  # or all units of owner "-" would be one firm
        return None
    if key in _SWITCHES:
        return _YES_OR_NO.get(cell.strip().lower(), cell)
    try:
        return json.loads(cell) if key == "steps" else cell
    except (ValueError, RecursionError):
        return cell


class _FileCells(Cells):
    def __init__(self, table: Table) -> None:
        self._table = table
        self.source, self.headers, self.count = table.path, table.headers, len(table)
        for note in table.notes:
            if note.startswith(("left out", "not UTF-8")):
                warnings.warn(f"{table.path}: {note}", stacklevel=2)

    def place(self, row: int) -> str:
        return self._table.place(row)

    def as_written(self, header: str) -> list[PerPeriod]:
        return [cell or None for cell in self._table.text(header)]

    def numbers(self, header: str) -> list[PerPeriod]:
        return [None if np.isnan(x) else x for x in self._table.numbers(header).tolist()]


class _FrameCells(Cells):
    def __init__(self, frame: pd.DataFrame) -> None:
        self._index = frame.index
        named = any(plain(str(header)) == "name" for header in frame)
        if not named and (frame.index.name or not pd.api.types.is_integer_dtype(frame.index)):
            frame = frame.assign(name=frame.index)
        self._frame = frame.rename(columns=str)
        self.source, self.headers, self.count = "the table", tuple(self._frame), len(frame)
        if self._frame.columns.has_duplicates:
            raise InputError("the table has two columns of one name")

    def place(self, row: int) -> str:
        return f"the table, row {self._index[row]}"

    def as_written(self, header: str) -> list[PerPeriod]:
        return [None if pd.isna(cell) is True else cell for cell in self._frame[header].tolist()]
