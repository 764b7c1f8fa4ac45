"""A market's series, read, checked and lined up on one calendar."""

import math
import warnings
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ..errors import InputError, located
from ..frozen import LARGEST, within
from ..markets.demand import demand_line
from ..markets.description import Description
from ..markets.fit import Unfitted
from ..plants.fuel import fuel_cost, warn_of_traded_unit
from ..plants.plant import PerPeriod
from ..plants.producer import Producer
from ..plants.synthetic_wind import SyntheticWind
from ..reading import SeriesFile, align, read_together
from ..reading.digest import sha256
from ..series import Series
from ..supply.segments import competitive_price
from .calendar import Calendar, Day
from .features import Feature, beyond
from .market_days import calendar_of
from .outlook import Conditions, GridConditions, Outlook, line_of

Values = dict[str, np.ndarray]
"""Each series in each period, by its field."""

_USUAL_LOAD_DAYS = 30
_INELASTIC = " (against inelastic demand, a firm could ask any price)"


class Timeline:
    """`actual` holds every period of the market, as one long round.

    Without `hindsight`, no day's values depend on a later day's: demand is calibrated on the mean
    price so far, a gap holds the value before it, and synthetic wind has its long-run level.
    """

    def __init__(self, market: Description, *, hindsight: bool = True) -> None:
        self._zone, self._hindsight = market.timezone, hindsight
        self._warns_of_zone = hindsight and "timezone" not in market.model_fields_set
        self._warned = set[Path]()
        self.files: dict[str, Path] = {}
        """The file behind each field that has one."""
        self.digests: dict[Path, str | None] = {}
        """Of those files, as they were when they were read."""
        self.filled: dict[str, list[str]] = {}
        """The gaps that were filled in each field."""
        self.series = self._read_all(dict(_series_of(market)))
        """As they were read, which may be past the market's days."""
        self.calendar = self._calendar(market)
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
        self._resolve(market, [self._plant(p, values) for p in market.producers], values)
        if market.fit and (file := market.fit.file):
            self.files["fit"], self.digests[file] = file, sha256(file)

    def with_values(self, market: Description, calendar: Calendar, values: Values) -> Self:
        """With these in place of its series. All that follows from them is worked out anew."""
        other = copy(self)
        other.calendar, other.local_times = calendar, calendar.times.tz_convert(self._zone)
        other._hindsight = True
        other._resolve(market, [_with_arrays(p, values) for p in market.producers], values)
        return other

    def _resolve(self, market: Description, plants: list[Producer], values: Values) -> None:
        self._sizes = [float(np.max(plant.capacity)) for plant in plants]
        self._at_cost = now = self._with_load(
            self._supply_side(market, plants, values), market, values
        )
        self.replaced_by_fit: list[Feature] = []
        """What the market has, but its `fit` stands in for."""
        if market.fit:
            now = self.unfitted().fitted(market.fit)
            self.replaced_by_fit = list(beyond(self._at_cost, beyond(now, ())))
        self.actual = now if now.given_load is None else self._with_line(now, market, values)
        self.premium = values.get("imbalance.premium", np.zeros(len(self.local_times)))

    def unfitted(self) -> Unfitted:
        """The pool at its costs, whether or not the market has a `fit`."""
        return Unfitted(self._at_cost, self._sizes, self.calendar.day_numbers)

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

    def _calendar(self, market: Description) -> Calendar:
        return calendar_of(market, self.series, warn=self._hindsight)

    def _wind(self, producer: Producer, values: Values) -> list[np.ndarray]:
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
        return self._read_all({field: value})[field]

    def _read_all(self, given: dict[str, Series]) -> "dict[str, float | pd.Series]":
        files = {field: self._causal(v) for field, v in given.items() if isinstance(v, SeriesFile)}
        try:
            columns = read_together(list(files.values()), default_timezone=self._zone)
        except InputError:
            for field, file in files.items():  # one by one, to find the field at fault
                with located(field):
                    file.read(default_timezone=self._zone)
            raise
        read = dict(zip(files, columns, strict=True))
        for field, series in read.items():
            self._record(files[field].file, series, field)
            if field.startswith("fuels.") and "scale" not in files[field].model_fields_set:
                warn_of_traded_unit(series)
        return given | read

    def _causal(self, file: SeriesFile) -> SeriesFile:
        looks_ahead = file.fill == "interpolate" and not self._hindsight
        return file.replace(fill="previous") if looks_ahead else file

    def _record(self, file: Path, series: pd.Series, field: str) -> None:
        self._warn_of_assumed_zone(file, series)
        self.files[field] = file
        if file not in self.digests:
            self.digests[file] = sha256(file)
        if series.attrs.get("filled"):
            self.filled[field] = series.attrs["filled"]

    def _warn_of_assumed_zone(self, file: Path, series: pd.Series) -> None:
        notes = (note for note in series.attrs["notes"] if note.startswith("time zone"))
        if self._warns_of_zone and file not in self._warned and "assumed" in "".join(notes):
            self._warned.add(file)
            advice = "set the scenario's `timezone`, or the file's"
            warnings.warn(f"{file} names no time zone, so UTC is assumed; {advice}", stacklevel=2)

    def _supply_side(
        self, market: Description, plants: list[Producer], values: Values
    ) -> Conditions:
        """All but the demand, which is zero."""
        zero = np.zeros(len(self.local_times))

        def by_producer(key: str) -> np.ndarray:
            table = np.zeros((len(market.producers), len(zero)))
            for i, producer in enumerate(market.producers):
                if (field := field_of(producer, key)) in values:
                    table[i] = values[field]
            return table

        carbon = _steady(values.get("carbon_price", market.carbon_price))
        fuel_costs = {
            name: fuel_cost(_steady(values[f"fuels.{name}.price"]), fuel.emissions, carbon)
            for name, fuel in market.fuels.items()
        }
        return Conditions(
            tuple(plant.resolved(fuel_costs) for plant in plants),
            self.calendar.hours,
            *line_of(zero, zero),
            wind=by_producer("wind"),
            contract=by_producer("contract"),
            contract_price=by_producer("contract_price"),
            storage=market.storage,
            strategic=market.strategic,
            price_cap=market.price_cap or math.inf,
        )

    def _plant(self, producer: Producer, values: Values) -> Producer:
        """With a checked array in place of each series."""
        arrays = {key: values[field_of(producer, key)] for key in producer.series}
        if not arrays:
            return producer
        for key, array in arrays.items():
            if key != "linear_cost":
                self._require(array >= 0, array, "must not be negative", field_of(producer, key))
        plant = _with_arrays(producer, values)
        least = np.broadcast_to(plant.min_output, len(self.local_times))
        rule, field = "must not be above the most output", field_of(producer, "min_output")
        self._require(least <= plant.capacity, least, rule, field)
        with within(f"producers.{producer.name}"):
            plant.check_limits()
        return plant

    def _with_load(self, now: Conditions, market: Description, values: Values) -> Conditions:
        """With the demand, but for a line that is to pass through the competitive price."""
        if grid := self._grid(market, values):
            intercept, slope = grid.system_line()
            return replace(now, intercept=intercept, slope=slope, grid=grid)
        if "price_floor" in market.model_fields_set:
            now = replace(now, price_floor=market.price_floor)
        if (fixed := values.get("demand.fixed")) is not None:
            self._require(fixed >= 0, fixed, "must not be negative", "demand.fixed")
        now = replace(now, fixed=fixed)
        if not any(demand.has_line for demand in market.demands.values()):
            return replace(replace(now, given_load=fixed).at_given_load(), given_load=None)
        if "demand.load" in values and "demand.price" not in values:
            return replace(now, given_load=values["demand.load"] + (0 if fixed is None else fixed))
        return self._with_line(now, market, values)

    def _with_line(self, now: Conditions, market: Description, values: Values) -> Conditions:
        if now.given_load is not None:
            price = competitive_price(now)
            rule = "must be within the producers' capacity unless there is a price_cap"
            self._require(np.isfinite(price), now.given_load, rule, "demand.load")
            values = values | {"demand.price": price}
            if price.min() <= market.price_floor:
                now = replace(now, price_floor=market.price_floor)
        intercept, slope = self._line("demand", values)
        intercept = intercept if now.fixed is None else intercept + slope * now.fixed
        return replace(now, intercept=intercept, slope=slope)

    def _grid(self, market: Description, values: Values) -> GridConditions | None:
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
            market.shedding_price or market.price_cap,
            market.price_floor,
        )

    def _line(self, field: str, values: Values) -> tuple[np.ndarray, np.ndarray]:
        given = {f.rpartition(".")[2]: v for f, v in values.items() if _table_of(f) == field}
        positive = ["slope", "responsiveness", "elasticity"]
        for name in positive if "responsiveness" in given else [*positive, "load"]:
            if name in given:
                why = _INELASTIC if name in positive[1:] and not given[name].all() else ""
                if name in positive and (given[name] < 0).all():
                    why = " (leave out the minus sign)"
                rule = f"must be positive{why}"
                self._require(given[name] > 0, given[name], rule, f"{field}.{name}")
                rule = f"must be at least {1 / LARGEST:g}"
                self._require(given[name] >= 1 / LARGEST, given[name], rule, f"{field}.{name}")
        usual_load = None
        if "load" in given and "intercept" in given:
            by_chain = pd.Series(given["load"]).groupby(self.calendar.chain_numbers())
            means = by_chain.rolling(_USUAL_LOAD_DAYS, min_periods=1).mean()
            usual_load = means.droplevel(0).sort_index().to_numpy()
        with within(field):
            return demand_line(given, usual_load, self._mean_price(given.get("price")))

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
            when = (
                f" at {self.local_times[first]:%Y-%m-%d %H:%M}"
                if holds.any() or np.ptp(values)
                else ""
            )
            where = f" in {self.files[field]}" if field in self.files else ""
            raise InputError(f"{rule}, but is {values[first]:g}{when}{where}", field)


