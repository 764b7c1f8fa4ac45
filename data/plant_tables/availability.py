"""Outages, from a table with a time column and a column of MW for some units."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from os import PathLike

import pandas as pd

from ..errors import InputError
from ..frozen import as_name
from ..reading import SeriesFile, read_table
from ..reading.names import quoted
from ..reading.publishers import publisher_of
from ..reading.time_columns import time_text
from ..series import Series, as_series
from .cells import loosely, spellings


def is_by_unit(availability: object) -> bool:
    """Whether it is a whole table, and not one series that all units share."""
    if isinstance(availability, Mapping):
        return "column" not in availability
    return isinstance(availability, str | PathLike | pd.DataFrame)


def by_unit(availability: object, units: Collection[str]) -> dict[str, Series]:
    """From a DataFrame, a path, or the options of a `SeriesFile` without its column."""
    if isinstance(availability, pd.DataFrame):
        return _of_frame(availability, units)
    options = availability if isinstance(availability, Mapping) else {"file": availability}
    source = SeriesFile(**options, column="")
    table = read_table(
        source.file, encoding=source.encoding, sheet=source.sheet, decimal=source.decimal
    )
    if not len(table):
        raise InputError(f"{table.path}: has a header, but no rows")
    headers = _headers(table.headers, units, table.path)
    times = time_text(table, next(iter(headers.values())), source.time, publisher_of(table)).headers
    _warn_of_others(table.headers, [*headers.values(), *times, *(source.where or ())], table.path)
    return {unit: source.replace(column=header) for unit, header in headers.items()}


def _of_frame(frame: pd.DataFrame, units: Collection[str]) -> dict[str, Series]:
    times = frame.select_dtypes(["datetime", "datetimetz"]).columns
    if not isinstance(frame.index, pd.DatetimeIndex) and len(times) == 1:
        frame = frame.set_index(times[0])
    frame = frame.rename(columns=as_name)
    headers = _headers(list(frame), units, "the table")
    _warn_of_others(list(frame), list(headers.values()), "availability")
    return {unit: as_series(frame[header]) for unit, header in headers.items()}


def _headers(headers: Sequence[str], units: Collection[str], source: str) -> dict[str, str]:
    """Each unit's column: of its very name or, where that is clear, but for case and spacing."""
    found = {as_name(header): header for header in headers if as_name(header) in units}
    others = spellings(unit for unit in units if unit not in found)
    for header in headers:
        if as_name(header) not in units and len(alike := others.get(loosely(header), [])) == 1:
            found.setdefault(alike[0], header)
    if not found:
        cause = f"none of the columns {quoted(headers, 5)} names a unit"
        advice = "give a row for each time, and a column of available MW for each unit"
        raise InputError(f"{source}: {cause}; {advice}")
    return found


def _warn_of_others(headers: Sequence[str], used: Collection[str], source: str) -> None:
    if others := [header for header in headers if header not in used]:
        warnings.warn(f"{source}: no unit is named {quoted(others)}; left out", stacklevel=2)
