"""Tables that hold their times in headers or heading rows, made into a row for each period."""

import re

import numpy as np

from ..errors import InputError
from . import stamps
from .table import Table
from .time_columns import dated_columns

_CLOCK_LABEL = re.compile(r"\d\d?(:\d\d)*( ?- ?[\d:]+)?")


def lengthwise(table: Table) -> Table:
    """With a row for each period, and its date on that row. Most tables are so already."""
    if not len(table):
        return table
    return _from_day_columns(table) or _from_hour_columns(_without_day_headings(table))


def _from_hour_columns(table: Table) -> Table:
    hours = {header: label for header in table.headers if _is_hour(label := _label(header))}
    if len(hours) < 23:
        return table
    dated = dated_columns(table, [header for header in table.headers if header not in hours])
    if any(re.search("[1-9]", stamps.split(c)[1]) for h in dated for c in table.text(h)[:3]):
        return table  # its rows have their own clock times, so the numbers name buses or plants
    long = _melted(table, hours, "hour", by_column=False)
    if dated:
        return long
    if not (date := _date_in_title(table)):
        raise InputError(f"{table.path}: has a column for each hour, but no one date for them")
    return long.with_column("date", np.full(len(long), date, dtype=object))


def _from_day_columns(table: Table) -> Table | None:
    days = {header: day for header in table.headers if (day := _whole_day(_label(header)))}
    rest = [header for header in table.headers if header not in days]
    if not days or not rest or dated_columns(table, rest):
        return None
    return _melted(table, days, "date", by_column=True)


def _melted(table: Table, labels: dict[str, str], name: str, *, by_column: bool) -> Table:
    """The cells under the headers of `labels` as one column, "value", beside their labels."""
    wide = np.column_stack([table.text(header) for header in labels])
    rows, columns = np.nonzero((wide != "").T)[::-1] if by_column else np.nonzero(wide != "")
    long = table.select(rows)
    parts = {header: long.text(header) for header in table.headers if header not in labels}
    parts[name] = np.array(list(labels.values()), dtype=object)[columns]
    return long.of_columns(parts | {"value": wide[rows, columns]})


def _without_day_headings(table: Table) -> Table:
    """A row that holds nothing but a date gives it to the rows below that have none."""
    alone = np.flatnonzero(table.cells_filled() == 1)
    if not 0 < len(alone) <= len(table) / 3:
        return table
    for header in table.headers:
        days = np.array(list(map(_whole_day, table.select(alone).text(header))), dtype=object)
        if not any(days):
            continue
        headings, days = alone[days != ""], days[days != ""]
        rows = np.setdiff1d(np.arange(len(table)), headings)
        dates = np.append(_date_in_title(table), days)[np.searchsorted(headings, rows)]
        body = table.select(rows)
        if dated_columns(body, list(body.headers)):
            # In a table of days, such a row is a gap.
            return body if _repeats_days(body, header) else table
        return body.with_column("date", dates)
    return table


def _repeats_days(table: Table, header: str) -> bool:
    dates = [stamps.split(cell)[0] for cell in table.select(slice(100)).text(header)]
    return len(set(dates)) < len(dates)


def _date_in_title(table: Table) -> str:
    dates = {cell for cell in re.split("; |\n", table.title) if stamps.is_dated(cell)}
    return dates.pop() if len(dates) == 1 else ""


def _whole_day(cell: str) -> str:
    date, clock = stamps.split(cell)
    return date if stamps.is_midnight(clock) else ""


def _is_hour(label: str) -> bool:
    return stamps.count(label) is not None or bool(_CLOCK_LABEL.fullmatch(label))


def _label(header: str) -> str:
    return stamps.tidy(re.sub(r" \(column \d+\)$", "", header))
