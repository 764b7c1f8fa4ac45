"""From a table of many series to the rows and the column of one."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError, located
from . import stamps
from .layout import is_value, is_word
from .names import choose, matches, plain, quoted
from .periods import iso
from .table import Table
from .time_columns import dated_columns

_CLOCK_LABEL = re.compile(r"\d\d?(:\d\d)*( ?- ?[\d:]+)?")
_AREA = re.compile(r"area|(?<!time )(?<!time)zone|country|region|map ?code")


def lengthwise(table: Table) -> Table:
    """A table with a column for each hour becomes one with a row for each; others stay."""
    hours = [i for i, header in enumerate(table.headers) if _is_hour(header)]
    if len(hours) < 23 or not len(table):
        return table
    rest = [i for i in range(len(table.headers)) if i not in hours]
    headers = [table.headers[i] for i in rest]
    dated = dated_columns(table, headers)
    if any(re.search("[1-9]", stamps.split(c)[1]) for h in dated for c in table.text(h)[:3]):
        return table  # its rows have their own clock times, so the numbers name buses or plants
    wide = np.array(table.sample(len(table)), dtype=object)
    rows, columns = np.nonzero(wide[:, hours] != "")
    labels = np.array([_hour_label(table.headers[i]) for i in hours], dtype=object)
    parts = [wide[:, rest][rows], labels[columns], wide[:, hours][rows, columns]]
    headers += ["hour", "value"]
    if not dated:
        dates = {cell for cell in re.split("; |\n", table.title) if stamps.is_dated(cell)}
        if len(dates) != 1:
            raise InputError(f"{table.path}: has a column for each hour, but no one date for them")
        parts.append(np.full(len(rows), dates.pop(), dtype=object))
        headers.append("date")
    cells, lines = np.column_stack(parts), table.lines[rows]
    return replace(
        table, headers=tuple(headers), lines=lines, cells=cells, rows=np.arange(len(rows))
    )


def one_series(table: Table, column: str, where: Mapping[str, object]) -> tuple[Table, str, str]:
    """The rows that `where` keeps, the header of the values, and the name of the series.

    In a table with one column of values and a row for each series, `column` may name the series.
    """
    if not len(table):
        raise InputError(f"{table.path}: has no rows under its header")
    for header, wanted in where.items():
        table, _ = _rows_with(table, table.find(header), str(wanted), whole_words=True)
    if column not in table and len(values := _value_columns(table)) == 1:
        labels = {h: _labels(table, h) for h in _label_columns(table) if _names_series(table, h)}
        holders = [header for header, names in labels.items() if matches(column, names)]
        if len(holders) == 1 or (len(labels) == 1 and values == ["value"]):
            table, name = _rows_with(table, (holders or list(labels))[0], column)
            return table, values[0], name
    header = table.find(column)
    return table, header, header


def unique_rows(table: Table, header: str, starts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The rows in order of time, one for each start. Repeats must agree."""
    rows = np.flatnonzero(~np.isnan(starts))
    rows = rows[np.argsort(starts[rows], kind="stable")]
    repeated = np.diff(starts[rows]) == 0
    before, after = values[rows[:-1]], values[rows[1:]]
    clashes = repeated & (before != after) & ~(np.isnan(before) & np.isnan(after))
    if clashes.any():
        pair = rows[clashes.argmax() :][:2]
        raise InputError(
            f"{table.path}: lines {table.lines[pair[0]]} and {table.lines[pair[1]]} give different "
            f"values of {header!r} for {iso(starts[pair].astype(np.int64))[0]}; "
            + _remedy(table, header, np.flatnonzero(starts == starts[pair[0]]))
        )
    for label in _label_columns(table):
        if _AREA.search(plain(label)) and len({*map(plain, names := _labels(table, label))}) > 1:
            message = f"{table.path}: read {quoted(names)} as one series; choose one with `where`"
            warnings.warn(message, stacklevel=2)
    return rows[np.append(True, ~repeated)]


def _remedy(table: Table, header: str, rows: np.ndarray) -> str:
    """Name a column that tells the rows of one time apart, a column of words if there is one."""
    apart = [h for h in table.headers if h != header and len(set(table.text(h)[rows])) > 1]
    words = _label_columns(table)
    labels = [h for h in apart if h in words or len(_labels(table, h)) <= len(rows) < len(table)]
    kinds = set(zip(*(table.text(label)[rows] for label in labels), strict=True))
    if len(rows) > 2 * max(len(kinds), 1):
        return (
            f"with {len(rows):,} rows for that time, it is either no time series (a bid curve, "
            "say) or has a column of hours that `time` should name"
        )
    if not labels:
        return "remove one or, if these are local times at a clock change, set `timezone`"
    label = min(labels, key=lambda h: h not in words)
    choices = _labels(table, label)
    return (
        f"its column {label!r} has {quoted(choices)}; choose one with "
        f'`where = {{ "{label}" = "{choices[0]}" }}`'
    )


def _is_hour(header: str) -> bool:
    label = _hour_label(header)
    return stamps.count(label) is not None or bool(_CLOCK_LABEL.fullmatch(label))


def _hour_label(header: str) -> str:
    return stamps.tidy(re.sub(r" \(column \d+\)$", "", header))


def _labels(table: Table, header: str) -> list[str]:
    return [cell for cell in pd.unique(table.text(header)) if cell]


def _label_columns(table: Table) -> list[str]:
    return [h for h, cell in zip(table.headers, table.sample(1)[0], strict=True) if is_word(cell)]


def _names_series(table: Table, header: str) -> bool:
    """Unlike remarks, names stand on every row and repeat."""
    cells = table.text(header)
    return bool((cells != "").all()) and 2 * len({*map(plain, set(cells))}) <= len(cells)


def _value_columns(table: Table) -> list[str]:
    """Those that hold numbers, and are not part of the time."""
    spread = zip(*table.sample(200), strict=True)
    return [
        header
        for header, cells in zip(table.headers, spread, strict=True)
        if header != "hour"
        and any(is_value(cell) and not stamps.is_dated(cell) and ":" not in cell for cell in cells)
        and not any(map(is_word, cells))
    ]


def _rows_with(
    table: Table, header: str, wanted: str, *, whole_words: bool = False
) -> tuple[Table, str]:
    """Letter case and spacing do not make another label."""
    labels = _labels(table, header)
    spellings = {label: "".join(label.casefold().split()) for label in labels}
    distinct = list({spelling: label for label, spelling in reversed(spellings.items())}.values())
    with located(table.path):
        kind = "series" if header.startswith("(column") else f"value of {header!r}"
        name = choose(wanted, distinct[::-1], kind, whole_words=whole_words)
    same = [label for label in labels if spellings[label] == spellings[name]]
    return table.select(pd.Index(table.text(header)).isin(same)), name
