"""A market as it is expected at each day's gate closure, also past the end of its data."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import InputError, located
from ..markets.demand import demand_line
from ..markets.market import LONGEST_HORIZON, Market
from ..periods.calendar import Calendar, Day, midnight
from ..periods.outlook import Conditions, Outlook
from ..periods.timeline import Timeline, Values, field_of, forecasts_of
from ..plants.plant import LIMITS
from ..plants.producer import Producer
from ..plants.storage import Storage
from ..plants.synthetic_wind import SyntheticWind
from ..reading import where_known
from ..series import Series
from .built_in import BuiltIn

GATE_CLOSURE = 12  # o'clock on the day before, in the market's time zone
_DAYS_AHEAD = 7 * (LONGEST_HORIZON // 2 + 2)  # enough for the longest chain of weekend days
_DAYS_BEHIND = 6  # with the bid's day and the next, a fleet's dispatch takes them in one piece


@dataclass(frozen=True)
class _Quantity:
    """One series of the market."""

    actual: np.ndarray
    given: tuple[np.ndarray, ...] = ()
    """The user's forecasts, made 1, 2, ... days ahead. NaN where there is none."""
    source: str = ""
    """Where those come from."""
    metered: bool = False
    """Whether it is known only as it happens, and not from the day's auction."""
    reach: int | None = None
    """The periods that `given` covers from the start of the bid's day."""
    rule: Callable[[BuiltIn, np.ndarray, np.ndarray], np.ndarray] = BuiltIn.daily
    """The forecast wherever none is given."""


