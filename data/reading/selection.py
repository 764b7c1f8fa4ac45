"""From a table of many series to the rows and the column of one."""

import re
import warnings
from collections.abc import Collection, Mapping

import pandas as pd

from ..errors import InputError, located
from . import stamps
from .layout import is_value, is_word
from .names import choose, matches, plain, quoted
from .reshaping import lengthwise
from .table import Table

_AREA = re.compile(r"area|(?<!time )(?<!time)zone|country|region|map ?code")


def kept_rows(table: Table, where: Mapping[str, object]) -> Table:
    """The rows that `where` keeps, one for each period."""
    if not len(table):
        raise InputError(f"{table.path}: has no rows under its header")
    # A column for each hour becomes many rows, so the others go first. Headings must stay.
    early = {k: v for k, v in where.items() if k in table and table.cells_filled().min() > 1}
    table = lengthwise(_matching(table, early))
    return _matching(table, {key: value for key, value in where.items() if key not in early})


def _matching(table: Table, where: Mapping[str, object]) -> Table:
    for header, wanted in where.items():
        table, _ = _rows_with(table, table.find(header), str(wanted), whole_words=True)
    return table


def one_series(table: Table, column: str) -> tuple[Table, str, str]:
    """The rows of a series, the header of its values, and its name.

    In a table with one column of values and a row for each series, `column` may name the series.
    """
    if column not in table and len(values := _value_columns(table)) == 1:
        labels = {h: labels_in(table, h) for h in label_columns(table) if _names_series(table, h)}
        holders = [header for header, names in labels.items() if matches(column, names)]
        if len(holders) == 1 or (len(labels) == 1 and values == ["value"]):
            table, name = _rows_with(table, (holders or list(labels))[0], column)
            return table, values[0], name
    header = table.find(column)
    return table, header, header


def warn_of_mixed_areas(table: Table, of_times: Collection[str]) -> None:
    for label in (label for label in label_columns(table) if label not in of_times):
        if _AREA.search(plain(label)) and len({*map(plain, names := labels_in(table, label))}) > 1:
            message = f"{table.path}: read {quoted(names)} as one series; choose one with `where`"
            warnings.warn(message, stacklevel=2)


def labels_in(table: Table, header: str) -> list[str]:
    return [cell for cell in pd.unique(table.text(header)) if cell]


def label_columns(table: Table) -> list[str]:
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
    labels = labels_in(table, header)
    spellings = {label: "".join(label.casefold().split()) for label in labels}
    distinct = list({spelling: label for label, spelling in reversed(spellings.items())}.values())
    with located(table.path):
        kind = "series" if header.startswith("(column") else f"value of {header!r}"
        name = choose(wanted, distinct[::-1], kind, whole_words=whole_words)
    same = [label for label in labels if spellings[label] == spellings[name]]
    return table.select(pd.Index(table.text(header)).isin(same)), name
