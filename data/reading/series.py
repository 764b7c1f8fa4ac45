"""A time series in a file."""

import re
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import StrictBool, field_validator

from ..errors import InputError, located
from ..frozen import Frozen, Number
from .names import quoted
from .numbers import Decimal
from .periods import HOUR, Fill, complete, filled, iso, stretches, utc_index
from .publishers import publisher_of
from .selection import lengthwise, one_series, unique_rows
from .table import read_table
from .time_columns import time_text
from .times import Stamps, Timing
from .zones import checked_zone

_UNIT = re.compile(r"(?:(?:[a-z]+|[€$£]) ?/ ?)?(?<![a-z])[kMG]Wh?\b", re.IGNORECASE)


class SeriesFile(Frozen):
    """One column of a file, times `scale`.

    `fill` closes the gaps between its first and last value. The other options are needed only
    where an error asks for them:

    - `where`: the rows to keep, such as `{"PriceArea": "DK1"}`
    - `timezone`: of stamps that carry no offset
    - `time`: the column of stamps
    - `stamps`: whether they mark the "start" or the "end" of a period
    - `day_first`: whether 01/02/2024 is in February
    - `decimal`, `sheet`, `encoding`: as for `read_table`
    """

    file: Path
    column: str
    scale: Number = 1.0
    fill: Fill | None = None
    where: dict[str, str | int] | None = None
    timezone: str | None = None
    time: str | None = None
    stamps: Stamps | None = None
    day_first: StrictBool | None = None
    decimal: Decimal | None = None
    sheet: str | None = None
    encoding: str | None = None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            checked_zone(name)
        return name

    def read(self, *, default_timezone: str | None = None) -> pd.Series:
        """Floats by the UTC start of each period, oldest first, with NaN for a gap.

        `default_timezone` serves where neither the file nor `timezone` gives one. In `attrs`,
        "source" names the file and column, "notes" says how they were understood, and, with
        `fill`, "filled" lists the filled stretches as "start/end".
        """
        name, starts, lengths, values, notes = self._rows(default_timezone)
        source = f"{self.file}, column {name!r}"
        with located(source):
            edges, values = complete(starts, values * self.scale, lengths)
            if np.isinf(values).any():
                raise InputError("`scale` makes its values infinite")
        if unit := _UNIT.search(name):
            notes.append(f"unit: {unit[0]}" + (f", times {self.scale:g}" * (self.scale != 1)))
            if self.scale == 1 and (advice := _unit_advice(unit[0], np.diff(edges))):
                warnings.warn(f"{source}: {advice}", stacklevel=2)
        whole = filled(edges, values, self.fill) if self.fill else values
        series = pd.Series(whole, utc_index(edges[:-1]), name=name)
        series.attrs = {"source": source, "notes": notes}
        if self.fill:
            gaps = stretches(edges, np.isnan(values) & ~np.isnan(whole))
            series.attrs["filled"] = ["/".join(gap) for gap in iso(gaps)]
        return series

    def _rows(
        self, default_timezone: str | None
    ) -> tuple[str, np.ndarray, np.ndarray, np.ndarray, list[str]]:
        """The series' name; the starts, stated lengths and values of its rows; and notes."""
        table = read_table(
            self.file, encoding=self.encoding, sheet=self.sheet, decimal=self.decimal
        )
        publisher = publisher_of(table)
        table = lengthwise(replace(table, usual_decimal=publisher.decimal))
        if not len(table):
            raise InputError(f"{self.file}: has no rows under its header")
        table, header, name = one_series(table, self.column, self.where or {})
        values = table.numbers(header)
        if np.isnan(values).all():
            raise InputError(f"{self.file}: column {name!r} has no values")
        text = time_text(table, header, self.time)
        timing = Timing(
            table,
            text,
            ~np.isnan(values),
            publisher,
            self.timezone,
            default_timezone,
            self.day_first,
            self.stamps,
        )
        starts, lengths = timing.periods()
        rows = unique_rows(table, header, starts, values)
        notes = [*table.notes, f"times from {quoted(text.headers)}", *timing.notes]
        return name, starts[rows].astype(np.int64), lengths[rows], values[rows], notes


def read_series(file: str | PathLike[str], column: str, **options: Any) -> pd.Series:
    """Read one column of a file as a time series. The options are those of `SeriesFile`."""
    return SeriesFile(file=file, column=column, **options).read()


def _unit_advice(unit: str, lengths: np.ndarray) -> str | None:
    """Models count in MW and money per MWh, and nothing is converted unasked."""
    lower = unit.lower().replace(" ", "")
    if lower.endswith("/kwh"):
        scale = 10 if re.match("c(en)?t|c/|p/|ore|re/", lower) else 1000
        return f"is in {unit}, not per MWh; set `scale` to {scale} to convert it"
    if lower in ("kw", "gw", "kwh", "gwh"):
        return f"is in {unit}, not MW; set `scale` to convert it"
    if lower == "mwh" and lengths.min() != HOUR:
        return f"is in MWh a period, not MW; set `scale` to {HOUR / lengths.min():g} to convert it"
    return None
