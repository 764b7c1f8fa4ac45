"""The rounds of the real market, rebuilt from the little that a producer sees of them."""

import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...clearing.pool import Round, crossing_price, demand_price, responsiveness
from ...data.errors import InputError
from ...data.periods.outlook import Conditions
from ...data.periods.timeline import Timeline
from ...data.reading import where_known
from ...data.series import Series
from ...formulations.models.rules import FLATTEST
from ..scenarios.scenario import Scenario
from .gaps import TimelineAtGate

_VERTICAL = 1e9  # the slope of a demand line that stands for a given total
_TOLERATED = 0.01  # of the load, that the producers cannot account for


@dataclass(frozen=True)
class Observed:
    """Arrays are shaped (period) or (producer, period), with NaN for what was not seen."""

    competition: str
    conditions: Conditions
    """As traded: the wind is the forecast."""
    hidden: list[int]
    """The producers of which only the total is known."""
    output: np.ndarray
    slopes: np.ndarray
    load: np.ndarray
    price: np.ndarray
    complete: np.ndarray

    def take(self, periods: np.ndarray | slice) -> Self:
        names = ("output", "slopes", "load", "price", "complete")
        arrays = {name: getattr(self, name)[..., periods] for name in names}
        return replace(self, conditions=self.conditions.take(periods), **arrays)

    def round(self) -> Round:
        now, output = self.conditions, self.output.copy()
        if self.hidden:
            shares = self._shares()
            left_over = self._rest - shares.sum(axis=0)
            output[self.hidden] = shares + left_over / len(self.hidden)
        low, high = now.column("min_output"), now.column("max_output")
        thermal = np.maximum(output - now.wind, np.minimum(low, output))
        wind, none = output - thermal, np.zeros(output.shape)
        curtailed = (now.wind - wind) * now.column("curtail")
        price = np.broadcast_to(self.price, output.shape)
        if self.competition == "cournot":
            return Round(output, price, thermal, wind, curtailed, none, none)
        slopes = np.where(np.isnan(self.slopes), _revealed(now, price, thermal), self.slopes)
        response = responsiveness(now, 1 / slopes, thermal.clip(low, high), low, high)
        return Round(slopes, price, thermal, wind, curtailed, response, none)

    @property
    def unexplained(self) -> np.ndarray:
        """The load that the producers cannot have sold, within their limits."""
        return self._rest - (self._shares().sum(axis=0) if self.hidden else 0.0)

    @property
    def _rest(self) -> np.ndarray:
        return self.load - np.nansum(self.output, axis=0)

    def _shares(self) -> np.ndarray:
        """Hidden producers share the rest so that their marginal profits would be equal."""
        now, hidden = self.conditions, self.hidden
        linear, quadratic, low, high = (
            now.column(name)[hidden]
            for name in ("linear_cost", "quadratic_cost", "min_output", "max_output")
        )
        wind, impact = now.wind[hidden], now.slope * (self.competition == "cournot")
        lines = linear + impact * wind, quadratic + impact
        total = replace(
            now, intercept=_VERTICAL * self._rest, slope=np.full(wind.shape[1], _VERTICAL)
        )
        level = crossing_price(total, wind.sum(axis=0), *lines, low, high)
        return wind + np.clip((level - lines[0]) / lines[1], low, high)


def observe(scenario: Scenario, producer: str, timeline: Timeline | None = None) -> Observed:
    market, history = scenario.market, scenario.history
    timeline = timeline or TimelineAtGate(market)
    if market.demand is None or market.network is not None:
        raise InputError("history is read for a pool, not a grid; leave the network out", "network")
    if history is None:
        raise InputError("is required: give the producer's observed output", "history")
    names = [each.name for each in market.producers]
    for i in timeline.actual.units(producer):
        if names[i] not in history.output:
            raise InputError(f"has nothing for {names[i]}, which is the bidder's", "history.output")

    def values(series: Series, field: str) -> np.ndarray:
        return where_known(timeline.read(series, field), timeline.calendar.times, field)

    def by_producer(given: dict[str, Series], field: str) -> np.ndarray:
        return np.array([values(given.get(name, np.nan), f"{field}.{name}") for name in names])

    first, *others = (timeline.traded(d, timeline.outlook(d, 1)) for d in timeline.calendar.days)
    now, output = first.join(others), by_producer(history.output, "history.output")
    slopes = by_producer(history.slope, "history.slope")
    hidden = [i for i, name in enumerate(names) if name not in history.output]
    price = None if history.price is None else values(history.price, "history.price")
    if history.load is not None:
        load = values(history.load, "history.load")
    elif market.demand.load is not None:
        load = values(timeline.series["demand.load"], "demand.load")
        price = values(timeline.series["demand.price"], "demand.price") if price is None else price
    elif not hidden:
        load = output.sum(axis=0)
    else:
        raise InputError("is required, as the demand has no load series", "history.load")
    price = demand_price(now, load) if price is None else price
    complete = np.isfinite(np.delete(output, hidden, axis=0).sum(axis=0) + load + price)
    observed = Observed(scenario.competition, now, hidden, output, slopes, load, price, complete)
    _check(observed, scenario)
    return observed


def _check(observed: Observed, scenario: Scenario) -> None:
    timeline = scenario.market.timeline
    if not observed.complete.any():
        days = timeline.calendar.days
        cause = f"has no period with all its values from {days[0].date} to {days[-1].date}"
        raise InputError(cause, "history")
    for broken, field, rule in (
        ((observed.output < 0).any(axis=0), "output", "is negative"),
        ((observed.slopes <= 0).any(axis=0), "slope", "is not positive"),
        (
            np.nansum(observed.output, 0) > (1 + _TOLERATED) * observed.load,
            "output",
            "is above the load",
        ),
    ):
        if broken.any():
            when = timeline.local_times[broken.argmax()]
            raise InputError(f"{rule} at {when:%Y-%m-%d %H:%M}", f"history.{field}")
    seen = observed.take(observed.complete)
    if (periods := int((np.abs(seen.unexplained) > _TOLERATED * seen.load).sum())) > 0:
        warnings.warn(
            f"history: in {periods:,} of {len(seen.load):,} periods the producers cannot have sold "
            "the observed load within their limits; they should cover the whole market",
            stacklevel=2,
        )


def _revealed(now: Conditions, price: np.ndarray, thermal: np.ndarray) -> np.ndarray:
    """slope = (price - linear_cost) / thermal output. An idle plant is taken to bid its cost."""
    markup, cost = price - now.column("linear_cost"), now.column("quadratic_cost")
    slopes = np.maximum(markup / np.maximum(thermal, 1e-9), FLATTEST * cost)
    return np.where((markup > 0) & (thermal > 1e-9), slopes, cost)