def field_of(producer: Producer, key: str) -> str:
    return f"producers.{producer.name}.{key}"


def _with_arrays(producer: Producer, values: Values) -> Producer:
    arrays = {key: _steady(values[field_of(producer, key)]) for key in producer.series}
    return producer.model_copy(update=arrays)


def _steady(values: PerPeriod) -> PerPeriod:
    """One number in place of an array that never changes, as more models can take that."""
    return values if np.ptp(values) else float(np.max(values))


def _table_of(field: str) -> str:
    return field.rpartition(".")[0]


def forecasts_of(producer: Producer) -> list[tuple[str, Series]]:
    field, forecasts = field_of(producer, "wind_forecast"), producer.wind_forecast
    if isinstance(forecasts, tuple):
        return [(f"{field}[{lead}]", series) for lead, series in enumerate(forecasts)]
    return [] if forecasts is None else [(field, forecasts)]


def _series_of(market: Description) -> Iterator[tuple[str, Series]]:
    for field, demand in market.demands.items():
        yield from ((f"{field}.{key}", value) for key, value in demand.series.items())
    for producer in market.producers:
        for key in ("wind", "contract", "contract_price"):
            if not isinstance(value := getattr(producer, key), SyntheticWind | None):
                yield field_of(producer, key), value
        yield from forecasts_of(producer)
        yield from ((field_of(producer, key), value) for key, value in producer.series.items())
    yield from ((f"fuels.{name}.price", fuel.price) for name, fuel in market.fuels.items())
    if not isinstance(market.carbon_price, float):
        yield "carbon_price", market.carbon_price
    if market.imbalance:
        yield "imbalance.premium", market.imbalance.premium
