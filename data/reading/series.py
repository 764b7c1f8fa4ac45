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
from .names import quoted, shown_cell
from .numbers import DecimalMark
from .periods import HOUR, Fill, complete, filled, iso, stretches, utc_index
from .publishers import Publisher, publisher_of
from .selection import lengthwise, one_series, unique_rows
from .table import Table, read_table
from .time_columns import time_text
from .times import Stamps, Timing
from .zones import checked_zone

_UNIT = re.compile(r"(?:(?:[^\W\d_]{1,8}|c?[€$£]) ?/ ?)?(?<![a-z])[kMG]Wh?\b", re.IGNORECASE)


class SeriesFile(Frozen):
    """One column of a file, times `scale`.

    `fill` closes the gaps between its first and last value. The other options are needed only
    where an error asks for them:

    - `where`: the rows to keep, such as `{"PriceArea": "DK1"}`
    - `timezone`: of stamps that carry no offset
    - `time`: the column of stamps
    - `stamps`: whether they mark the "start" or the "end" of a period
    - `day_first`: whether 01/02/2024 is in February
    - `decimal`: the mark, "." or ","
    - `sheet`: of a workbook
    - `encoding`: of text that is not Unicode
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
    decimal: DecimalMark | None = None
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
        table = read_table(
            self.file, encoding=self.encoding, sheet=self.sheet, decimal=self.decimal
        )
        publisher = publisher_of(table)
        table = lengthwise(replace(table, usual_decimal=publisher.decimal))
        table, header, name = one_series(table, self.column, self.where or {})
        edges, values, notes = self._periods(table, header, publisher, default_timezone)
        source = f"{self.file}, column {name!r}"
        if name != header:
            notes.append(f"values from {header!r}, in the rows of {name!r}")
        if unit := _UNIT.search(f"{name} {header}"):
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

    def _periods(
        self, table: Table, header: str, publisher: Publisher, default_timezone: str | None
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The edges and scaled values of the column's periods, and notes on their reading."""
        values = table.numbers(header) * self.scale
        if np.isnan(values).all():
            raise InputError(f"{self.file}: column {header!r} has no values")
        text = time_text(table, header, self.time)
        timing = Timing(
            table,
            text,
            valued=~np.isnan(values),
            publisher=publisher,
            timezone=self.timezone,
            default_timezone=default_timezone,
            day_first=self.day_first,
            stamps=self.stamps,
        )
        starts, lengths = timing.periods()
        rows = unique_rows(table, header, starts, values)
        with located(self.file):
            edges, values = complete(starts[rows].astype(np.int64), values[rows], lengths[rows])
        title = [f"title: {shown_cell(line)}" for line in table.title.splitlines()[:1]]
        notes = [*title, *table.notes, f"times from {quoted(text.headers)}", *timing.notes]
        return edges, values, notes


def read_series(
    file: str | PathLike[str], column: str, *, default_timezone: str | None = None, **options: Any
) -> pd.Series:
    """Read one column of a file as a time series. The options are those of `SeriesFile`."""
    return SeriesFile(file=Path(file), column=column, **options).read(
        default_timezone=default_timezone
    )


def _unit_advice(unit: str, lengths: np.ndarray) -> str | None:
    """Models count in MW and money per MWh, and nothing is converted unasked."""
    lower = unit.lower().replace(" ", "")
    if lower.endswith("/kwh"):
        scale = 10 if re.match("c(en)?t|c€|[cp]/|[öøo]re", lower) else 1000
        return f"is in {unit}, not per MWh; set `scale` to {scale} to convert it"
    if lower in ("kw", "gw", "kwh", "gwh"):
        return f"is in {unit}, not MW; set `scale` to convert it"
    if lower == "mwh" and lengths.min() != HOUR:
        return f"is in MWh a period, not MW; set `scale` to {HOUR / lengths.min():g} to convert it"
    return None
