"""A market's daily auction on its network: bids become a `Case`, which the network model clears."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import cvxpy as cp
import numpy as np

from ...data.grid import Case, Load, Offer
from ...data.grid.fields import by_period
from ...data.periods.outlook import Conditions, GridConditions
from ...data.plants.producer import Producer
from ...solvers.status import SolveError
from ..plant import window
from ..pool import Midnight, Round, clear_quantities, responsiveness
from .model import NetworkModel
from .power_flow import PowerFlow, at_buses
from .result import NetworkResult

NOTICEABLE = 1e-4
"""Smaller quantities (MW) and differences of price are the solver's rounding."""
CONGESTED = 0.005
"""The least shadow price that counts. A line that is only just full shows a trace of one."""
_FAR = 10  # times the load at a price of zero: more than any supply function sells


@dataclass(frozen=True)
class GridRound(Round):
    """A day cleared on a network. `price` is that of each producer's bus."""

    bus_price: np.ndarray
    """Shaped (bus, period)."""
    flow: np.ndarray
    line_price: np.ndarray
    """Both are shaped (line or link, period). The price has the sign of the flow it holds back."""
    consumption: np.ndarray
    elastic: np.ndarray
    shed: np.ndarray
    """Shaped (load, period): all that was bought, the part along the line, and what was refused."""

    @classmethod
    def blank(cls, now: Conditions) -> Self:
        grid = grid_of(now)
        buses, branches = len(grid.network.buses), len(grid.network.lines + grid.network.links)
        rows = [len(now.producers)] * len(fields(Round))
        rows += [buses, branches, branches, *[len(grid.names)] * 3]
        return cls(*(np.zeros((count, len(now.slope))) for count in rows))

    @property
    def congested(self) -> np.ndarray:
        return np.abs(self.line_price) > CONGESTED


class GridAuction:
    """Clears one market again and again, with one network model for each length of day."""

    def __init__(self) -> None:
        self._models: dict[tuple[int, int], NetworkModel] = {}

    def clear_quantities(self, now: Conditions, bids: np.ndarray, before: Midnight) -> GridRound:
        """A bid is first cut to what the plant can deliver, as in a pool.

        It is then an offer at the price floor. What the grid cannot carry is cut: thermal output
        first, down to `min_output`, and then wind that may be curtailed. A plant with a ramp offers
        less in the periods around a cut, to follow it, unless fixed load needs that power. A ramp
        across midnight may be broken too.
        """
        offered = clear_quantities(now, bids, before)
        result = self.solve(quantity_case(now, offered.bids))
        while True:
            cut, flow = _cuts(result, slice(None))
            thermal = np.maximum(offered.thermal - cut, now.column("min_output"))
            plants = zip(now.producers, thermal, strict=True)
            smooth = np.array([under_ramp(plant, most, now.hours) for plant, most in plants])
            if not (too_steep := thermal - smooth > NOTICEABLE).any():
                break
            less = replace(offered, thermal=np.where(too_steep, smooth, offered.thermal))
            try:
                result, offered = self.solve(quantity_case(now, less.output)), less
            except SolveError as error:
                if error.reason != "infeasible":
                    raise
                break
        spilt = cut - (offered.thermal - thermal)
        wind, curtailed = offered.wind - spilt, offered.curtailed + spilt
        carried = replace(offered, thermal=thermal, wind=wind, curtailed=curtailed)
        return on_grid(now, carried, result, flow)

    def clear_supply_functions(
        self, now: Conditions, slopes: np.ndarray, before: Midnight
    ) -> GridRound:
        """As in a pool, periods clear in order, each within the ramp limits left by the last."""
        budgets = {p.name: p.energy_budget for p in now.producers if p.energy_budget is not None}
        imposed, first = plant_limits(now), -1
        while True:  # the first period that breaks a ramp limit gets it, and the day clears again
            result = self.solve(supply_function_case(now, slopes, imposed), budgets)
            thermal = result.output.to_numpy().T[: len(slopes)]
            limits = ramp_windows(now, thermal, before)
            low, high = limits.swapaxes(0, 1)
            broken = (thermal < low - NOTICEABLE) | (thermal > high + NOTICEABLE)
            broken[:, : first + 1] = False
            if not broken.any():
                break
            first = int(broken.any(axis=0).argmax())
            imposed[..., first] = limits[..., first]
        thermal = np.clip(thermal, low, high)
        spilt = np.zeros(slopes.shape)
        spilt[windy(now)], flow = _cuts(result, slice(len(slopes), None))
        raised = [[result.constraint_prices.get(budget_name(p.name), 0.0)] for p in now.producers]
        shown = responsiveness(now, 1 / slopes, thermal, low, high)
        restraint = np.broadcast_to(np.array(raised, float), slopes.shape)
        cleared = Round(slopes, np.zeros(0), thermal, now.wind - spilt, spilt, shown, restraint)
        return on_grid(now, cleared, result, flow)

    def solve(self, case: Case, budgets: Mapping[str, float] | None = None) -> NetworkResult:
        key = len(case.periods), len(case.offers)
        if key in self._models:
            self._models[key].update(case)
        else:
            model = self._models[key] = NetworkModel(case)
            for name, budget in (budgets or {}).items():
                energy = case.period_hours * cp.sum(model.variable("output", name))
                model.add(budget_name(name), energy <= budget)
        return self._models[key].solve()


