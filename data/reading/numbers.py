"""Numbers as people write them: either decimal mark, thousands marks, and signs for a gap."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

import numpy as np

DecimalMark = Literal[".", ","]
DECIMALS: tuple[DecimalMark, ...] = (".", ",")
GAPS = frozenset(
    ["", "-", "--", "\u2013", "\u2014", "n/e", "n/a", "#n/a", "na", "n.a.", "nan", "null", "none"]
)

_PATTERNS = {
    decimal: re.compile(
        rf"[-+]?(?=[{decimal}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+)"
        rf"(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for decimal, thousands in [(".", ","), (",", ".")]
}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'", "€$£")


def parse(cells: Iterable[str], decimal: DecimalMark) -> np.ndarray:
    """Floats, with NaN for a gap and infinity for a cell that is no finite number."""
    return np.array([_number(cell, decimal) for cell in cells], dtype=float)


def shown_decimal(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark that some cells show and none contradicts."""
    marked = [cell for cell in set(cells) if "." in cell or "," in cell]
    point, comma = (np.isfinite(parse(marked, decimal)) for decimal in DECIMALS)
    if (point & ~comma).any() == (comma & ~point).any():
        return None
    return "." if (point & ~comma).any() else ","


def unmistakable(number: str) -> str:
    """A workbook's own number as text, in a form that cannot be read as thousands."""
    return number + "0" if number[-4:-3] == "." and "e" not in number else number.removesuffix(".0")


def _number(cell: str, decimal: DecimalMark) -> float:
    if cell.replace(decimal, "", 1).isdecimal():  # most cells, and quick to tell
        return float(cell.replace(",", "."))
    if not _PATTERNS[decimal].fullmatch(cell):
        if cell.lower() in GAPS:
            return math.nan
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY).strip()
        cell = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)  # negatives as accountants write them
        if not _PATTERNS[decimal].fullmatch(cell):
            return math.inf
    return float(cell.translate(_TO_PYTHON[decimal]))
