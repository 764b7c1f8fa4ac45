"""From a solution, which has a point for each scenario, to curves that an exchange takes.

Between the points and beyond them, each plant moves at its own cost, so that a price which no
scenario had still gets a sensible answer.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ....clearing.network.arrays import least_load
from ....clearing.trading.bid import Bid, StepCurve
from ....clearing.trading.plants import Plants
from ....data.grid import Offer
from ....data.markets.exchange import Exchange
from ....data.trading.prospect import Prospect
from ....formulations.planning.exchange_bid import Solution
from .start_prices import USUAL_RUN

_PIECES = 20  # of a rising marginal cost


@dataclass(frozen=True)
class _Part:
    """One plant or store in one period. Each curve says what it would do by itself."""

    planned: np.ndarray
    """MW in each scenario."""
    below: StepCurve | None = None
    between: StepCurve | None = None
    above: StepCurve | None = None
    keeps_to_curve: bool = False
    """Between two scenarios it gets as near to its curve as it can, even if that is level there."""


def fixed_bid(prospect: Prospect, solution: Solution, exchange: Exchange) -> Bid:
    """The one scenario's quantities, at any price."""
    sold = _on_tick(_short_of_edges(prospect, solution.sold, exchange), exchange.volume_tick)
    floor = np.array(prospect.price_limits[:1])
    return Bid(prospect.times, tuple(StepCurve(floor, row) for row in sold), prospect.price_limits)


def drawn_bid(
    plants: Plants, solution: Solution, exchange: Exchange, start_prices: Mapping[str, np.ndarray]
) -> Bid:
    prospect = plants.prospect
    prices = prospect.prices_after(solution.sold, solution.operation.delivered)
    sold, output = (
        _short_of_edges(prospect, solution.sold, exchange),
        dict(solution.operation.output),
    )
    for block in solution.blocks:
        in_block = block.sold(prices)
        sold, output[block.unit] = sold - in_block, output[block.unit] - in_block
    # What is sold beyond delivery, or short of it, is wind that the firm counts on.
    winds = output.keys() - {producer.name for producer in prospect.plants.producers}
    wind = sum((output[name] for name in sorted(winds)), np.zeros(sold.shape))
    short = solution.sold - solution.operation.delivered
    for name in winds:
        share = np.divide(
            output[name], wind, out=np.full(sold.shape, 1 / len(winds)), where=wind > 0
        )
        output[name] = output[name] + share * short
    curves = []
    for t in range(len(sold)):
        in_blocks = {block.unit for block in solution.blocks if t in block.periods}
        parts = [
            _Part(output[offer.name][t])
            if offer.name in in_blocks
            else _plant(
                plants,
                offer,
                output[offer.name][t],
                t,
                exchange.imbalance_cost,
                start_prices.get(offer.name),
            )
            for offer in plants.offers
        ]
        parts += _stores(prospect, solution, t, exchange)
        order = np.argsort(prospect.prices[t], kind="stable")
        parts.append(_Part(sold[t] - sum(part.planned for part in parts)))
        parts = [replace(part, planned=part.planned[order]) for part in parts]
        curves.append(_curve(prices[t, order], parts, prospect.price_limits, exchange))
    return Bid(prospect.times, tuple(curves), prospect.price_limits, solution.blocks)