class Forecasts:
    """Each day's outlook uses the auctions of earlier days, the wind and the plants' series up to
    noon on the day before, and forecasts that were made by then. `calendar` goes on past the
    market's last day.
    """

    def __init__(self, market: Market, timeline: Timeline) -> None:
        if market.demand is None or market.network is not None:
            cause = "bids from forecasts are for a pool, not a grid; leave the network out"
            raise InputError(cause, "network")
        self._market, self._demand, self.timeline = market, market.demand, timeline
        self.calendar = _extended(timeline.calendar, market)
        self.tomorrow = self.calendar.days[len(timeline.calendar.days)]
        """The day after the market's last."""
        self._built_in = BuiltIn(self.calendar)
        self._of_demand = self._demand_quantities()
        producers = list(enumerate(market.producers))
        self._winds = {i: self._wind(i, p) for i, p in producers if p.wind is not None}
        self._of_plants = dict(self._plant_quantities())
        self.plants_vary = any(np.ptp(each.actual) for each in self._of_plants.values())
        """Whether any cost or limit changes with time."""
        self._latest: tuple[Day, Timeline] | None = None
        self._repeated: list[str] = []
        self._contracts = {
            (key, i): self._signed(key, p)
            for i, p in producers
            for key in ("contract", "contract_price")
            if p.contract is not None
        }

    def gate(self, day: Day) -> int:
        return gate(self.calendar, day)

    def outlook(self, day: Day, horizon: int) -> Outlook:
        """Of a pool that is no fleet. Later rounds have the costs and limits of the first."""
        chains = self.calendar.chains(day, horizon)
        demand = {key: self._expected(each, day, chains) for key, each in self._of_demand.items()}
        prices = self._of_demand.get("price")
        mean_price = prices.actual[: day.periods.start or day.periods.stop].mean() if prices else 0
        with located(f"on {day.date}: demand"):
            intercept, slope = demand_line(demand, None, mean_price)
        shape = horizon, len(self._market.producers), chains.shape[1]
        own = {key: np.zeros(shape) for key in ("wind", "contract", "contract_price")}
        for i, wind in self._winds.items():
            own["wind"][:, i] = self._expected(wind, day, chains)
        for (key, i), contract in self._contracts.items():
            own[key][:, i] = contract[chains[0]]
        plants = self.plants(day, day.periods)
        rounds = tuple(
            Conditions(plants, self.calendar.hours, *arrays)
            for arrays in zip(intercept, slope, *own.values(), strict=True)
        )
        return self.as_outlook(day, rounds)

    def as_outlook(self, day: Day, rounds: tuple[Conditions, ...]) -> Outlook:
        days = self.calendar.day_numbers[self.calendar.chains(day, len(rounds))[:, -1]]
        times = self.calendar.times[day.periods].tz_convert(self._market.timezone)
        return Outlook(rounds, times, (True, *(np.diff(days) == 1).tolist()))

    def plants(self, day: Day, periods: slice) -> tuple[Producer, ...]:
        """In some periods `around` the day, as they are known or expected at its gate closure."""
        if not self.plants_vary:
            return self.timeline.actual.producers
        return self.known(day).actual.take(np.r_[periods] - self.around(day).start).producers

    def around(self, day: Day) -> slice:
        """The periods of the week up to this day, and of the next, which stores and starts heed."""
        if not day.periods.start:
            return day.periods
        days, numbers = self.calendar.days, self.calendar.day_numbers
        today, last_round = numbers[day.periods.start], self.calendar.previous[day.periods].min()
        first = min(max(today - _DAYS_BEHIND, 0), numbers[last_round])
        return slice(days[first].periods.start, days[today + 1].periods.stop)

    def known(self, day: Day) -> Timeline:
        """The periods `around` a day at its gate closure: the past as it was, then forecasts."""
        if self._latest is None or self._latest[0] != day:
            self._latest = day, self._at_gate(day, self.around(day))
        return self._latest[1]

    def so_far(self) -> Timeline:
        """All the market's days, as they are known when the bids for `tomorrow` are due."""
        return self._at_gate(self.tomorrow, slice(0, self.tomorrow.periods.start))

    def sources(self, days: list[Day]) -> dict[str, str]:
        """For each series that changes, which forecast serves on these days."""
        periods = np.r_[tuple(day.periods for day in days)]
        sources = {}
        for field, each in self._quantities().items():
            given = int(np.isfinite(each.given[0][periods]).sum()) if each.given else 0
            if given == len(periods):
                sources[field] = each.source
            elif given:
                sources[field] = (
                    f"{each.source} in {given} of {len(periods)} periods, else built-in"
                )
            elif each.given:
                sources[field] = f"built-in, as {each.source} has no value then"
            elif np.ptp(each.actual):
                name = "availability" if field.endswith(".availability") else field
                sources[name] = (
                    "the last known value" if each.rule is BuiltIn.latest else "built-in"
                )
        if self.tomorrow in days:
            sources |= dict.fromkeys(self._repeated, "as on the last day of its type")
        return sources

    def _quantities(self) -> dict[str, _Quantity]:
        """All that is forecast, by field."""
        demand = {f"demand.{key}": each for key, each in self._of_demand.items()}
        winds = {field_of(self._market.producers[i], "wind"): w for i, w in self._winds.items()}
        return demand | winds | self._of_plants

    def _at_gate(self, day: Day, periods: slice) -> Timeline:
        market, positions = self._market, np.r_[periods]
        values: Values = {}
        for field, each in self._quantities().items():
            known = self._known(each, day)
            ahead = self._expected(each, day, np.arange(known, periods.stop)[None])[0]
            values[field] = np.append(each.actual[periods.start : known], ahead)
        if "demand.fixed" in values:
            values["demand.fixed"] = values["demand.fixed"].clip(min=0)
        for (key, i), contract in self._contracts.items():
            signed = np.minimum(positions, day.periods.stop - 1)
            values[field_of(market.producers[i], key)] = contract[signed]
        for p in market.producers:
            if (least := field_of(p, "min_output")) in values:
                most = values.get(field_of(p, "max_output"), np.inf)
                values[least] = np.minimum(values[least], most)
        length = pd.Timedelta(hours=self.calendar.hours)
        calendar = Calendar(self.calendar.times[periods], length, market.timezone, market.day_types)
        stores = tuple(self._store(store, periods) for store in market.storage)
        with located(f"in the forecast for {day.date}"):
            return self.timeline.with_values(
                market.model_copy(update={"storage": stores}), calendar, values
            )

    def _store(self, store: Storage, periods: slice) -> Storage:
        """With these periods' part of the way from its initial energy to its final one."""
        whole, ends = (0, self.tomorrow.periods.start), (store.initial_energy, store.energy_to_keep)
        first, last = np.interp([periods.start, periods.stop], whole, ends).tolist()
        return store.model_copy(update={"initial_energy": first, "final_energy": last})

    def _known(self, quantity: _Quantity, day: Day) -> int:
        """The number of its periods that are known at the day's gate closure."""
        return self.gate(day) if quantity.metered else day.periods.start

    def _expected(self, quantity: _Quantity, day: Day, chains: np.ndarray) -> np.ndarray:
        if known := self._known(quantity, day):
            values = quantity.rule(self._built_in, quantity.actual[:known], chains)
        else:  # nothing comes before the first day, which is only a warm-up
            periods = np.arange(day.periods.stop)
            if quantity.metered:  # the next day's bids look back to this one's
                periods = np.minimum(periods, self.gate(self.calendar.days[1]) - 1)
            values = np.tile(quantity.actual[periods], (len(chains), 1))
        if quantity.reach is not None:
            chains = np.minimum(chains, day.periods.start + quantity.reach - 1)
        leads = self.calendar.day_numbers[chains] - self.calendar.day_numbers[day.periods.start]
        for lead, given in enumerate(quantity.given):
            values = np.where((leads == lead) & np.isfinite(given[chains]), given[chains], values)
        return values

    def _demand_quantities(self) -> dict[str, _Quantity]:
        timeline, demand = self.timeline, self._demand
        actual, now = {key: self._actual(f"demand.{key}") for key in demand.series}, timeline.actual
        if demand.intercept is not None:
            fixed = {"fixed": actual["fixed"]} if "fixed" in actual else {}
            intercept = now.intercept - now.slope * fixed.get("fixed", 0.0)
            actual = {"intercept": intercept, "slope": now.slope, **fixed}
        quantities = {key: _Quantity(values) for key, values in actual.items()}
        for key, forecast in demand.forecasts.items():
            field = f"demand.{key}_forecast"
            given = self._given(forecast, field)
            if key == "load":
                self._require(given <= 0, "must be positive", field)
            quantities[key] = _Quantity(actual[key], (given,), field)
        return quantities

    def _plant_quantities(self) -> Iterator[tuple[str, _Quantity]]:
        """The limits of a unit without fuel or on/off decisions are taken to follow the weather."""
        rules = {}
        for p in self._market.producers:
            renewable = p.fuel is None and not p.has_commitment
            for key in p.series:
                by_weather = renewable and key in LIMITS
                rules[field_of(p, key)] = BuiltIn.renewable if by_weather else BuiltIn.latest
        prices = (f for f in self.timeline.series if f.startswith(("fuels.", "carbon_price")))
        for field, rule in (rules | dict.fromkeys(prices, BuiltIn.latest)).items():
            yield field, _Quantity(self._actual(field), metered=True, rule=rule)

    def _actual(self, field: str) -> np.ndarray:
        return self.timeline.values(self.timeline.series[field], field)

    def _wind(self, i: int, producer: Producer) -> _Quantity:
        wind = _Quantity(self.timeline.actual.wind[i], metered=True, rule=BuiltIn.weather)
        if producer.forecast_reach is not None:
            wind = replace(wind, reach=max(1, int(producer.forecast_reach / self.calendar.hours)))
        if isinstance(producer.wind, SyntheticWind):
            # A day more than the leads, for one of 25 hours.
            days = len(self.timeline.calendar.days) + len(producer.wind.forecast_skill) + 1
            periods = self.calendar.days[min(days, len(self.calendar.days)) - 1].periods.stop
            rows = self.timeline.synthetic_wind(producer, periods)[1:]
            rest = np.full((len(rows), len(self.calendar.times) - periods), np.nan)
            return replace(wind, given=tuple(np.hstack([rows, rest])), source="synthetic forecast")
        given = []
        for field, _ in forecasts_of(producer):
            given.append(self._given(self.timeline.series[field], field))
            self._require(given[-1] < 0, "must not be negative", field)
        return replace(wind, given=tuple(given), source=field_of(producer, "wind_forecast"))

    def _signed(self, key: str, producer: Producer) -> np.ndarray:
        """A day's contract is known in advance. Past the end of its series, it stays as it was."""
        field = field_of(producer, key)
        values = self._given(self.timeline.series[field], field)
        if np.isnan(values[self.tomorrow.periods]).any():
            self._repeated.append(field)
        return np.where(np.isnan(values), values[self.calendar.previous], values)

    def _given(self, series: Series, field: str) -> np.ndarray:
        return where_known(self.timeline.read(series, field), self.calendar.times, field)

    def _require(self, broken: np.ndarray, rule: str, field: str) -> None:
        if broken.any():
            when = self.calendar.times[broken.argmax()].tz_convert(self._market.timezone)
            raise InputError(f"{rule}, but is not at {when:%Y-%m-%d %H:%M}", field)


def gate(calendar: Calendar, day: Day) -> int:
    """The number of periods that have passed when the day's bids are due."""
    if not day.periods.start:
        return 0
    eve = calendar.days[calendar.day_numbers[day.periods.start - 1]].periods
    return eve.start + int((calendar.slots[eve] * calendar.hours < GATE_CLOSURE).sum())


def _extended(calendar: Calendar, market: Market) -> Calendar:
    length = pd.Timedelta(hours=calendar.hours)
    end = midnight(calendar.days[-1].date + dt.timedelta(_DAYS_AHEAD), market.timezone)
    times = pd.date_range(calendar.times[0], end, freq=length, inclusive="left")
    extended = Calendar(times, length, market.timezone, market.day_types)
    if (tomorrow := extended.days[len(calendar.days)]).warm_up:
        # There is no earlier day of its type, so it looks back to the day before.
        daily = Calendar(times, length, market.timezone, "single")
        extended.previous[tomorrow.periods] = daily.previous[tomorrow.periods]
    return extended
