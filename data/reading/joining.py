"""Rows from one file or many, as one row for each period. Repeats must agree."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .names import quoted
from .periods import iso
from .selection import label_columns, labels_in
from .table import Table
from .times import Times

_PART_OF_AN_HOUR = ({"1", "2"}, {"1", "2", "3", "4"}, set(map(str, range(1, 13))))


@dataclass(frozen=True, eq=False)
class Column:
    """The values under one header of a table, with their times."""

    table: Table
    header: str
    values: np.ndarray
    times: Times


def joined(columns: Sequence[Column]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Starts, values and stated lengths, in order of time."""
    starts = np.concatenate([column.times.starts for column in columns])
    lengths = np.concatenate([column.times.lengths for column in columns])
    values = np.concatenate([column.values for column in columns])
    files = np.concatenate([column.table.file_of_rows() for column in columns])
    rows = np.flatnonzero(~np.isnan(starts))
    rows = rows[np.lexsort((np.isnan(values[rows]), starts[rows]))]
    repeated = np.diff(starts[rows]) == 0
    before, after = rows[:-1][repeated], rows[1:][repeated]
    # A later download may have the value that an earlier one lacked.
    excused = np.isnan(values[after]) & (np.isnan(values[before]) | (files[before] != files[after]))
    if (clashes := (values[before] != values[after]) & ~excused).any():
        first, second = sorted([before[clashes][0], after[clashes][0]])
        raise _clash(*_located(columns, first), *_located(columns, second))
    rows = rows[np.append(True, ~repeated)]
    return starts[rows].astype(np.int64), values[rows], lengths[rows]


def _located(columns: Sequence[Column], row: int) -> tuple[Column, int]:
    ends = np.cumsum([len(column.values) for column in columns])
    n = int(np.searchsorted(ends, row, side="right"))
    return columns[n], int(row - ends[n] + len(columns[n].values))


def _clash(column: Column, row: int, other: Column, other_row: int) -> InputError:
    table, files = column.table, column.table.file_of_rows()
    start = column.times.starts[row]
    what = f"give different values of {column.header!r} for {iso(np.array([int(start)]))[0]}"
    same_time = np.flatnonzero((column.times.starts == start) & (files == files[row]))
    if files[row] != other.table.file_of_rows()[other_row] and len(same_time) == 1:
        places = f"{table.place(row)} and {other.table.place(other_row)}"
        labels = _labels_apart(column, np.flatnonzero(column.times.starts == start))
        named = [label for label in labels if label in label_columns(table)]
        advice = _choice(table, named[0]) if named else "remove the file that is out of date"
        return InputError(f"{places} {what}; {advice}")
    if files[row] != other.table.file_of_rows()[other_row]:
        row, other_row, other = same_time[0], same_time[-1], column
    lines = f"lines {table.lines[row]} and {other.table.lines[other_row]}"
    return InputError(f"{files[row]}: {lines} {what}; {_remedy(column, same_time)}")


def _remedy(column: Column, rows: np.ndarray) -> str:
    """What would tell these rows of one time apart, without losing a part of the series."""
    table, text = column.table, column.times.text
    labels = _labels_apart(column, rows)
    kinds = set(zip(*(table.text(label)[rows] for label in labels), strict=True))
    if len(rows) > 2 * max(len(kinds), 1):
        return (
            f"with {len(rows):,} rows for that time, it is either no time series (a bid curve, "
            "say) or has a column of hours that `time` should name"
        )
    if labels:
        advice = _choice(table, labels[0])
        if len(text.headers) == 2 and set(labels_in(table, labels[0])) in _PART_OF_AN_HOUR:
            parts = f"if {labels[0]!r} counts the parts of an hour, name it with `time`"
            return f"{parts}; if not, {advice}"
        return advice
    if column.times.zone_is_stated:
        return "correct or remove one"
    return "remove one or, if these are local times at a clock change, set `timezone`"


def _labels_apart(column: Column, rows: np.ndarray) -> list[str]:
    """The columns that name different series on these rows, those of words first."""
    table, text = column.table, column.times.text
    others = [h for h in table.headers if h not in (column.header, *text.headers, *text.helpers)]
    apart = [header for header in others if len(set(table.select(rows).text(header))) > 1]
    words = label_columns(table)
    few = [h for h in apart if h in words or len(labels_in(table, h)) <= len(rows) < len(table)]
    return sorted(few, key=lambda h: (h not in words, not re.search("name", h, re.IGNORECASE)))


def _choice(table: Table, header: str) -> str:
    choices = labels_in(table, header)
    return (
        f"its column {header!r} has {quoted(choices)}; choose one with "
        f'`where = {{ "{header}" = "{min(choices)}" }}`'
    )
