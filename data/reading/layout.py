"""Where in a file the table lies: its title, its header, its rows and what follows them."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .numbers import GAPS
from .raw_table import RawTable
from .stamps import is_dated

_SAMPLE = 200  # rows; the header lies among them
_UNIT = re.compile(
    r"[(\[].*[)\]]|\S* ?/ ?[kMG]Wh?|[kMG]Wh?|EUR|€|%|UTC|CES?T(/CEST)?|y+\W.*|dd\W.*|hh\W.*", re.I
)
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|min(imum)?|max(imum)?)\W*", re.I
)
# OMIE's price files give their own name in place of a header.
_IMPLIED_HEADERS = {"MARGINALPDBC": ["Year", "Month", "Day", "Period", "Portugal", "Spain"]}


@dataclass(frozen=True, eq=False)
class Layout:
    title: str
    headers: tuple[str, ...]
    rows: np.ndarray  # positions in the raw table
    notes: list[str]


def find_layout(raw: RawTable) -> Layout:
    """The header is the fullest row of words above the first plain row of data."""
    head = raw.cells[:_SAMPLE].tolist()
    body = _Body(head)
    main = body.header_row(head)
    first = main + 1
    while first < len(head) - 1 and _continues_header(head[first], body):
        first += 1
    top = _header_top(head, main, raw.lines)
    names = _IMPLIED_HEADERS.get(head[main][0].upper()) or _joined(head[top:main], head[main:first])
    names = names + [""] * (raw.cells.shape[1] - len(names))

    end = len(raw.cells)
    while end > max(first + 1, len(raw.cells) - _SAMPLE) and body.is_footer(raw.cells[end - 1]):
        end -= 1
    rows = _without_repeats(raw.cells, np.arange(first, end), head[:first])
    width = max(i for i, name in enumerate(names) if name or i in body.used) + 1
    if raw.separator:
        named = len(np.trim_zeros(np.array(list(map(len, names))), "b"))
        _check_overflow(raw, rows[raw.widths[rows] > max(named, raw.widths[main])], named)
    title = "\n".join("; ".join(filter(None, row)) for row in head[:top])
    notes = [f"left out the totals or notes from line {line}" for line in raw.lines[end:][:1]]
    return Layout(title, distinct(names[:width]), rows, notes)


def is_value(cell: str) -> bool:
    """Whether a cell begins like a number, a date or a time."""
    return bool(re.match(r"[-+\u2212(€$£ ]*[.,]?\d", cell)) or is_dated(cell)


def is_word(cell: str) -> bool:
    return cell.lower() not in GAPS and not is_value(cell)


class _Body:
    """What the rows of data look like, judged from the later half of those that hold values."""

    def __init__(self, head: list[list[str]]) -> None:
        rows = [r for r in head if any(map(is_value, r)) and not _SUMMARY.fullmatch(r[0])] or head
        rows = rows[len(rows) // 2 :][:20]
        columns = list(zip(*rows, strict=True))
        self.used = [i for i, cells in enumerate(columns) if any(cells)]
        self.valued = [
            i
            for i in self.used
            if sum(map(is_value, columns[i])) >= max(1, sum(map(is_word, columns[i])))
        ]
        self.undated = [i for i in self.valued if not any(map(is_dated, columns[i]))]
        self.fullness = np.median([self._filled(row) for row in rows])

    def header_row(self, head: list[list[str]]) -> int:
        data = next((i for i, row in enumerate(head) if self._is_plain_data(row)), len(head))
        if data == 0 and len(head) > 1:
            raise InputError("has no header; add a first row that names the columns")
        above = [i for i in range(data) if not (_is_units(head[i]) or self._is_data(head[i]))]
        # Of equals the last, as titles come first; but a table of words alone has no such sign.
        order = reversed(above) if self.valued else above
        return max(order, key=lambda i: self._rank(head[i]), default=0)

    def is_footer(self, row: np.ndarray) -> bool:
        cells = row.tolist()
        filled = [i for i, cell in enumerate(cells) if cell]
        if len(filled) == 1 and len(self.used) > 1 and is_word(cells[filled[0]]):
            return filled[0] in self.valued or not cells[filled[0]].isalnum()
        words = {i for i in filled if is_word(cells[i])}
        if len(words) > 1 and words.isdisjoint(self.valued):
            return False  # an order of a firm called Total, say
        labelled = any(map(_SUMMARY.fullmatch, cells))
        return labelled and bool(self.valued) and not self._is_plain_data(cells)

    def _filled(self, row: list[str]) -> int:
        return sum(bool(row[i]) for i in self.used)

    def _is_plain_data(self, row: list[str]) -> bool:
        return self._is_data(row) and self._filled(row) >= self.fullness

    def _is_data(self, row: list[str]) -> bool:
        return (
            bool(row[self.used[0]])
            and any(is_value(row[i]) for i in self.valued)
            and not any(is_word(row[i]) for i in self.valued)
            and not self._names_days(row)
        )

    def _names_days(self, row: list[str]) -> bool:
        return bool(self.undated) and is_word(row[0]) and is_dated(row[self.undated[-1]])

    def _rank(self, row: list[str]) -> tuple[bool, int, int]:
        nearly_full = self._filled(row) >= len(self.used) - 1
        return nearly_full, sum(is_word(row[i]) for i in self.valued), self._filled(row)


def _is_units(row: list[str]) -> bool:
    return any(map(_UNIT.fullmatch, row)) and all(
        _UNIT.fullmatch(cell) or cell.lower() in (*GAPS, "unit", "units") for cell in row
    )


def _continues_header(row: list[str], body: _Body) -> bool:
    """More names, or units, where a column without one may have a dash."""
    if any(map(is_value, row)):
        return False
    dashes = len(row) > 1 and set(row) <= {"", "-"}
    return dashes or _is_units(row) or any(is_word(row[i]) for i in body.valued)


def _header_top(head: list[list[str]], main: int, lines: np.ndarray) -> int:
    """Rows just above belong to the header while its names repeat or several are missing."""
    top = main
    while top and lines[top - 1] == lines[top] - 1 and any(head[top - 1][1:]):
        names = _joined(head[top:main], [head[main]])
        given = list(filter(None, names))
        if len(set(given)) == len(given) and not (names[:2] == ["", ""] and all(head[top - 1][:2])):
            break
        top -= 1
    return top


def _joined(groups: list[list[str]], rows: list[list[str]]) -> list[str]:
    """Each column's name from several rows. A group's name holds until the next one."""
    spread = [list(group) for group in groups]
    for group in spread:
        for i in range(1, len(group)):
            group[i] = group[i] or (group[i - 1] if rows[0][i] else "")
    columns = zip(*spread, *rows, strict=True)
    parts = (
        [part for part in dict.fromkeys(column) if part not in ("", "-")] for column in columns
    )
    return [re.sub(r"\s*\n\s*", " ", " ".join(names)).removeprefix("# ") for names in parts]


def distinct(names: list[str]) -> tuple[str, ...]:
    counts = Counter(names)
    return tuple(
        name if name and counts[name] == 1 else f"{name} (column {i})".lstrip()
        for i, name in enumerate(names, 1)
    )


def _without_repeats(cells: np.ndarray, rows: np.ndarray, above: list[list[str]]) -> np.ndarray:
    """Leave out comments, and the title and header again where downloads were joined."""
    first = cells[:, 0]
    dropped = np.strings.startswith(first, "# ")
    for row in above:
        key = next(i for i, cell in enumerate(row) if cell)
        for other in np.flatnonzero(cells[:, key] == row[key]):
            dropped[other] |= cells[other].tolist() == row
    return rows[~dropped[rows]]


def _check_overflow(raw: RawTable, rows: np.ndarray, width: int) -> None:
    """An unquoted decimal comma, say, moves every later cell of its row under a wrong name."""
    overfull = rows[(raw.cells[:, width:] != "").any(axis=1)[rows]]
    if len(overfull):
        raise InputError(
            f"line {raw.lines[overfull[0]]} has more cells than the header's {width}; name every "
            f"column, and put quotes around a cell that holds {raw.separator!r}"
        )
