"""A firm's best points at one level of demand, and its best rising curve through several."""

import numpy as np
import pandas as pd
from scipy.interpolate import PPoly

from ...clearing.residual_market import Outcomes, Points
from ...data.bid_curves.fit import taylor
from ...solvers.derivative_free.chains import best_rising_chain, peaks

_TIE = 1e-9  # of turnover: profits this close count as equal
_GRID = 500
_ZOOM = np.linspace(-1, 1, 9)
_ZOOMS = 7


def local_maxima(outcomes: Outcomes, shift: float) -> pd.DataFrame:
    """Every local maximum. Profit is monotone between the candidates, so none is missed."""
    curve, corners = outcomes.residual.curve, outcomes.cost.corners
    knots = np.union1d(curve.x, outcomes.residual.price(corners - shift))
    # When buyers are left short the price is fixed, and the firm produces up to that cost.
    at_cap = outcomes.cost.marginal.solve(curve.x[-1])
    points = outcomes.path(
        shift,
        np.append(knots, _stationary_prices(outcomes, shift, knots)),
        np.append(corners, at_cap[~np.isnan(at_cap)]),
    )
    profit = outcomes.profit(points)
    turnover = np.abs(points.price) * (np.abs(points.quantity) + abs(outcomes.contract))
    tie = _TIE * (turnover + np.abs(profit))[profit.argmax()] + 1e-12
    tops = peaks(profit, tie)[::-1]
    table = pd.DataFrame({"quantity": points.quantity, "price": points.price, "profit": profit})
    return table.assign(best=profit >= profit.max() - tie).iloc[tops].reset_index(drop=True)


def _stationary_prices(outcomes: Outcomes, shift: float, knots: np.ndarray) -> np.ndarray:
    """The roots of d profit / d price = q - contract + (price - marginal cost) q'.

    Between knots this is a quintic, written here in u = (price - start) / width.
    """
    start, width = knots[:-1], np.diff(knots)
    sold = taylor(outcomes.residual.curve, start) * width ** np.arange(4)[:, None]
    sold[0] += shift
    middle = outcomes.residual.curve(start + width / 2) + shift
    cost_slope = outcomes.cost.marginal(middle, 1)
    markup = -cost_slope * sold
    markup[0] += start - outcomes.cost.marginal(middle) + cost_slope * middle
    markup[1] += width

    gain = np.zeros((6, len(start)))
    gain[:4] = sold * width
    gain[0] -= outcomes.contract * width
    for power in (1, 2, 3):
        gain[power - 1 : power + 3] += markup * power * sold[power]
    # A leading coefficient that is only rounding would spoil the other roots.
    gain[np.abs(gain) < 1e-12 * np.abs(gain).max(axis=0)] = 0
    pieces = np.arange(len(knots))
    roots = PPoly(gain[::-1], pieces).roots(discontinuity=False, extrapolate=False)
    return np.interp(roots[~np.isnan(roots)], pieces, knots)


def best_rising_curve(
    outcomes: Outcomes, shifts: np.ndarray, weights: np.ndarray, ideal: Points
) -> Points:
    """A point for each of the rising `shifts`, such that neither price nor quantity falls.

    `ideal` has each shift's own optimum. If those rise, they are the answer. Otherwise the answer
    is exact on a grid of prices and quantities, which is then refined around it. All shifts share
    the grid, because the curve is flat or upright wherever the rule binds.
    """
    if (np.diff(ideal) >= 0).all():
        return ideal
    slack = 1e-9 * np.abs(np.append(ideal.quantity, shifts)).max()

    def best_on(prices: np.ndarray, quantities: np.ndarray) -> Points:
        paths = [outcomes.path(shift, np.unique(prices), np.unique(quantities)) for shift in shifts]
        gains = [
            weight * outcomes.profit(path) for weight, path in zip(weights, paths, strict=True)
        ]
        return Points(*best_rising_chain(paths, gains, slack))

    # Upright parts of the curve reach prices at which no shift has its optimum, and flat parts
    # such quantities; each kind is found from the grid of the other.
    prices, quantities = (np.append(v, np.linspace(v.min(), v.max(), _GRID)) for v in ideal)
    curve = best_on(
        np.append(prices, outcomes.residual.curve.x), np.append(quantities, outcomes.cost.corners)
    )
    reach = np.ptp(ideal, axis=1)[:, None, None] / _GRID * 4
    for _ in range(_ZOOMS):
        curve = best_on(*(np.array(curve)[..., None] + reach * _ZOOM))
        reach /= 4
    return curve
