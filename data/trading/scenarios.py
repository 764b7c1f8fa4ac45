"""Scenarios from what was known at gate closure: a forecast, plus each recent day's error."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ..errors import InputError
from ..forecasting.built_in import USUAL_DAYS, BuiltIn
from ..forecasting.forecasts import gate
from ..markets.market import Market
from ..periods.calendar import Day
from ..periods.outlook import USUAL_FLOOR
from ..periods.timeline import field_of, forecasts_of
from ..plants.synthetic_wind import SyntheticWind
from .prospect import Prospect
from .staircase import Staircase
from .timeline import LEAST_HISTORY

_USUAL_CAP = 4000.0
_USUAL_SCENARIOS = 20
_EVENING_HOURS, _KEPT_OVERNIGHT = 6, 0.8
_CURVE_DAYS = 7  # whose mean is the shape of tomorrow's residual demand

Forecaster = Callable[[int], np.ndarray]
"""From a day's number to its forecast at gate closure, which is NaN if there was none."""


class Scenarios:
    """A day's costs, outages and contracts count as known. No later day's are used."""

    def __init__(self, market: Market) -> None:
        self._market, self._timeline = market, market.exchange_timeline
        self._exchange, self._calendar = self._timeline.exchange, self._timeline.calendar
        self._count = self._exchange.scenarios or _USUAL_SCENARIOS
        self._days, self._built_in = self._calendar.days, BuiltIn(self._calendar)
        self._first = int(self._calendar.day_numbers[np.isfinite(self._timeline.price).argmax()])
        self._from_the_past = cache(self._price_from_the_past)
        self._winds = [i for i, p in enumerate(market.producers) if p.wind is not None]
        self._wind_forecasters = {i: self._wind_forecaster(i) for i in self._winds}
        self.sources: dict[str, set[str]] = {}
        """By field, what has served as its forecast so far."""

    def at_gate(self, day: Day, last: Day | None = None) -> Prospect:
        """The look-ahead does not go past the `last` day."""
        number = int(self._calendar.day_numbers[day.periods.start])
        stop = day.periods.stop + math.ceil(self._exchange.look_ahead / self._calendar.hours)
        periods = np.arange(day.periods.start, min(stop, last.periods.stop) if last else stop)
        like = self._like(day, periods)
        own = periods[like]
        forecast, prices = self._prices(number)
        trend = self._trend(number, periods, own)
        prices = self._past_midnight(forecast, prices, like) + trend[:, None]
        low, high = self._price_limits(day)
        plants = self._timeline.actual.take(own)
        wind = np.zeros((len(plants.producers), len(own), prices.shape[1]))
        central = np.zeros(wind.shape[:2])
        for i in self._winds:
            central[i], wind[i] = (each[like] for each in self._wind(i, number, prices.shape[1]))
        for field, known in self._timeline.known.items():
            if ".wind" not in field and not known[day.periods].all():
                self._note(field, "as on the last day that has a value")
        tick = self._exchange.price_tick
        return Prospect(
            self._timeline.local_times[day.periods],
            self._calendar.day_numbers[periods],
            replace(plants, wind=central),
            (forecast[like] + trend).clip(low, high),
            ((prices / tick).round() * tick).clip(low, high),
            wind,
            (low, high),
            self._residual(number, like) if self._exchange.curves else None,
        )

    def as_it_came(self, first: Day, last: Day) -> Prospect:
        """These days with foresight."""
        timeline, periods = self._timeline, slice(first.periods.start, last.periods.stop)
        plants, price = timeline.actual.take(periods), timeline.price[periods]
        times = self._calendar.times[periods]
        return Prospect(
            timeline.local_times[periods],
            self._calendar.day_numbers[periods],
            plants,
            price,
            price[:, None],
            plants.wind[..., None],
            (-math.inf, math.inf),
            tuple(timeline.curves[time] for time in times) if timeline.curves else None,
        )

    def wind_by_noon(self, day: Day) -> np.ndarray:
        """The day's wind as it is known when the next day's bids are due."""
        wind = self._timeline.actual.wind[:, day.periods].copy()
        following = self._days[self._calendar.day_numbers[day.periods.start] + 1]
        known, number = gate(self._calendar, following), self._calendar.day_numbers[day.periods][0]
        for i in self._winds:
            later = slice(known - day.periods.start, None)
            wind[i, later] = self._wind_forecasters[i](int(number))[later]
        return wind

    def _prices(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The day's central forecast and its scenarios."""
        day, field = self._days[number], self._timeline.price_field
        given = np.array([each[day.periods] for each in self._timeline.forecasts]).T
        if not given.size or np.isnan(given).any():
            self._require_history(number)
            self._note(field, "built-in" + ", as exchange.forecast lacks values" * bool(given.size))
            forecast = self._from_the_past(number)
            errors = self._price_errors(number, self._from_the_past)
            # This forecast has learnt from the same days, so their mean error is not added again.
            return forecast, forecast[:, None] + errors - errors.mean(axis=1, keepdims=True)
        self._note(field, "exchange.forecast")
        if self._timeline.has_list:
            return given.mean(axis=1), given
        own = self._timeline.forecasts[0]
        errors = self._price_errors(number, lambda n: own[self._days[n].periods])
        if not errors.size and number - self._first >= LEAST_HISTORY:
            errors = self._price_errors(number, self._from_the_past)
        return given[:, 0], given + errors if errors.size else given

    def _price_errors(self, number: int, forecaster: Forecaster) -> np.ndarray:
        if self._has_history(number):
            self._timeline.require_prices(self._days[self._since(number)], self._days[number - 1])
        return self._errors(number, self._timeline.price, forecaster)

    def _errors(self, number: int, actual: np.ndarray, forecaster: Forecaster) -> np.ndarray:
        """A column for each recent day, the latest first, on the clock of day `number`."""
        # Today's wind is not all known yet, and a scenario takes price and wind from one day.
        latest = number - 1 - bool(self._winds)
        periods = np.r_[self._days[number].periods]
        columns = []
        for n in range(latest, max(latest - self._count, -1), -1):
            error = actual[self._days[n].periods] - forecaster(n)
            if not np.isnan(error).any():
                columns.append(error[self._like(self._days[n], periods)])
        return np.reshape(columns, (-1, len(periods))).T

    def _price_from_the_past(self, number: int) -> np.ndarray:
        periods = np.r_[self._days[number].periods]
        if number <= self._first:
            return np.full(len(periods), np.nan)
        return self._built_in_price(number, periods)

    def _built_in_price(self, number: int, periods: np.ndarray) -> np.ndarray:
        past = self._timeline.price[: self._days[number].periods.start]
        return self._built_in.daily(past, periods)

    def _past_midnight(
        self, forecast: np.ndarray, prices: np.ndarray, like: np.ndarray
    ) -> np.ndarray:
        """The scenarios with their look-ahead. Those of the user repeat themselves.

        Others keep only their evening's level, or an hour's price would foretell the next day's.
        """
        if self._timeline.has_list:
            return prices[like]
        evening = (prices - forecast[:, None])[-math.ceil(_EVENING_HOURS / self._calendar.hours) :]
        later = forecast[like[len(prices) :], None] + _KEPT_OVERNIGHT * evening.mean(axis=0)
        return np.vstack([prices, later])

    def _trend(self, number: int, periods: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Past midnight the forecast repeats itself, plus this, as for a weekend that follows."""
        if number - self._first < LEAST_HISTORY:
            return np.zeros(len(periods))
        later, today = self._built_in_price(number, np.array([periods, own]))
        return np.nan_to_num(later - today)

    def _has_history(self, number: int) -> bool:
        return bool(np.isfinite(self._timeline.price[: self._days[number].periods.start]).any())

    def _since(self, number: int) -> int:
        """The first day on which a bid's scenarios depend."""
        return max(self._first, number - self._count - USUAL_DAYS - 1)

    def _require_history(self, number: int) -> None:
        days = number - self._first if self._has_history(number) else 0
        if days < LEAST_HISTORY:
            cause = (
                f"too little history: the bid for {self._days[number].date} needs {LEAST_HISTORY} "
                f"earlier days, and has {days}; give more, a later start, or a forecast of that day"
            )
            raise InputError(cause, self._timeline.price_field)

    def _wind_forecaster(self, i: int) -> Forecaster:
        timeline, producer = self._timeline, self._market.producers[i]
        actual, given = self._metered(i), np.full(len(self._calendar.times), np.nan)
        if isinstance(producer.wind, SyntheticWind) and producer.wind.forecast_skill:
            given = timeline.synthetic_wind(producer, len(given))[1]
        for field, _ in forecasts_of(producer)[:1]:
            values = timeline.values(timeline.series[field], field)
            given = np.where(timeline.known[field], values, np.nan)

        @cache
        def forecast(number: int) -> np.ndarray:
            day = self._days[number]
            past = actual[: gate(self._calendar, day)]
            known = np.flatnonzero(~np.isnan(past))
            if not np.isnan(given[day.periods]).any() or not known.size:
                return given[day.periods]
            # A meter that is behind leaves the last periods empty.
            held = timeline.actual.wind[i, known[0] : known[-1] + 1]
            return self._built_in.weather(held, np.r_[day.periods] - known[0])

        return forecast

    def _metered(self, i: int) -> np.ndarray:
        known = self._timeline.known.get(field_of(self._market.producers[i], "wind"), True)
        return np.where(known, self._timeline.actual.wind[i], np.nan)

    def _wind(self, i: int, number: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        producer, day, actual = self._market.producers[i], self._days[number], self._metered(i)
        forecast, field = self._wind_forecasters[i](number), field_of(producer, "wind")
        if np.isnan(forecast).any():
            cause = f"too little history: it has no value before the bid for {day.date} is due"
            raise InputError(f"{cause}; give some, or a wind_forecast of that day", field)
        given = [self._timeline.known[f][day.periods].all() for f, _ in forecasts_of(producer)[:1]]
        if isinstance(producer.wind, SyntheticWind):
            self._note(field, "synthetic forecast" if producer.wind.forecast_skill else "built-in")
        else:
            self._note(field, f"{field}_forecast" if any(given) else "built-in")
        errors = self._errors(number, actual, self._wind_forecasters[i])
        errors = errors if errors.size else np.zeros((len(forecast), 1))
        highest = np.nanmax(np.append(actual[: gate(self._calendar, day)], forecast))
        scenarios = forecast[:, None] + errors[:, np.arange(count) % errors.shape[1]]
        return forecast, scenarios.clip(0, highest) if count > 1 else forecast[:, None]

    def _residual(self, number: int, like: np.ndarray) -> tuple[Staircase, ...]:
        self._require_history(number)
        recent, periods = (
            self._days[number - _CURVE_DAYS : number],
            np.r_[self._days[number].periods],
        )
        self._timeline.require_prices(recent[0], recent[-1])
        times = [self._calendar.times[day.periods][self._like(day, periods)] for day in recent]
        means = [
            Staircase.mean([self._timeline.curves[time] for time in same_clock])
            for same_clock in zip(*times, strict=True)
        ]
        return tuple(means[t] for t in like)

    def _price_limits(self, day: Day) -> tuple[float, float]:
        """Those that are not stated are the last curves' ends, or Europe's, widened if need be."""
        timeline, market = self._timeline, self._market
        seen = np.concatenate(
            [
                timeline.price[: day.periods.start],
                *(f[day.periods] for f in timeline.forecasts),
                [0],
            ]
        )
        low, high = _widened(USUAL_FLOOR, np.nanmin(seen)), _widened(_USUAL_CAP, np.nanmax(seen))
        eve = self._calendar.times[: day.periods.start][-round(24 / self._calendar.hours) :]
        if curves := [timeline.curves[time] for time in eve if time in timeline.curves]:
            low, high = min(c.prices[0] for c in curves), max(c.prices[-1] for c in curves)
        low = market.price_floor if "price_floor" in market.model_fields_set else low
        tick = self._exchange.price_tick
        first = math.ceil(round(low / tick, 6))
        last = max(math.floor(round((market.price_cap or high) / tick, 6)), first + 1)
        return round(first * tick, 6), round(last * tick, 6)

    def _like(self, day: Day, periods: np.ndarray) -> np.ndarray:
        """For each of `periods`, the position in `day` of itself or else of its time of day."""
        slots = self._calendar.slots
        nearest = np.abs(slots[periods][:, None] - slots[day.periods]).argmin(axis=1)
        within = (day.periods.start <= periods) & (periods < day.periods.stop)
        return np.where(within, periods - day.periods.start, nearest)

    def _note(self, field: str, source: str) -> None:
        self.sources.setdefault(field, set()).add(source)


def _widened(limit: float, price: float) -> float:
    return limit * 10 ** math.ceil(math.log10(max(price / limit, 1)))
