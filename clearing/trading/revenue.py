"""What a price-maker earns at each quantity, as points between which a model may choose."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from ...data.trading.prospect import Prospect
from ...data.trading.staircase import Staircase

_POINTS = 12  # for each period of each scenario, if there are several
_FEW_STEPS = 2000  # in all: so few can each have a yes-or-no decision


@dataclass(frozen=True)
class RevenuePoints:
    """Flat arrays, by period and then by scenario."""

    cell: np.ndarray
    """period * scenarios + scenario"""
    quantity: np.ndarray
    revenue: np.ndarray
    """Per hour: price * (quantity - contract)."""
    paired: bool
    """Whether they are both ends of every step. If not, they are on revenue's concave envelope."""


def revenue_points(prospect: Prospect, least: np.ndarray, most: np.ndarray) -> RevenuePoints:
    """`least` and `most` are the MW that the firm can deliver, by period and scenario."""
    rows = zip(
        prospect.residual or (), prospect.shifts, prospect.contract, least, most, strict=True
    )
    cells = [
        _ends_of_steps(residual, shift, contract, low, high)
        for residual, shifts, contract, lows, highs in rows
        for shift, low, high in zip(shifts, lows, highs, strict=True)
    ]
    alone = least.shape[1] == 1
    if not (paired := alone and sum(cell.shape[1] for cell in cells) <= 2 * _FEW_STEPS):
        cells = [_envelope(cell) if alone else _thinned(_envelope(cell)) for cell in cells]
    cell = np.arange(len(cells)).repeat([points.shape[1] for points in cells])
    quantity, revenue = np.hstack(cells)
    return RevenuePoints(cell, quantity, revenue, paired)


def _ends_of_steps(
    residual: Staircase, shift: float, contract: float, low: float, high: float
) -> np.ndarray:
    """Quantities and revenues, from the least quantity up. The outermost steps have no end."""
    edges = residual.edges[-2:0:-1] + shift
    first, last = edges.searchsorted(low), edges.searchsorted(high, "right")
    quantity = np.concatenate([[low], edges[first:last].repeat(2), [high]])
    price = residual.prices[::-1][first : last + 1].repeat(2)
    return np.array([quantity, price * (quantity - contract)])


def _envelope(points: np.ndarray) -> np.ndarray:
    """The corners of the least concave function that is nowhere below the points."""
    starts = np.flatnonzero(np.diff(points[0], prepend=-np.inf) > 1e-9)
    quantity, revenue = points[0, starts], np.maximum.reduceat(points[1], starts)
    if len(starts) < 3:
        return np.array([quantity, revenue])
    widths = np.diff(quantity)
    fitted = isotonic_regression(np.diff(revenue) / widths, weights=widths, increasing=False)
    return np.array([quantity, revenue])[:, fitted.blocks]


def _thinned(points: np.ndarray) -> np.ndarray:
    """The corners nearest to evenly spaced quantities, and to none."""
    if points.shape[1] <= _POINTS:
        return points
    wanted = np.append(np.linspace(points[0, 0], points[0, -1], _POINTS - 1), 0)
    return points[:, np.unique(np.abs(points[0] - wanted[:, None]).argmin(axis=1))]