def quantity_case(now: Conditions, quantities: np.ndarray) -> Case:
    """An offer for each producer, at the price floor, of a quantity that its plant can deliver."""
    floor = grid_of(now).price_floor
    offers = [
        _at_one_price(producer.name, producer, floor, least_quantity(producer, wind), quantity)
        for producer, wind, quantity in zip(now.producers, now.wind, quantities, strict=True)
    ]
    return _case(now, offers)


def supply_function_case(now: Conditions, slopes: np.ndarray, limits: np.ndarray) -> Case:
    """An offer for each producer's line, and then one for each wind farm, at a price of zero."""
    offers = [
        Offer(
            name=producer.name,
            bus=str(producer.bus),
            linear_cost=producer.linear_cost,
            quadratic_cost=slope,
            min_output=low,
            max_output=high,
        )
        for producer, slope, (low, high) in zip(now.producers, slopes, limits, strict=True)
    ]
    for i in windy(now):
        producer, wind = now.producers[i], now.wind[i]
        least = 0.0 if producer.curtail else wind
        offers.append(_at_one_price(wind_offer(producer), producer, 0.0, least, wind))
    return _case(now, offers)


def plant_limits(now: Conditions) -> np.ndarray:
    """The least and most thermal output, shaped (producer, 2, period), whatever came before.

    A unit with a ramp always gets a finite limit, so that the model keeps its shape.
    """
    far = _FAR * np.abs(now.intercept / now.slope).max() + now.column("min_output").max()
    limits = [(p.min_output, min(p.max_output, far if p.ramp else np.inf)) for p in now.producers]
    return np.repeat(np.array(limits)[..., None], len(now.slope), axis=2)


def ramp_windows(now: Conditions, thermal: np.ndarray, before: Midnight) -> np.ndarray:
    """The limits in each period, given the output in the period before it."""
    limits = plant_limits(now)
    for i, producer in enumerate(now.producers):
        if producer.ramp is not None:
            limits[i, :, 1:] = window(producer, thermal[i, :-1], now.hours)
            if before is not None:
                limits[i, :, 0] = window(producer, before[i], now.hours)
    return limits


def under_ramp(producer: Producer, most: np.ndarray, hours: float) -> np.ndarray:
    """The highest outputs, at `most` these, that keep within its ramp from period to period."""
    if producer.ramp is None:
        return most
    reach = producer.ramp * hours * np.arange(len(most))
    after = np.minimum.accumulate(most - reach) + reach
    ahead = np.minimum.accumulate((most + reach)[::-1])[::-1] - reach
    return np.minimum(after, ahead)


def least_quantity(producer: Producer, wind: np.ndarray) -> np.ndarray:
    return producer.min_output + (0 * wind if producer.curtail else wind)


def wind_offer(producer: Producer) -> str:
    return f"wind of {producer.name}"


def windy(now: Conditions) -> list[int]:
    return [i for i, producer in enumerate(now.producers) if producer.wind is not None]


