"""A time series in a file."""

from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..frozen import Frozen, Number
from .periods import Fill, complete, filled, iso, stretches, utc_index
from .table import read_table


class SeriesFile(Frozen):
    """One column of a file, and what settles anything ambiguous about it."""

    file: Path
    column: str
    scale: Number = 1.0
    fill: Fill | None = None
    timezone: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    encoding: str | None = None

    def read(self, *, default_timezone: str | None = None) -> pd.Series:
        table = read_table(self.file, encoding=self.encoding, sheet=self.sheet)
        header = next(h for h in table.headers if h.lower().startswith(("mtu", "time")))
        stamps = pd.Series(table.text(header))
        if "CET" in header + stamps[0]:
            local = pd.DatetimeIndex(pd.to_datetime(stamps.str[:16], format="%d.%m.%Y %H:%M"))
            times = local.tz_localize("CET", ambiguous=~local.duplicated(), nonexistent="NaT")
        else:
            times = pd.DatetimeIndex(pd.to_datetime(stamps))
            times = times if times.tz else times.tz_localize(self.timezone or default_timezone)
        raw = pd.Series(table.numbers(self.column), times)[times.notna()].sort_index()
        edges, values = complete(raw.index.as_unit("s").asi8, raw.to_numpy() * self.scale)
        whole = filled(edges, values, self.fill) if self.fill else values
        series = pd.Series(whole, utc_index(edges[:-1]))
        series.attrs["source"] = f"{self.file}, column {table.find(self.column)!r}"
        if self.fill:
            gaps = stretches(edges, np.isnan(values) & ~np.isnan(whole))
            series.attrs["filled"] = ["/".join(gap) for gap in iso(gaps)]
        return series


def read_series(file: str | PathLike[str], column: str, **options: Any) -> pd.Series:
    return SeriesFile(file=file, column=column, **options).read()
