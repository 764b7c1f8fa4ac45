"""A firm's plants and its exchange's prices on one calendar, from history to past tomorrow."""

import datetime as dt
import math

import numpy as np
import pandas as pd

from ..errors import InputError, located
from ..markets.description import MOST_DAYS, Description
from ..markets.exchange import Exchange, ObservedCurves
from ..orders import read_order_book
from ..periods.calendar import Calendar, Day, midnight, whole_days
from ..periods.market_days import period_length, require_plausible_dates
from ..periods.timeline import Timeline
from ..reading import align, span, where_known
from ..series import Series
from .staircase import Staircase, staircases

LEAST_HISTORY = 7  # days
_HOUR = pd.Timedelta(hours=1)


class ExchangeTimeline(Timeline):
    """Where a plant's series has no value, `actual` repeats the day before, and `known` says so."""

    def __init__(self, market: Description, exchange: Exchange) -> None:
        self.exchange = exchange
        self.known: dict[str, np.ndarray] = {}
        """By field, the periods that have a value."""
        self.curves: dict[pd.Timestamp, Staircase] = {}
        """By the start of their period."""
        super().__init__(market, hindsight=False)
        self.price = where_known(self._observed, self.calendar.times, self.price_field)
        """As observed, without the firm. NaN where there is none."""
        self.forecasts = [
            where_known(series, self.calendar.times, field)
            for field, series in self._price_forecasts.items()
        ]
        self.counted = [day for day in self.calendar.days if self._start <= day.date <= self._end]
        self.tomorrow = self.calendar.day(self._end + dt.timedelta(1))

    @property
    def price_field(self) -> str:
        return "exchange.curves" if self.exchange.curves else "exchange.price"

    def values(self, series: Series, field: str, periods: slice = slice(None)) -> np.ndarray:
        values = where_known(self.read(series, field), self.calendar.times, field)
        self.known[field] = ~np.isnan(values)
        if not self.known[field].any():
            days = self.calendar.days
            raise InputError(f"has no value from {days[0].date} to {days[-1].date}", field)
        held = pd.Series(values).groupby(self.calendar.slots).ffill()
        return held.ffill().bfill().to_numpy()[periods]

    def require_prices(self, first: Day, last: Day) -> None:
        """Refuse a gap in the observed prices of these days."""
        periods = slice(first.periods.start, last.periods.stop)
        if (missing := np.isnan(self.price[periods])).any():
            when = self.local_times[periods][missing.argmax()]
            cause = f"has a gap at {when:%Y-%m-%d %H:%M}, but {first.date} to {last.date} is needed"
            advice = "give more data or other days" + ', or fill = "previous"' * (not self.curves)
            raise InputError(f"{cause}; {advice}", self.price_field)

    def require_counted_days(self) -> None:
        """A backtest needs what really happened on each of its days."""
        if np.isnan(self.price).all():
            raise InputError("is required for a backtest, or else curves", "exchange.price")
        if not self.counted:
            cause = f"too little history: no day is left to test after the first {LEAST_HISTORY}"
            raise InputError(cause, self.price_field)
        first, last = self.counted[0], self.counted[-1]
        self.require_prices(first, last)
        for field, series in self.series.items():
            if isinstance(series, pd.Series) and "wind_forecast" not in field:
                align(series, self.calendar.times[first.periods.start : last.periods.stop], field)

    def _calendar(self, market: Description) -> Calendar:
        exchange, zone = self.exchange, market.timezone
        self._warns_of_zone = "timezone" not in market.model_fields_set
        self._price_forecasts = self._read_all(
            {f"exchange.forecast[{n}]": series for n, series in enumerate(exchange.forecast)}
        )
        self._observed: float | pd.Series = math.nan
        if exchange.curves:
            with located(self.price_field):
                self._observed = self._read_curves(exchange.curves, zone)
        elif exchange.price is not None:
            self._observed = self.read(exchange.price, self.price_field)
        require_plausible_dates(market)
        first, last, length = self._extent(market)
        self._start = market.start or first + dt.timedelta(0 if self.has_list else LEAST_HISTORY)
        self._end = market.end or (
            self._start + dt.timedelta(market.days - 1) if market.days else last
        )
        if market.start and self._end < market.start:
            raise InputError(
                f"the first day, {market.start}, is after the last, {self._end}", "start"
            )
        if market.start and market.start < first and isinstance(self._observed, pd.Series):
            raise InputError(f"is before {first}, the first whole day with prices", "start")
        first = min(first, self._end)
        after = self._end + dt.timedelta(3 + math.ceil(exchange.look_ahead / 24))
        if (after - first).days > MOST_DAYS:
            raise InputError(f"{first} to {self._end} is past the limit of {MOST_DAYS:,} days")
        ends = midnight(first, zone), midnight(after, zone)
        times = pd.date_range(*ends, freq=length, inclusive="left")
        return Calendar(times, length, zone, market.day_types)

    @property
    def has_list(self) -> bool:
        """Whether the user gave the scenarios, so that they need no history."""
        return len(self.exchange.forecast) > 1

    def _extent(self, market: Description) -> tuple[dt.date, dt.date, pd.Timedelta]:
        """The whole days that have prices, or else those before a forecast's, and their periods."""
        fields = {self.price_field: self._observed, **self._price_forecasts}
        for field, series in fields.items():
            if isinstance(series, pd.Series):
                with located(field):
                    start, end, resolution = span(series)
                first, last = whole_days(start, end, market.timezone)
                lead = dt.timedelta(field != self.price_field)
                return first, last - lead, period_length([resolution])
        if not (market.start and market.end):
            raise InputError("start and end are required, as no price has dates", "exchange")
        return market.start - dt.timedelta(LEAST_HISTORY), market.end, _HOUR

    def _read_curves(self, curves: ObservedCurves, zone: str) -> pd.Series:
        """Keep them, and give the price at which each clears."""
        book = curves.book
        if curves.file is not None:
            book, self.files[self.price_field] = (
                read_order_book(curves.file, timezone=zone),
                curves.file,
            )
        assert book is not None
        if not isinstance(times := book.periods, pd.DatetimeIndex):
            raise InputError("its periods should be times, not numbers")
        times = (times if times.tz else times.tz_localize(zone)).tz_convert("UTC")
        self.curves = dict(zip(times, staircases(book, curves.scale), strict=True))
        prices = pd.Series([each.lowest_price(0) for each in self.curves.values()], times)
        return prices.asfreq(pd.Timedelta(hours=book.hours))