def grid_of(now: Conditions) -> GridConditions:
    assert now.grid is not None
    return now.grid


def load_buses(grid: GridConditions) -> np.ndarray:
    return np.array([grid.network.positions[bus] for bus in grid.buses])


def grid_loads(grid: GridConditions) -> list[Load]:
    loads = []
    for n, (name, bus) in enumerate(zip(grid.names, grid.buses, strict=True)):
        line = {}
        if grid.responsiveness[n].all():
            line = {"intercept": grid.intercept[n], "slope": 1 / grid.responsiveness[n]}
        loads.append(Load(name=name, bus=bus, fixed=grid.fixed[n], **line))
    return loads


def budget_name(producer: str) -> str:
    return f"energy_budget of {producer}"


def _at_one_price(
    name: str, producer: Producer, price: float, least: np.ndarray | float, most: np.ndarray
) -> Offer:
    return Offer(
        name=name,
        bus=str(producer.bus),
        linear_cost=price,
        min_output=np.minimum(least, most),
        max_output=most,
    )


def _case(now: Conditions, offers: list[Offer]) -> Case:
    grid = grid_of(now)
    return Case(
        network=grid.network,
        offers=tuple(offers),
        loads=tuple(grid_loads(grid)),
        period_hours=now.hours,
        shedding_price=grid.shedding_price,
    )


def _cuts(result: NetworkResult, tied: slice) -> tuple[np.ndarray, np.ndarray]:
    """What is not taken of some offers that have one price, and the flows that go with that.

    They give way pro rata: across an island if that overloads no line, and otherwise by bus.
    """
    network, offers, flow = result.case.network, result.case.offers[tied], result.flows.to_numpy()
    least, most = (by_period(offers, end, len(flow)) for end in ("min_output", "max_output"))
    cut = most - result.output.to_numpy()[:, tied]
    cut[cut < NOTICEABLE] = 0.0
    if not cut.any():
        return cut.T, flow.T

    def shared_within(groups: np.ndarray) -> np.ndarray:
        together = np.equal.outer(groups, groups)
        return (most - least) * (cut @ together) / np.maximum((most - least) @ together, 1e-12)

    grid, buses, lines = PowerFlow(network), network.locate(offers), len(network.lines)
    widely, moved = shared_within(grid.island[buses]), flow.copy()
    moved[:, :lines] += grid.flows((cut - widely) @ at_buses(network, offers)) - grid.loop_flow
    overload = np.maximum(moved[:, :lines] - grid.max_flow, grid.min_flow - moved[:, :lines])
    fits = (overload < 1e-6).all(axis=1, keepdims=True)
    return np.where(fits, widely, shared_within(buses)).T, np.where(fits, moved, flow).T


def on_grid(now: Conditions, cleared: Round, result: NetworkResult, flow: np.ndarray) -> GridRound:
    grid = grid_of(now)
    network, loads = grid.network, slice(len(grid.names))
    consumption, shed = result.consumption.to_numpy().T[loads], result.shed.to_numpy().T[loads]
    shed = np.where(shed < NOTICEABLE, 0.0, shed)
    prices, line_prices = result.prices.to_numpy().T.copy(), result.line_prices.to_numpy().T.copy()
    # Where nothing is traded, any price from the highest bid to the lowest offer would clear.
    idle = (cleared.output.sum(axis=0) < NOTICEABLE) & ~grid.fixed.any(axis=0)
    prices[:, idle], line_prices[:, idle] = grid.intercept.max(axis=0)[idle], 0.0
    ends = (network.locate(network.links, end) for end in ("to_bus", "from_bus"))
    link_prices = np.subtract(*(prices[buses] for buses in ends))
    of_pool = {field.name: getattr(cleared, field.name) for field in fields(Round)}
    return GridRound(
        **of_pool | {"price": prices[network.locate(now.producers)]},
        bus_price=prices,
        flow=flow,
        line_price=np.vstack([line_prices, link_prices]),
        consumption=consumption,
        elastic=np.where(grid.responsiveness > 0, consumption + shed - grid.fixed, 0.0),
        shed=shed,
    )
