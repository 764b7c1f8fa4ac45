"""A firm's plants in each scenario, written with the blocks of network clearing.

Every variable is a matrix of periods by elements: the first scenario's plants, then the next one's.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from ...data.grid import Case, Network, Offer, Storage
from ...data.grid.fields import by_period
from ...data.supply.segments import require_stated_costs
from ...data.trading.prospect import Prospect
from ..fleet.market_case import offers_of
from ..network import blocks
from ..network.arrays import case_arrays, committed_offers, least_load, min_periods
from ..network.auction import wind_offer
from ..network.declaration import Declaration
from .operation import Operation, State

_CHORDS = 20  # of a quadratic cost, which is then overstated by at most 1 / 1600 of it at full load


@dataclass(frozen=True)
class Plants:
    declared: Declaration
    prospect: Prospect
    offers: tuple[Offer, ...]
    """Of one scenario. A producer's wind is an offer of its own."""
    overstated_cost: float
    """The most by which steps in place of a quadratic cost overstate a scenario's cost."""

    @property
    def one_way(self) -> np.ndarray:
        """Periods by stores: where one that has losses may not charge and discharge at once."""
        today = np.arange(len(self.prospect.prices))[:, None] < len(self.prospect.times)
        wasteful = [
            store.charge_efficiency * store.discharge_efficiency < 1 and not store.simultaneous
            for store in self.declared.case.storage
        ]
        return today & np.array(wasteful, bool)

    @property
    def delivered(self) -> cp.Expression:
        """MW, by period and scenario."""
        terms = [self._by_scenario(power) for power, _ in self.declared.injections]
        return sum(terms[1:], terms[0])

    def cost(self, weights: np.ndarray) -> cp.Expression:
        """By scenario: each period's cost per hour, times its weight."""
        named = cp.Constant(weights, "weight")
        terms = [self._by_scenario(named @ cost) for cost in self.declared.costs]
        return sum(terms, cp.Constant(np.zeros(self.prospect.prices.shape[1])))

    def variable(self, kind: str, name: str) -> cp.Expression:
        """One plant's or store's values, by period and scenario."""
        names = self.names(kind)
        return self.declared.variables[kind][:, names.index(name) :: len(names)]

    def names(self, kind: str) -> Sequence[str]:
        names = self.declared.elements.get(kind, [])
        return names[: len(names) // self.prospect.prices.shape[1]]

    def range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most MW that they might deliver, by period and scenario."""
        case, (periods, count) = self.declared.case, self.prospect.prices.shape

        def total(assets: Sequence[object], field: str) -> np.ndarray:
            values = by_period(assets, field, periods)
            return values.reshape(periods, count, len(assets) // count).sum(axis=2)

        least = total(case.offers, "min_output") - total(case.storage, "max_charge")
        return least, total(case.offers, "capacity") + total(case.storage, "power")

    def prohibitive_price(self) -> float:
        """Per MWh: more than any plant could save by leaving a sale undelivered."""
        costs = [np.abs(self.prospect.prices).max()]
        for offer in self.offers:
            least = (
                np.max(offer.min_load) or np.max(offer.capacity) or 1
            ) * self.prospect.plants.hours
            dearest = np.abs(offer.marginal_cost(np.asarray(offer.capacity))).max()
            costs.append(dearest + np.max(offer.start_cost) / least)
        return 1 + 10 * float(max(costs))

    def operation(self) -> Operation:
        """What the solved model has the plants do in the periods that are bid for."""
        periods, scenarios = len(self.prospect.times), self.prospect.prices.shape[1]

        def solved(kind: str) -> np.ndarray:
            if kind not in self.declared.variables:
                return np.zeros((0, periods, scenarios))
            values = self.declared.variables[kind].value[:periods].round(7) + 0.0
            return values.reshape(periods, scenarios, -1).transpose(2, 0, 1)

        return Operation(
            dict(zip(self.names("output"), solved("output"), strict=True)),
            dict(zip(self.names("on"), solved("on").round(), strict=True)),
            dict(zip(self.names("energy"), solved("discharge") - solved("charge"), strict=True)),
            dict(zip(self.names("energy"), solved("energy"), strict=True)),
        )

    def _by_scenario(self, values: cp.Expression) -> cp.Expression:
        count = self.prospect.prices.shape[1]
        if values.shape[-1] == count:
            return values
        ones = sparse.kron(sparse.eye_array(count), np.ones((values.shape[-1] // count, 1)))
        return values @ cp.Constant(ones.tocsr(), "in_scenario")


def plants_in(prospect: Prospect, state: State) -> Plants:
    require_stated_costs(prospect.plants)
    offers = tuple(_offers(prospect, state))
    case = _case(prospect, offers, state)
    was_on = [state.was_on[unit.name] for unit in committed_offers(case)]
    arrays = case_arrays(case, np.transpose(was_on) if was_on else None)
    _allow_for_surprises(arrays, case, prospect)
    curvature = arrays["quadratic_cost"]
    if chords := curvature.any() and bool(was_on or case.storage):
        arrays["quadratic_cost"] = np.zeros_like(curvature)
    given = {
        name: cp.Constant(np.where(np.isfinite(values), values, 0.0), name)
        for name, values in arrays.items()
        if values.size
    }
    m = Declaration(case, arrays, SimpleNamespace(**given), {}, {})
    if offers:
        for block in (blocks.offers, blocks.steps, blocks.commitment, blocks.minimum_times):
            block(m)
        if m.finite("ramp").any():
            blocks.ramps(m)
        _energy_budgets(m, prospect)
    overstated = _chords(m, curvature) / prospect.prices.shape[1] if chords else 0.0
    blocks.storage(m)
    return Plants(m, prospect, offers, overstated)


def _energy_budgets(m: Declaration, prospect: Prospect) -> None:
    budgets = {producer.name: producer.energy_budget for producer in prospect.plants.producers}
    names = m.elements["output"]
    limits = np.array([budgets.get(name) for name in names], float)  # NaN where there is none
    if np.isnan(limits).all():
        return
    days = prospect.days - prospect.days[0]
    hours = sparse.csr_array((np.full(len(days), m.case.period_hours), (days, range(len(days)))))
    share = np.ones(hours.shape[0])
    if len(days) > len(prospect.times):  # the look-ahead may end within a day
        share[-1] = min(hours.sum(axis=1)[-1] / 24, 1)
    budget = cp.Constant(np.outer(share, np.nan_to_num(limits)), "energy_budget")
    energy = cp.Constant(hours, "hours_in_day") @ m.variables["output"]
    m.require("energy_budget", energy <= budget, names, ~np.isnan(limits))


def _chords(m: Declaration, curvature: np.ndarray) -> float:
    """A quadratic cost as rising steps, so that a model with decisions stays linear.

    Gives the most by which that overstates all costs.
    """
    curved = np.flatnonzero(curvature.any(axis=0))
    offers = [m.case.offers[column] for column in curved]
    width = by_period(offers, "capacity", len(curvature)).repeat(_CHORDS, axis=1) / _CHORDS
    middle = width * np.tile(np.arange(_CHORDS) + 0.5, len(offers))
    chords = [offer for offer in offers for _ in range(_CHORDS)]
    along = m.variable("along_chord", chords, bounds=(0, width))
    slope = cp.Constant(curvature[:, curved].repeat(_CHORDS, axis=1) * middle, "chord_slope")
    m.costs.append(cp.multiply(slope, along))
    of_offer = cp.Constant(sparse.kron(sparse.eye_array(len(offers)), np.ones((_CHORDS, 1))), "of")
    names = [offer.name for offer in offers]
    m.require("chords", along @ of_offer == m.variables["output"][:, curved], names)
    return float((curvature[:, curved] * width[:, ::_CHORDS] ** 2).sum() / 8 * m.case.period_hours)


def _case(prospect: Prospect, offers: Sequence[Offer], state: State) -> Case:
    """Unchecked, as its parts have been checked, and its names repeat in each scenario."""
    plants, (periods, count) = prospect.plants, prospect.prices.shape
    winds = {wind_offer(p): (p, w) for p, w in zip(plants.producers, prospect.wind, strict=True)}

    def in_scenario(offer: Offer, scenario: int) -> Offer:
        if offer.name not in winds:
            return offer
        producer, wind = winds[offer.name]
        least = 0.0 if producer.curtail else wind[:, scenario]
        return offer.model_copy(update={"min_output": least, "max_output": wind[:, scenario]})

    stores = [_from_state(store, state, periods * plants.hours) for store in plants.storage]
    case = Case.model_construct(
        network=Network(buses=("system",)),
        offers=tuple(in_scenario(offer, s) for s in range(count) for offer in offers),
        storage=tuple(stores) * count,
        period_hours=plants.hours,
    )
    vars(case)["periods"] = pd.RangeIndex(periods)
    return case


def _from_state(store: Storage, state: State, hours: float) -> Storage:
    energy = min(max(state.energy[store.name], 0), store.energy)
    reachable = energy + store.max_charge * store.charge_efficiency * hours
    final = min(store.energy_to_keep, reachable)
    return store.model_copy(
        update={"bus": "system", "initial_energy": energy, "final_energy": final}
    )


def _offers(prospect: Prospect, state: State) -> Iterator[Offer]:
    loads = {producer.name: producer.min_load for producer in prospect.plants.producers}
    for offer in offers_of(prospect.plants):
        # Its whole minimum load, even if an outage leaves less than that in all these periods.
        offer = offer.model_copy(update={"min_load": loads.get(offer.name, 0.0)})
        if offer.name in state.output and math.isfinite(offer.ramp):
            reachable = _within_reach(offer, prospect, np.arange(len(prospect.prices)))
            output = float(np.clip(state.output[offer.name], *reachable))
            offer = offer.model_copy(update={"initial_output": output})
        yield offer


def _within_reach(offer: Offer, prospect: Prospect, periods: np.ndarray) -> tuple[float, float]:
    """The outputs from which a ramp leads into the limits of the `periods` that follow."""
    least, most = (
        by_period([offer], field, len(prospect.prices))[periods, 0]
        for field in ("min_output", "capacity")
    )
    reach = offer.ramp * prospect.plants.hours * np.arange(1, len(periods) + 1)
    before_stop = max(offer.min_load - reach[0], 0)
    most = np.where(most < least_load(np.asarray(offer.min_load), least, most), before_stop, most)
    lowest = np.max(least - reach)
    return (0.0 if lowest <= before_stop else lowest), np.min(most + reach)


def _allow_for_surprises(arrays: dict[str, np.ndarray], case: Case, prospect: Prospect) -> None:
    """A day's outages are not known on its eve, so they override ramps and minimum times from it.

    A plan of many days gets the same freedom at each midnight, or daily plans could beat it.
    """
    days = prospect.days[: len(prospect.times)]
    for midnight in np.flatnonzero(np.diff(days, prepend=-1)):
        if "started_earlier" in arrays:
            ahead = np.arange(len(prospect.days) - midnight)[:, None]
            out = (arrays["load_range"][midnight:] < 0) & (prospect.days == days[midnight])[
                midnight:, None
            ]
            stopped = np.logical_or.accumulate(out) & (ahead + 1 < min_periods(case, "min_up"))
            arrays["started_earlier"][midnight:][stopped] = -1.0 if midnight else 0.0
        for column, offer in enumerate(case.offers if midnight else ()):
            if math.isfinite(offer.ramp):
                low, high = _within_reach(offer, prospect, np.flatnonzero(days == days[midnight]))
                eve = by_period([offer], "capacity", len(prospect.days))[midnight - 1, 0]
                least = max(arrays["min_output"][midnight - 1, column], 0)
                arrays["ramp"][midnight, column] += max(eve - high, low - least, 0)
