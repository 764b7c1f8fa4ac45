"""A market's series, read, checked and lined up on one calendar."""

import datetime as dt
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .calendar import Calendar, Day, midnight, whole_days
from .demand import demand_line
from .digest import sha256
from .errors import InputError, located
from .frozen import LARGEST
from .outlook import Conditions, GridConditions, Outlook
from .producer import Producer
from .reading import SeriesFile, align, span
from .series import Series
from .synthetic import SyntheticWind

if TYPE_CHECKING:
    from .market import Market

MOST_DAYS = 40_000
MOST_VALUES = 20_000_000  # periods times producers
_FIRST_MONDAY = dt.date(2024, 1, 1)  # of a market that has no dates of its own
_USUAL_LOAD_DAYS = 30
_INELASTIC = " (against inelastic demand, a firm could ask any price)"
_HOUR = pd.Timedelta(hours=1)


class Timeline:
    """`actual` holds every period of the market, as one long round.

    Without `hindsight`, no day's values depend on a later day's: demand is calibrated on the mean
    price so far, a gap holds the value before it, and synthetic wind has its long-run level.
    """

    def __init__(self, market: "Market", *, hindsight: bool = True) -> None:
        self._zone, self._hindsight = market.timezone, hindsight
        self._zone_is_stated = "timezone" in market.model_fields_set
        self._warned = set() if hindsight else set(market.timeline.files.values())
        self.files: dict[str, Path] = {}
        """The file behind each field that has one."""
        self.digests: dict[Path, str | None] = {}
        """Of those files, as they were when they were read."""
        self.filled: dict[str, list[str]] = {}
        """The gaps that were filled in each field."""
        self.series = {field: self.read(value, field) for field, value in _series_of(market)}
        """As they were read, which may be past the market's days."""
        self.calendar = _calendar(market, self.series, warn=hindsight)
        self.local_times = self.calendar.times.tz_convert(market.timezone)
        values = {field: self.values(value, field) for field, value in self.series.items()}
        for field, array in values.items():
            self._require(np.abs(array) <= LARGEST, array, f"must be within {LARGEST:g}", field)
        self._forecasts: dict[int, np.ndarray] = {}
        for i, producer in enumerate(market.producers):
            if producer.wind is not None:
                values[field_of(producer, "wind")], *forecasts = self._wind(producer, values)
                if forecasts or producer.forecast_reach:
                    self._forecasts[i] = np.array(forecasts or [values[field_of(producer, "wind")]])

        def by_producer(key: str) -> np.ndarray:
            zero = np.zeros(len(self.local_times))
            return np.array([values.get(field_of(p, key), zero) for p in market.producers])

        grid = self._grid(market, values)
        line = grid.system_line() if grid else self._line("demand", values)
        own = {key: by_producer(key) for key in ("wind", "contract", "contract_price")}
        self.actual = Conditions(market.producers, self.calendar.hours, *line, **own, grid=grid)
        self.premium = values.get("imbalance.premium", np.zeros(len(self.local_times)))

    def values(self, series: Series, field: str, periods: slice = slice(None)) -> np.ndarray:
        """A series' value in each period."""
        times, series = self.calendar.times[periods], self.read(series, field)
        if not isinstance(series, pd.Series):
            return np.full(len(times), series)
        return align(series, times, field)

    def outlook(self, day: Day, horizon: int) -> Outlook:
        chains = self.calendar.chains(day, horizon)
        rounds = tuple(self.actual.take(periods) for periods in chains)
        for i in self._forecasts:
            for conditions, forecast in zip(rounds, self._forecast(i, chains), strict=True):
                conditions.wind[i] = forecast
        days = self.calendar.day_numbers[chains[:, -1]].tolist()
        follows = [True] + [days[s] == days[s - 1] + 1 for s in range(1, horizon)]
        return Outlook(rounds, self.local_times[day.periods], tuple(follows))

    def traded(self, day: Day, expected: Outlook) -> Conditions:
        """What the day's auction sees: demand as it really is, and wind as it was forecast."""
        return replace(self.actual.take(day.periods), wind=expected.rounds[0].wind)

    def synthetic_wind(self, producer: Producer, periods: int) -> np.ndarray:
        """A row of actual wind, then one of forecasts for each lead time."""
        assert isinstance(producer.wind, SyntheticWind)
        hours = self.calendar.hours
        return producer.wind.generate(producer.name, periods, hours, long_run=not self._hindsight)

    def _wind(self, producer: Producer, values: dict[str, np.ndarray]) -> list[np.ndarray]:
        """The actual wind, then its forecasts."""
        if isinstance(producer.wind, SyntheticWind):
            return list(self.synthetic_wind(producer, len(self.local_times)))
        fields = [field_of(producer, "wind"), *(field for field, _ in forecasts_of(producer))]
        for field in fields:
            self._require(values[field] >= 0, values[field], "must not be negative", field)
        return [values[field] for field in fields]

    def _forecast(self, i: int, chains: np.ndarray) -> np.ndarray:
        producer, by_lead = self.actual.producers[i], self._forecasts[i]
        days = self.calendar.day_numbers
        first = chains[0, 0]
        if producer.forecast_reach is not None:
            reach = max(1, int(producer.forecast_reach / self.calendar.hours))
            chains = np.minimum(chains, first + reach - 1)
        made = isinstance(producer.wind, SyntheticWind) and producer.wind.forecast_skill
        if made or isinstance(producer.wind_forecast, tuple):
            chains = np.minimum(chains, np.searchsorted(days, days[first] + len(by_lead)) - 1)
        return by_lead[np.minimum(days[chains] - days[first], len(by_lead) - 1), chains]

    def read(self, value: Series, field: str) -> "float | pd.Series":
        if not isinstance(value, SeriesFile):
            return value
        if value.fill == "interpolate" and not self._hindsight:
            value = value.replace(fill="previous")
        with located(field):
            series = value.read(default_timezone=self._zone)
        self._warn_of_assumed_zone(value.file, series)
        self.files[field] = value.file
        if value.file not in self.digests:
            self.digests[value.file] = sha256(value.file)
        if series.attrs.get("filled"):
            self.filled[field] = series.attrs["filled"]
        return series

    def _warn_of_assumed_zone(self, file: Path, series: pd.Series) -> None:
        notes = (note for note in series.attrs["notes"] if note.startswith("time zone"))
        if not self._zone_is_stated and file not in self._warned and "assumed" in "".join(notes):
            self._warned.add(file)
            advice = "set the scenario's `timezone`, or the file's"
            warnings.warn(f"{file} names no time zone, so UTC is assumed; {advice}", stacklevel=2)

    def _grid(self, market: "Market", values: dict[str, np.ndarray]) -> GridConditions | None:
        if market.network is None:
            return None
        zero, loads = np.zeros(len(self.local_times)), []
        for field, demand in market.demands.items():
            intercept, slope = self._line(field, values) if demand.has_line else (zero, np.inf)
            fixed = values.get(f"{field}.fixed", zero)
            for bus, share in demand.places.items():
                name = f"{field} at {bus}"
                loads.append((name, bus, share * fixed, intercept, zero + share / slope))
        names, buses, fixed, intercept, responsiveness = zip(*loads, strict=True)
        return GridConditions(
            market.network,
            names,
            buses,
            np.array(fixed),
            np.array(intercept),
            np.array(responsiveness),
            market.shedding_price,
            market.price_floor,
        )

    def _line(self, field: str, values: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        given = {f.rpartition(".")[2]: v for f, v in values.items() if _table_of(f) == field}
        positive = ["slope", "responsiveness", "elasticity"]
        for name in positive if "responsiveness" in given else [*positive, "load"]:
            if name in given:
                why = _INELASTIC if name in positive[1:] and not given[name].all() else ""
                rule = f"must be positive{why}"
                self._require(given[name] > 0, given[name], rule, f"{field}.{name}")
                rule = f"must be at least {1 / LARGEST:g}"
                self._require(given[name] >= 1 / LARGEST, given[name], rule, f"{field}.{name}")
        usual_load = None
        if "load" in given and "intercept" in given:
            by_chain = pd.Series(given["load"]).groupby(self.calendar.chain_numbers())
            means = by_chain.rolling(_USUAL_LOAD_DAYS, min_periods=1).mean()
            usual_load = means.droplevel(0).sort_index().to_numpy()
        try:
            return demand_line(given, usual_load, self._mean_price(given.get("price")))
        except InputError as error:
            raise InputError(error.cause, f"{field}.{error.field}") from None

    def _mean_price(self, price: np.ndarray | None) -> float | np.ndarray:
        if price is None:
            return np.nan
        if self._hindsight:
            return price.mean()
        ends = np.array([day.periods.stop for day in self.calendar.days])
        return (price.cumsum()[ends - 1] / ends)[self.calendar.day_numbers]

    def _require(self, holds: np.ndarray, values: np.ndarray, rule: str, field: str) -> None:
        if not holds.all():
            first = int(np.argmin(holds))
            when = f" at {self.local_times[first]:%Y-%m-%d %H:%M}" if np.ptp(values) else ""
            where = f" in {self.files[field]}" if field in self.files else ""
            raise InputError(f"{rule}, but is {values[first]:g}{when}{where}", field)


def field_of(producer: Producer, key: str) -> str:
    return f"producers.{producer.name}.{key}"


def _table_of(field: str) -> str:
    return field.rpartition(".")[0]


def forecasts_of(producer: Producer) -> list[tuple[str, Series]]:
    field, forecasts = field_of(producer, "wind_forecast"), producer.wind_forecast
    if isinstance(forecasts, tuple):
        return [(f"{field}[{lead}]", series) for lead, series in enumerate(forecasts)]
    return [] if forecasts is None else [(field, forecasts)]


def _series_of(market: "Market") -> Iterator[tuple[str, Series]]:
    for field, demand in market.demands.items():
        yield from ((f"{field}.{key}", value) for key, value in demand.series.items())
    for producer in market.producers:
        for key in ("wind", "contract", "contract_price"):
            if not isinstance(value := getattr(producer, key), SyntheticWind | None):
                yield field_of(producer, key), value
        yield from forecasts_of(producer)
    if market.imbalance:
        yield "imbalance.premium", market.imbalance.premium


def _calendar(market: "Market", series: "dict[str, float | pd.Series]", warn: bool) -> Calendar:
    spans = {}
    for field, value in series.items():
        if isinstance(value, pd.Series):
            with located(field):
                spans[field] = span(value)
    # Demand sets the periods and the days. Any other series has to cover them.
    fields = [field for field in spans if field.startswith(("demand.", "loads"))] or list(spans)
    leading = [spans[field] for field in fields]
    length = min([_HOUR, *(resolution for *_, resolution in leading)])
    if _HOUR % length:
        raise InputError(f"periods of {length.total_seconds():g} seconds do not divide an hour")
    first, last = _dates(market, leading)
    for field in fields if warn else ():
        _warn_of_lost_days(market, field, series[field], spans[field][2], (first, last))
    days = (last - first).days + 1
    count, what = len(market.producers), "producers"
    if grid := market.network:
        count, what = count + len(grid.buses + grid.lines), "producers, buses and lines"
    if days > MOST_DAYS or days * 24 * (_HOUR // length) * count > MOST_VALUES:
        raise InputError(
            f"{days:,} days of {count} {what} are past the limits of "
            f"{MOST_DAYS:,} days and {MOST_VALUES:,} periods times {what}"
        )
    ends = midnight(first, market.timezone), midnight(last + dt.timedelta(1), market.timezone)
    times = pd.date_range(*ends, freq=length, inclusive="left")
    return Calendar(times, length, market.timezone, market.day_types)


def _warn_of_lost_days(
    market: "Market", field: str, series: pd.Series, length: pd.Timedelta, used: tuple
) -> None:
    first, last = whole_days(series.index.min(), series.index.max() + length, market.timezone)
    if (first < used[0] and not market.start) or (
        last > used[1] and not (market.end or market.days)
    ):
        warnings.warn(
            f"{field} has rows from {first} to {last}, but only {used[0]} to {used[1]} has "
            "values in every series; set start and end to choose the days",
            stacklevel=2,
        )


def _dates(market: "Market", spans: list[tuple]) -> tuple[dt.date, dt.date]:
    for field, date in ("start", market.start), ("end", market.end):
        if date and not 1900 <= date.year <= 2150:
            raise InputError(f"{date} is outside the years 1900 to 2150", field)
    if spans:
        shared = max(start for start, *_ in spans), min(end for _, end, _ in spans)
        first, last = whole_days(*shared, market.timezone)
        if last < first:
            raise InputError("its series share no whole day", "demand")
        first = market.start or first
    else:
        first = market.start or (market.end - dt.timedelta(29) if market.end else _FIRST_MONDAY)
        last = first + dt.timedelta(29)
    last = market.end or (first + dt.timedelta(market.days - 1) if market.days else last)
    if last < first:
        raise InputError(f"the first day, {first}, is after the last, {last}", "start")
    return first, last
