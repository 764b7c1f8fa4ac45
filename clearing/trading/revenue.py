"""What a price-maker earns at each quantity, as points between which a model may choose."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression

from ...data.bid_curves.residual import revenue
from ...data.trading.prospect import Prospect
from ...data.trading.staircase import Staircase

_POINTS = 12  # for each period of each scenario, if there are several
_FEW_STEPS = 2000  # in all: so few can each have a yes-or-no decision


@dataclass(frozen=True)
class RevenuePoints:
    """Flat arrays, by period and then by scenario."""

    cell: np.ndarray
    """period * scenarios + scenario"""
    residual_demand: np.ndarray
    """The MW that the point sells, less the scenario's shift."""
    shift: np.ndarray
    """Its scenario's. As part of each point, not as a constant, it makes a solve far quicker."""
    revenue: np.ndarray
    """Per hour. What is delivered is paid the price, which is set by what is sold."""
    imbalance: np.ndarray
    """MW delivered beyond the sale."""
    step: np.ndarray | None
    """The step that each is a corner of. None if they are on revenue's concave envelope."""

    def total(self, values: np.ndarray) -> sparse.csr_array:
        """Times the points' shares, this gives each cell's mix of the values."""
        return sparse.csr_array((values, (self.cell, range(len(values)))))


def revenue_points(
    prospect: Prospect, least: np.ndarray, most: np.ndarray, *, exact: bool
) -> RevenuePoints:
    """`least` and `most` are the MW that the firm can deliver, by period and scenario.

    The steps are kept if they are few, and either there is one scenario or the bid is `exact`.
    """
    (long, short), count = prospect.leeway, least.shape[1]
    shifts, contracts = prospect.shifts.ravel(), prospect.contract.repeat(count)
    lows, highs = (least - long).ravel() - shifts, (most + short).ravel() - shifts
    residuals = [each for each in prospect.residual or () for _ in range(count)]
    ends = [_ends_of_steps(*cell) for cell in zip(residuals, lows, highs, strict=True)]
    stepped = (exact or count == 1) and sum(len(price) for _, price in ends) <= 2 * _FEW_STEPS
    found, steps = [], 0
    for cell, (left, price) in enumerate(ends):
        for imbalance in sorted({-short.flat[cell], 0.0, long.flat[cell]}):
            delivered = left + shifts[cell] + imbalance
            points = np.array([left, revenue(price, delivered, contracts[cell])])
            if not stepped:
                points = _envelope(points)
                points = points if count == 1 else _thinned(points, -shifts[cell])
            number = np.arange(points.shape[1])
            found.append(np.broadcast_arrays(cell, *points, imbalance, steps + number // 2))
        steps += len(left) // 2
    cells, left, earned, imbalances, step = map(np.concatenate, zip(*found, strict=True))
    return RevenuePoints(cells, left, shifts[cells], earned, imbalances, step if stepped else None)


def _ends_of_steps(residual: Staircase, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Quantities and prices, from the least quantity up. The outermost steps have no end."""
    edges = residual.edges[-2:0:-1]
    first, last = edges.searchsorted(low), edges.searchsorted(high, "right")
    quantity = np.concatenate([[low], edges[first:last].repeat(2), [high]])
    return quantity, residual.prices[::-1][first : last + 1].repeat(2)


def _envelope(points: np.ndarray) -> np.ndarray:
    """The corners of the least concave function that is nowhere below the points."""
    starts = np.flatnonzero(np.diff(points[0], prepend=-np.inf) > 1e-9)
    quantity, revenue = points[0, starts], np.maximum.reduceat(points[1], starts)
    if len(starts) < 3:
        return np.array([quantity, revenue])
    widths = np.diff(quantity)
    fitted = isotonic_regression(np.diff(revenue) / widths, weights=widths, increasing=False)
    return np.array([quantity, revenue])[:, fitted.blocks]


def _thinned(points: np.ndarray, idle: float) -> np.ndarray:
    """The corners nearest to evenly spaced quantities, and to that at which the firm is idle."""
    if points.shape[1] <= _POINTS:
        return points
    wanted = np.append(np.linspace(points[0, 0], points[0, -1], _POINTS - 1), idle)
    return points[:, np.unique(np.abs(points[0] - wanted[:, None]).argmin(axis=1))]
