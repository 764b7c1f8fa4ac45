"""The true merit order of a pool: each period cleared by itself, for many periods at once.

Where several prices would do, the lowest holds. Offers at one price share in proportion to their
size, so entering a plant as two halves changes nothing. At the cap, the rest of the load goes
unserved. At the floor, plants stop if they can, and must-run output is then spilled pro rata.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from types import MappingProxyType
from typing import Self

import numpy as np

from ..data.errors import require_known
from ..data.periods.outlook import Conditions
from ..data.supply.curve import Curve, Numbers, share
from ..data.supply.segments import Segments, around, blocks, require_stated_costs, shared
from ..solvers.status import SolveError

Offers = Mapping[str, Curve]
"""By firm. Any other name stands for more supply, such as the net output of stores."""

_AT_COST: Offers = MappingProxyType({})


@dataclass(frozen=True)
class Cleared:
    """Arrays are shaped (period) or (producer, period), and power is in MW."""

    price: np.ndarray
    load: np.ndarray
    """What was served."""
    unserved: np.ndarray
    """What buyers wanted beyond that, at the price cap."""
    spilled: np.ndarray
    """Must-run output that found no buyer at the price floor. Outputs are what is left."""
    thermal: np.ndarray
    wind: np.ndarray
    sold: dict[str, np.ndarray]
    """By the name of each offer."""

    @cached_property
    def output(self) -> np.ndarray:
        return self.thermal + self.wind

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after another in time."""
        names = [field.name for field in fields(cls) if field.name != "sold"]
        arrays = {name: np.hstack([getattr(part, name) for part in parts]) for name in names}
        sold = {name: np.hstack([part.sold[name] for part in parts]) for name in parts[0].sold}
        return cls(**arrays, sold=sold)


class MeritOrder:
    """Offers against demand, between the price floor and the cap.

    Where several prices balance a period, it takes the lowest. Offers that tie at the price share
    the load in proportion to their size, and a firm makes what it sells at least cost.
    Commitment, storage, ramps, budgets and the grid play no part: see `features.MERIT_ORDER`.
    """

    def __init__(self, now: Conditions) -> None:
        require_stated_costs(now)
        self.now = now
        self._segments = Segments.of(now)
        self._groups: dict[tuple[int, ...], tuple[Segments, Curve]] = {}

    def cost(self, firm: str) -> Curve:
        """Its marginal cost, with its wind at no cost."""
        return self._group(self._units(firm))[1]

    def offer(self, firm: str, markup: Numbers) -> Curve:
        """Marginal cost + markup * (output - contract). The markup stops at the price cap."""
        contract = self._of_firm(self.now.contract, firm)
        return self.cost(firm).marked_up(markup, contract, self.now.price_cap)

    def clear(self, offers: Offers = _AT_COST) -> Cleared:
        """Firms that have no offer sell at cost."""
        rest = self._rest(offers)
        curves = [self._group(rest)[1], *offers.values()]
        demand = self._demand(curves)
        price = _within_limits(self.now, Curve.total(curves).balancing_price(demand))
        volumes, bought, spilled = _trades(self.now, price, curves, demand)
        sold = dict(zip(offers, volumes[1:], strict=True))
        firms = self.now.firms
        groups = [(rest, volumes[0]), *((firms[n], mw) for n, mw in sold.items() if n in firms)]
        thermal, wind = np.zeros((2, *self.now.wind.shape))
        for units, volume in groups:
            segments, cost = self._group(units)
            thermal[units], wind[units] = np.split(
                segments.dispatch(volume, cost.price_at(volume)), 2
            )
        short = price >= self.now.price_cap
        load = np.where(short, np.minimum(volumes.sum(axis=0), bought), bought)
        return Cleared(price, load, bought - load, spilled, thermal, wind, sold)

    def facing(self, firms: Sequence[str]) -> tuple[Curve, Curve]:
        """What these firms face together: all others' supply at cost, and demand."""
        supply = self._group(self._rest(firms))[1]
        return supply, self._demand([supply, *map(self.cost, firms)])

    def profit(self, firm: str, price: np.ndarray, volume: np.ndarray) -> np.ndarray:
        """Per hour, from selling `volume` at `price`: after contracts, but before fixed costs."""
        now, cost = self.now, self.cost(firm)
        plants = [now.producers[i] for i in self._units(firm)]
        must_run = sum(plant.variable_cost(plant.min_output) for plant in plants)
        kept = share(volume, cost.volumes[:, 0]).clip(0.0, 1.0)
        settled = self._of_firm(now.contract * (now.contract_price - price), firm)
        return price * volume + settled - kept * must_run - cost.area(volume)

    def _units(self, firm: str) -> list[int]:
        require_known(firm, self.now.firms, "firm")
        return self.now.firms[firm]

    def _of_firm(self, values: np.ndarray, firm: str) -> np.ndarray:
        return values[self._units(firm)].sum(axis=0)

    def _rest(self, named: Sequence[str] | Offers) -> list[int]:
        return [i for firm, units in self.now.firms.items() if firm not in named for i in units]

    def _group(self, units: list[int]) -> tuple[Segments, Curve]:
        if (key := tuple(units)) not in self._groups:
            segments = self._segments.of_producers(units)
            self._groups[key] = segments, segments.curve()
        return self._groups[key]

    def _demand(self, supply: Sequence[Curve]) -> Curve:
        """As negative volumes, down to the price at which buyers would take all of `supply`."""
        now, fixed = self.now, self.now.load_at(np.inf)
        if not now.has_line:
            return Curve.fixed(-fixed)
        offered = sum(np.abs(curve.volumes[:, -1]) for curve in supply)
        loads = np.column_stack([now.load_at(now.price_cap) + offered + 1, fixed])
        return Curve(now.intercept[:, None] - now.slope[:, None] * loads, -loads)


