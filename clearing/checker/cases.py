"""The rules for offers, loads and storage. They are written apart from the model, to check it."""

import math
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from ...data.grid import Offer, Storage
from ...data.grid.fields import by_period
from ..convex import solve_with
from ..network.arrays import starts_on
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
        yield from _offer(audit, offer, result)
    yield from _loads(audit, result)
    for store in case.storage:
        yield from _store(audit, store, result)


def _offer(audit: Audit, offer: Offer, result: NetworkResult) -> Iterator[Fault]:
    """With on/off decisions, its output is judged with those held fixed, as prices are."""
    output, price = result.output[offer.name].to_numpy(), result.prices[offer.bus].to_numpy()
    start = output[0] if offer.initial_output is None else offer.initial_output
    change = np.diff(output, prepend=start)
    low, high = np.asarray(offer.min_output), np.asarray(offer.capacity)
    up = down = most_up = most_down = np.full(len(output), offer.ramp * audit.hours)
    if offer.has_commitment:
        on = result.on[offer.name].to_numpy()
        yield from _switching(audit, offer, result)
        min_load = np.where(low > 0, np.minimum(offer.min_load, high), offer.min_load)
        min_load = np.broadcast_to(min_load, on.shape)
        low, high = np.maximum(low, min_load * on), high * on
        jump = (min_load - up).clip(min=0)
        jumps, (starts, stops) = (
            np.array([jump, np.append(jump[0], jump[:-1])]),
            _switches(offer, on),
        )
        # Of a relaxed unit, one share may start while another stops.
        by_turns = np.minimum(on - starts, 1 - on - stops)
        most_up, most_down = up + jumps * (np.array([starts, stops]) + by_turns)
        up, down = np.maximum(up + jumps * [starts, stops], [change, -change])

    yield from audit.of(offer.name, "limit", output, low, high)
    yield from audit.of(offer.name, "limit", change, -most_down, most_up)
    least, most = (_supply(offer, price + s * audit.price_error).clip(low, high) for s in (-1, 1))
    faults = list(audit.of(offer.name, "content", output, least, most))
    if faults and np.isfinite(offer.ramp):  # a loss in one period may buy a gain in another
        x = cp.Variable(len(output), value=output)
        changes = cp.diff(cp.hstack([x[:1] if offer.initial_output is None else [start], x]))
        # The profit is concave, so if a better plan exists, one exists nearby.
        ceiling = np.minimum(high, output + 1 + abs(output).max())
        limits = [x >= low, x <= np.maximum(ceiling, low), changes <= up, changes >= -down]
        yield from _regret(audit, offer.name, _profit(offer, x, price), limits)
    else:
        yield from faults


def _switches(offer: Offer, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares that start and that stop in each period."""
    changes = np.diff(on, prepend=float(starts_on(offer)))
    return changes.clip(min=0), -changes.clip(max=0)


def _switching(audit: Audit, offer: Offer, result: NetworkResult) -> Iterator[Fault]:
    on, name, error = result.on[offer.name].to_numpy(), offer.name, audit.tolerance
    starts, stops = _switches(offer, on)
    allowed = on.clip(0, 1) if result.relaxed else on > 0.5
    yield from audit.of(name, "on or off", on, allowed, allowed, error)
    for hours, switches, share in ((offer.min_up, starts, on), (offer.min_down, stops, 1 - on)):
        periods = max(math.ceil(hours / audit.hours - 1e-9), 1)
        lately = np.convolve(switches, np.ones(min(periods, len(on))))[: len(on)]
        yield from audit.of(name, "on or off", lately, 0, share, error)

    due, paid = starts * offer.start_cost, result.start_costs[name].to_numpy()
    # Where shares of a unit may start and stop in one period, more starts can ease its ramp.
    most = np.inf if result.relaxed and np.isfinite(offer.ramp) else due
    yield from audit.of(name, "payments", paid, due, most, audit.money_error)
    output, price = result.output[name].to_numpy(), result.prices[offer.bus].to_numpy()
    loss = paid.sum() + audit.hours * (offer.variable_cost(output) - price * output).sum()
    if not (unpaid := abs(result.make_whole[name] - max(loss, 0))) <= audit.money_error:
        yield "payments", None, name, unpaid


def _supply(offer: Offer, price: np.ndarray) -> np.ndarray:
    """The most profitable output in each period by itself, whatever its limits."""
    margin, slope = price - offer.linear_cost, np.asarray(offer.quadratic_cost)
    steps = offer.steps or [(np.inf, 0.0)]
    return np.max([best_volume(margin - cost, slope, -np.inf, end) for end, cost in steps], axis=0)


def _profit(offer: Offer, x: cp.Variable, price: np.ndarray) -> cp.Expression:
    profit = (price - offer.linear_cost) @ x
    profit -= np.broadcast_to(offer.quadratic_cost, x.shape) @ cp.square(x) / 2
    paid = 0.0
    for number, (_, cost) in enumerate(offer.steps):
        beyond = cp.pos(x - offer.steps[number - 1][0]) if number else x
        profit -= (cost - paid) * cp.sum(beyond)
        paid = cost
    return profit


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
    limits = [charge >= 0, discharge >= 0, charge <= store.max_charge, discharge <= store.power]
    if store.max_charge and store.power:  # it does both only by turns
        limits.append(charge * store.power / store.max_charge + discharge <= store.power)
    limits += [energy >= least, energy <= store.energy]
    for limit in [*limits, energy == reported]:
        yield from audit.of(store.name, "limit", limit.residual, 0, 0)
    price = result.prices[store.bus].to_numpy()
    if not store.simultaneous:
        yield from audit.of(
            store.name, "one way", np.minimum(charge.value, discharge.value), -np.inf, 0
        )
    if not store.simultaneous and store.charge_efficiency * store.discharge_efficiency < 1:
        # Doing both would pay at a negative price, so there it keeps to what it does.
        for flow in (charge, discharge):
            barred = (price < 0) & (flow.value <= audit.power_error)
            limits.append(cp.multiply(barred, flow - flow.value) <= 0)
    yield from _regret(audit, store.name, price @ (discharge - charge), limits)


def _regret(
    audit: Audit, name: str, profit: cp.Expression, limits: list[cp.Constraint]
) -> Iterator[Fault]:
    """Compare the profit at the variables' present values with the best within `limits`."""
    earned = float(profit.value)
    best = -solve_with(cp.Problem(cp.Minimize(-profit), limits)).objective
    if (regret := (best - earned) * audit.hours) > audit.money_error:
        yield "content", None, name, regret
