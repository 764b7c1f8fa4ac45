"""The forward position that a bid gives away."""

import warnings

import numpy as np
import pandas as pd
from scipy.interpolate import PPoly

from ..errors import InputError, located
from ..plants.producer import Producer
from .cost import Cost, as_cost
from .fit import polyline, taylor
from .points import BidPoints, as_points


def infer_contract(
    *, bid: BidPoints | pd.DataFrame, cost: Producer | BidPoints | pd.DataFrame
) -> float:
    """The MW sold forward: where the bid rises through marginal cost.

    A firm bids below cost while it is a net buyer, and above once it is a net seller. Of several
    crossings this is the one that leaves the least area between the curves on the wrong side.

    >>> bid = BidPoints(price=[10, 50], quantity=[0, 100])
    >>> infer_contract(bid=bid, cost=Producer(name="A", linear_cost=20))
    25.0
    """
    with located("cost"):
        costs = Cost.of(as_cost(cost))
    with located("bid"):
        points = as_points(bid)
        costs.require_deliverable(points)
        if points.quantity[0] == points.quantity[-1]:
            raise InputError("offers one quantity at every price, so it shows no markup")
    offer = polyline(np.array(points.quantity), np.array(points.price))
    knots = np.union1d(offer.x, costs.corners.clip(offer.x[0], offer.x[-1]))
    markup = PPoly((taylor(offer, knots[:-1]) - taylor(costs.marginal, knots[:-1]))[1::-1], knots)
    crossings = markup.roots(extrapolate=False)
    candidates = np.union1d(knots, crossings[~np.isnan(crossings)])
    area = markup.antiderivative()(candidates)

    span, price = np.ptp(knots), np.abs(points.price).max()
    fitting = candidates[area <= area.min() + 1e-13 * span * price]
    if np.ptp(fitting) > 1e-3 * span:
        raise InputError(
            f"the bid fits a contract of {fitting[0]:g} MW as well as one of {fitting[-1]:g} MW: "
            "it does not cross marginal cost at one point"
        )
    position = float(candidates[area.argmin()])
    if position in knots[[0, -1]] and position != 0 and abs(markup(position)) > 1e-9 * price:
        bound = "at most" if position == knots[0] else "at least"
        cause = (
            f"the bid does not rise through marginal cost; the contract is {bound} {position:g} MW"
        )
        warnings.warn(cause, stacklevel=2)
    return position