def clear_merit_order(now: Conditions, markups: Mapping[str, Numbers] | None = None) -> Cleared:
    """Any number of periods in little memory, with some firms' costs marked up."""
    parts = []
    for periods in blocks(now):
        order = MeritOrder(now.take(periods))
        offers = {
            firm: order.offer(firm, np.broadcast_to(markup, now.slope.shape)[periods])
            for firm, markup in (markups or {}).items()
        }
        parts.append(order.clear(offers))
    return Cleared.joined(parts)


def _within_limits(now: Conditions, balancing: np.ndarray) -> np.ndarray:
    price = balancing.clip(now.price_floor, now.price_cap)
    if np.isfinite(price).all():
        return price
    if np.isneginf(price).any():
        cause = "more must run than buyers take; set price_floor to spill the rest"
    else:
        load = now.load_at(np.inf)[price.argmax()]
        cause = f"a fixed load of {load:,.0f} MW is above what is offered; set price_cap to shed it"
    raise SolveError(f"infeasible: {cause}", "infeasible")


def _trades(
    now: Conditions, price: np.ndarray, supply: Sequence[Curve], demand: Curve
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each curve sells at the price, what buyers want, and what is spilled."""
    lowest, highest = around(price)
    curves = [*supply, demand]
    low = np.array([curve.volumes_at(lowest)[0] for curve in curves])
    high = np.array([curve.volumes_at(highest)[1] for curve in curves])
    floored = price <= now.price_floor
    for row, curve in zip(low, supply, strict=False):  # offers below the floor tie at it
        row[floored] = curve.volumes[floored, 0]
    volumes = shared(0.0, low, high)
    spilled = np.where(floored, low.sum(axis=0).clip(min=0), 0.0)
    selling = volumes[:-1].clip(min=0)
    return volumes[:-1] - selling * share(spilled, selling.sum(axis=0)), -volumes[-1], spilled
