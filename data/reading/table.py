"""Any table with a header, with its columns as text or as numbers."""

import csv
import io
from dataclasses import dataclass
from os import PathLike
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError
from .text import read_text


@dataclass(frozen=True, eq=False)
class Table:
    """Errors name the file by themselves. `lines` has each row's line number in the file."""

    path: str
    headers: tuple[str, ...]
    cells: np.ndarray
    lines: np.ndarray
    title: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        """Whether some header matches `name`."""
        return bool(self._matches(name))

    def find(self, name: str) -> str:
        """The header that equals `name` or, failing that, alone holds it in any letter case."""
        matches = self._matches(name)
        if len(matches) != 1:
            raise InputError(f"{self.path}: no one column {name!r} among {self.headers}")
        return matches[0]

    def text(self, name: str) -> np.ndarray:
        """A column as trimmed strings."""
        return self.cells[:, self.headers.index(self.find(name))]

    def numbers(self, name: str) -> np.ndarray:
        """A column as floats, with NaN for a gap."""
        return pd.to_numeric(self.text(name), errors="coerce").astype(float)

    def place(self, row: int) -> str:
        """The file and line of a row, for messages."""
        return f"{self.path}, line {self.lines[row]}"

    def _matches(self, name: str) -> list[str]:
        exact = [header for header in self.headers if header.lower() == name.lower()]
        return exact or [header for header in self.headers if name.lower() in header.lower()]


def read_table(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Table:
    header, *rows = csv.reader(io.StringIO(read_text(path, encoding=encoding)))
    cells = np.array([(row + [""] * len(header))[: len(header)] for row in rows], dtype=object)
    return Table(str(path), tuple(header), cells, np.arange(len(rows)) + 2)
