"""The rules for offers, loads and storage. They are written apart from the model, to check it."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from ...data.grid import Offer, Storage
from ...data.grid.fields import by_period
from ..convex import solve_with
from ..network.power_flow import at_buses
from ..network.result import NetworkResult
from .audit import Audit, Fault, best_volume


def case_faults(result: NetworkResult, tolerance: float) -> Iterator[Fault]:
    case = result.case
    everyone = case.offers + case.all_loads + case.storage
    sold = np.hstack([result.output, -result.consumption, result.discharge - result.charge])
    audit = Audit(case.network, result.prices, result.flows, sold, case.period_hours, tolerance)
    yield from audit.grid(sold @ at_buses(case.network, everyone), result.line_prices.to_numpy())
    yield from audit.payments(
        result.payments.to_numpy().sum(axis=1), result.congestion_rent.to_numpy().sum(axis=1)
    )
    for offer in case.offers:
        output, price = result.output[offer.name], result.prices[offer.bus]
        yield from _offer(audit, offer, output.to_numpy(), price.to_numpy())
    yield from _loads(audit, result)
    for store in case.storage:
        yield from _store(audit, store, result)


def _offer(audit: Audit, offer: Offer, output: np.ndarray, price: np.ndarray) -> Iterator[Fault]:
    def within(rule: str, values: np.ndarray, low: ArrayLike, high: ArrayLike) -> Iterator[Fault]:
        bounds = np.reshape(low, (-1, 1)), np.reshape(high, (-1, 1))
        return audit.within(rule, values[:, None], *bounds, [offer.name])

    yield from within("limit", output, offer.min_output, offer.capacity)
    start = output[0] if offer.initial_output is None else offer.initial_output
    ramp = offer.ramp * audit.hours
    yield from within("limit", np.diff(output, prepend=start), -ramp, ramp)
    least, most = (_supply(offer, price + sign * audit.price_error) for sign in (-1, 1))
    faults = list(within("content", output, least, most))
    if faults and np.isfinite(ramp):  # a loss in one period may buy a gain in another
        yield from _regret(audit, offer.name, *_ramped_profit(offer, output, price, ramp))
    else:
        yield from faults


def _supply(offer: Offer, price: np.ndarray) -> np.ndarray:
    """The most profitable output in each period by itself."""
    margin, slope = price - offer.linear_cost, np.asarray(offer.quadratic_cost)
    steps = offer.steps or [(np.inf, 0.0)]
    best = np.max([best_volume(margin - cost, slope, -np.inf, end) for end, cost in steps], axis=0)
    return best.clip(np.asarray(offer.min_output), np.asarray(offer.capacity))


def _ramped_profit(
    offer: Offer, output: np.ndarray, price: np.ndarray, ramp: float
) -> tuple[cp.Expression, list[cp.Constraint]]:
    x = cp.Variable(len(output), value=output)
    profit = (price - offer.linear_cost) @ x
    profit -= np.broadcast_to(offer.quadratic_cost, x.shape) @ cp.square(x) / 2
    paid = 0.0
    for number, (_, cost) in enumerate(offer.steps):
        beyond = cp.pos(x - offer.steps[number - 1][0]) if number else x
        profit -= (cost - paid) * cp.sum(beyond)
        paid = cost
    # The profit is concave, so if a better plan exists, one exists nearby.
    ceiling = np.minimum(np.asarray(offer.capacity), output + 1 + abs(output).max())
    start = x[:1] if offer.initial_output is None else [offer.initial_output]
    changes = cp.diff(cp.hstack([start, x]))
    return profit, [x >= np.asarray(offer.min_output), x <= ceiling, cp.abs(changes) <= ramp]


def _loads(audit: Audit, result: NetworkResult) -> Iterator[Fault]:
    case, loads = result.case, result.case.all_loads
    names, price = list(result.consumption), audit.prices[:, case.network.locate(loads)]
    fixed, intercept, slope, most = (
        by_period(loads, field, len(price))
        for field in ("fixed", "intercept", "slope", "max_elastic")
    )
    shed = result.shed.to_numpy()
    elastic = result.consumption.to_numpy() - fixed + shed
    sheddable = fixed.clip(min=0) * (case.shedding_price is not None)
    for volume, margin, curvature, limit in (
        (elastic, intercept - price, slope, np.where(np.isnan(intercept), 0, most)),
        (shed, price - (case.shedding_price or 0), 0.0, sheddable),
    ):
        yield from audit.within("limit", volume, 0, limit, names)
        margin = np.where(limit > 0, margin, 0)
        low, high = (
            best_volume(margin + s * audit.price_error, curvature, 0, limit) for s in (-1, 1)
        )
        yield from audit.within("content", volume, low, high, names)


def _store(audit: Audit, store: Storage, result: NetworkResult) -> Iterator[Fault]:
    charge, discharge = (
        cp.Variable(len(table), value=table[store.name].to_numpy())
        for table in (result.charge, result.discharge)
    )
    change = charge * store.charge_efficiency - discharge / store.discharge_efficiency
    energy = store.initial_energy + audit.hours * cp.cumsum(change)
    least = np.append(np.zeros(energy.size - 1), store.energy_to_keep)
    reported = result.energy[store.name].to_numpy()
    limits = [charge >= 0, discharge >= 0, charge + discharge <= store.power]
    limits += [energy >= least, energy <= store.energy]
    for limit in [*limits, energy == reported]:
        yield from audit.within("limit", limit.residual[:, None], 0, 0, [store.name])
    profit = result.prices[store.bus].to_numpy() @ (discharge - charge)
    yield from _regret(audit, store.name, profit, limits)


def _regret(
    audit: Audit, name: str, profit: cp.Expression, limits: list[cp.Constraint]
) -> Iterator[Fault]:
    """Compare the profit at the variables' present values with the best within `limits`."""
    earned = float(profit.value)
    best = -solve_with(cp.Problem(cp.Minimize(-profit), limits)).objective
    if (regret := (best - earned) * audit.hours) > audit.money_error:
        yield "content", None, name, regret
