"""Monotone piecewise cubics through bid points, and their sums."""

from collections.abc import Callable, Sequence
from math import factorial, hypot

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PPoly

from .points import BidPoints

_STEP_WIDTH = 1e-7  # of the size of the prices: a step is a ramp this narrow, to stay invertible


def monotone_cubic(price: np.ndarray, quantity: np.ndarray) -> PPoly:
    """Fritsch and Carlson's fit: slopes are averaged secants, shrunk where they would overshoot."""
    secants = np.diff(quantity) / np.diff(price)
    before, after = np.append(secants[0], secants), np.append(secants, secants[-1])
    slopes = np.where((before == 0) | (after == 0), 0.0, (before + after) / 2)
    for k, secant in enumerate(np.abs(secants)):
        if (size := hypot(slopes[k], slopes[k + 1])) > 3 * secant:
            slopes[k : k + 2] *= 3 * secant / size
    return CubicHermiteSpline(price, quantity, slopes)


def net_purchases(points: BidPoints, smooth: bool) -> list[PPoly]:
    """Curves that add up to what the points buy at each price, with sales as negative."""
    sign = 1 if points.side == "buy" else -1
    price, quantity = np.array(points.price), np.array(points.quantity)
    prices, starts = np.unique(price, return_index=True)
    least, most = (sign * f.reduceat(quantity, starts) for f in (np.minimum, np.maximum))
    width = min(_STEP_WIDTH * (np.abs(prices).max() or 1), np.diff(prices).min(initial=np.inf) / 2)
    if not smooth or len(prices) == 1:
        knots = np.append(prices, prices + sign * width)
        kept = np.append(np.ones(len(prices), bool), least != most) | (len(prices) == 1)
        order = knots[kept].argsort()
        return [polyline(knots[kept][order], np.append(most, least)[kept][order])]
    curves = [monotone_cubic(prices, most)]
    if sign < 0 and least[0] != most[0]:
        # The cheapest offer has no point before it to be smoothed towards, so it stays a step.
        curves.append(polyline(prices[0] - np.array([width, 0]), np.array([least[0] - most[0], 0])))
    return curves


def polyline(x: np.ndarray, y: np.ndarray) -> PPoly:
    """Straight lines between points. It jumps where `x` is repeated."""
    wide = np.flatnonzero(np.diff(x) > 0)
    return PPoly(
        np.array([np.diff(y)[wide] / np.diff(x)[wide], y[wide]]), np.append(x[wide], x[-1])
    )


def total(curves: Sequence[PPoly], low: float, high: float) -> PPoly:
    """The sum from `low` to `high`, with each curve level beyond its own ends."""
    knots = np.unique(np.concatenate([[low, high], *(curve.x for curve in curves)]).clip(low, high))
    starts, terms = knots[:-1], np.zeros((4, len(knots) - 1))
    for curve in curves:
        held = starts.clip(curve.x[0], curve.x[-1])
        own = taylor(curve, held)
        own[1:] *= (curve.x[0] <= starts) & (starts < curve.x[-1])
        terms += own
    return PPoly(terms[::-1], knots)


def taylor(curve: PPoly, at: np.ndarray) -> np.ndarray:
    """The coefficients of the cubic to the right of each point, the constant first."""
    return np.array([curve(at, order) / factorial(order) for order in range(4)])


def last_true(
    holds: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Bisect for where a condition stops holding. It is `low` where it never does hold."""
    for _ in range(60):
        middle = (low + high) / 2
        inside = holds(middle)
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.where(holds(high), high, low)