def _curve(
    prices: np.ndarray, parts: list[_Part], limits: tuple[float, float], exchange: Exchange
) -> StepCurve:
    tick, last = exchange.price_tick, len(prices) - 1
    points = np.maximum.accumulate(np.floor((prices / tick).round(6)) * tick).round(6).clip(*limits)
    own = [c.prices for p in parts for c in (p.below, p.between, p.above) if c is not None]
    grid = np.concatenate([limits[:1], points, points + tick, (points[1:] + points[:-1]) / 2, *own])
    grid = np.unique(
        (np.ceil((grid[grid <= limits[1]].clip(limits[0]) / tick).round(6)) * tick).round(6)
    )
    before = points.searchsorted(grid, "right") - 1
    low, high = before.clip(0), (before + 1).clip(max=last)
    nearer = np.where(2 * grid >= points[low] + points[high], high, low)
    total = np.zeros(len(grid))
    for part in parts:
        planned, mw = part.planned, part.planned[nearer]
        if (at_cost := part.between) is not None:
            passes_cost = at_cost.at(points[high]) > at_cost.at(points[low])
            moves = (passes_cost | part.keeps_to_curve) & (planned[high] > planned[low])
            mw = np.where(moves, at_cost.at(grid).clip(planned[low], planned[high]), mw)
        if part.below is not None:
            mw = np.where(grid < points[0], np.minimum(part.below.at(grid), planned[0]), mw)
        if part.above is not None:
            mw = np.where(grid > points[-1], np.maximum(part.above.at(grid), planned[-1]), mw)
        total += mw
    sold = np.maximum.accumulate(np.sum([part.planned for part in parts], axis=0))
    total = total.clip(np.append(-np.inf, sold)[before + 1], np.append(sold, np.inf)[before + 1])
    total = np.where(grid == points[low], sold[low], total)
    total = _on_tick(np.maximum.accumulate(total), exchange.volume_tick)
    rises = np.diff(total, prepend=-np.inf) > 0
    return _thinned(StepCurve(grid[rises], total[rises]), points, exchange.max_points // 2)


def _thinned(curve: StepCurve, points: np.ndarray, most: int) -> StepCurve:
    """Drop the smallest steps on which no scenario lies, and the lowest step last of those."""
    while len(curve.prices) > most:
        size = np.diff(curve.quantities, prepend=-1e12)
        size[curve.prices.searchsorted(points, "right") - 1] += 1e13
        drop = int(size.argmin())
        curve = StepCurve(np.delete(curve.prices, max(drop, 1)), np.delete(curve.quantities, drop))
    return curve


def _plant(
    plants: Plants,
    offer: Offer,
    planned: np.ndarray,
    t: int,
    imbalance_cost: float,
    start_prices: np.ndarray | None,
) -> _Part:
    def now(field: str) -> float:
        return float(value[t] if np.ndim(value := getattr(offer, field)) else value)

    least, most, hours = now("min_output"), now("capacity"), plants.prospect.plants.hours
    load = float(least_load(*np.array([now("min_load"), least, most])))
    if offer.name in plants.names("on"):
        arrays, unit = plants.declared.arrays, plants.names("on").index(offer.name)
        least = max(least, load * arrays["started_earlier"][t, unit])
        most *= not arrays["stopped_earlier"][t, unit]
    if offer.initial_output is not None:
        reach = offer.ramp * hours * (t + 1)
        least = max(least, offer.initial_output - reach if offer.initial_output > load else 0)
        most = min(most, max(offer.initial_output, load - offer.ramp * hours) + reach)
    if most <= least or most < load:
        return _Part(planned)
    ends = np.linspace(max(least, load), most, 1 + (_PIECES if now("quadratic_cost") else 1))
    ends = np.union1d(ends, np.clip([end for end, _ in offer.steps], ends[0], most))
    plant = offer.model_copy(update={key: now(key) for key in ("linear_cost", "quadratic_cost")})
    costs = plant.variable_cost(ends)
    marginal = np.diff(costs) / np.diff(ends)

    def covering(per_hour: float) -> float:
        """The price at which it covers its costs, and this much more."""
        return np.min((costs + per_hour)[ends > 0] / ends[ends > 0])

    def supply(runs: float, highest: float = most) -> StepCurve:
        runs = -np.inf if least else runs
        prices = np.concatenate([[-np.inf, runs], np.maximum(marginal, runs)])
        return StepCurve(prices, np.append(least, ends).clip(max=highest))

    start = covering(now("start_cost") / max(offer.min_up, USUAL_RUN))
    stop, usual = covering(-now("start_cost") / max(offer.min_down, USUAL_RUN)), covering(0)
    if start_prices is not None:
        start = stop = usual = start_prices[t]
    top = planned[np.argsort(plants.prospect.prices[t], kind="stable")[-1]]
    above = supply(covering(0) if top else start, max(top + offer.ramp * hours, load))
    # More than was planned would take a budget from other hours, or be wind that may not come.
    producers = plants.prospect.plants.producers
    is_free = any(p.name == offer.name and p.energy_budget is None for p in producers)
    below = supply(stop)
    if offer.ramp * hours < most - load:  # it could not follow a sudden fall in its sales
        below = replace(below, prices=below.prices - imbalance_cost)
    return _Part(
        planned, below, supply(usual), above if is_free else None, start_prices is not None
    )


def _stores(prospect: Prospect, solution: Solution, t: int, exchange: Exchange) -> Iterator[_Part]:
    """A store keeps to its plan until the price is past any at which it could trade back."""
    low = prospect.prices.min() - exchange.imbalance_cost
    high = prospect.prices.max() + exchange.imbalance_cost
    for discharge in solution.operation.discharge.values():
        below = StepCurve(np.array([-np.inf, low]), np.array([0, np.inf]))
        above = StepCurve(np.array([-np.inf, high]), np.array([-np.inf, 0]))
        yield _Part(discharge[t], below, None, above)


def _short_of_edges(prospect: Prospect, sold: np.ndarray, exchange: Exchange) -> np.ndarray:
    """A sale right up to the edge of a step would clear at the price of the step below."""
    falls = prospect.prices_after(sold + 1e-3) < prospect.prices_after(sold)
    return sold - exchange.volume_tick * (falls & (sold > 0))


def _on_tick(quantities: np.ndarray, tick: float) -> np.ndarray:
    """Towards zero, so that no plant is sold past its limit."""
    return (np.trunc((quantities / tick).round(3)) * tick).round(6) + 0.0
