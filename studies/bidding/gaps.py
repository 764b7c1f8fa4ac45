"""A market's series without what interpolation would bring in from after gate closure."""

import datetime as dt
import warnings

import pandas as pd

from ...data.forecasting.forecasts import GATE_CLOSURE
from ...data.markets.market import Market
from ...data.periods.calendar import midnight
from ...data.periods.timeline import Timeline
from ...data.reading import SeriesFile
from ...data.series import Series


class TimelineAtGate(Timeline):
    """For the bid after the market's last day. A gap that is still open holds the last value."""

    def __init__(self, market: Market) -> None:
        self._whole, self._timezone = market.timeline, market.timezone
        with warnings.catch_warnings(action="ignore"):  # the market has given them
            super().__init__(market)

    def _read_all(self, given: dict[str, Series]) -> dict[str, float | pd.Series]:
        return {field: self._as_known(value, field) for field, value in given.items()}

    def _as_known(self, value: Series, field: str) -> float | pd.Series:
        if not isinstance(value, SeriesFile):
            return value
        whole = self._whole
        series = whole.series[field] if field in whole.series else whole.read(value, field)
        if not isinstance(series, pd.Series) or value.fill != "interpolate":
            return series
        series, known_until = series.copy(), self._known_until(field)
        for gap in series.attrs["filled"]:
            start, end = map(pd.Timestamp, gap.split("/"))
            if end >= known_until:
                first, last = series.index.searchsorted([start, end])
                series.iloc[first:last] = series.iloc[first - 1]
        return series

    def _known_until(self, field: str) -> pd.Timestamp:
        today, key = self._whole.calendar.days[-1].date, field.rpartition(".")[2]
        ahead = "_forecast" in key or key.startswith("contract")
        if ahead or field.startswith(("demand.", "history.")):
            return midnight(today + dt.timedelta(2 if ahead else 1), self._timezone)
        return pd.Timestamp.combine(today, dt.time(GATE_CLOSURE)).tz_localize(self._timezone)
