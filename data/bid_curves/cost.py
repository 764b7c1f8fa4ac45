"""A firm's marginal cost as one piecewise linear function, however it was given."""

from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np
from scipy.interpolate import PPoly

from ..errors import InputError
from ..plants.plant import COSTS, LIMITS
from ..plants.producer import Producer
from .fit import polyline
from .points import BidPoints, as_points


def as_cost(given: object) -> Producer | BidPoints:
    if not isinstance(given, Producer):
        points = as_points(given)
        if points.quantity[0] == points.quantity[-1]:
            raise InputError("all its points have one quantity, which leaves nothing to choose")
        return points
    unusable = {
        "wind is not used here; give points, with the wind at cost 0": given.wind is not None,
        "contract is not used here; give it beside the cost, in MW": given.contract is not None,
        "own variable_cost is not used here; give points of its marginal cost": given.has_own_cost,
        "fuel has no price here; include it in linear_cost": given.fuel is not None,
        "start costs and minimum load are not used here": given.has_commitment,
        "availability is not used here; give max_output": given.availability is not None,
        "costs and limits must be single numbers here": not all(
            isinstance(getattr(given, key), Real) for key in COSTS + LIMITS
        ),
    }
    for cause, found in unusable.items():
        if found:
            raise InputError(f"a producer's {cause}")
    return given


@dataclass(frozen=True)
class Cost:
    marginal: PPoly
    variable: PPoly
    """Per hour. It is zero at no output or, for points, at the output nearest to none."""
    min_output: float
    max_output: float

    @classmethod
    def of(cls, given: Producer | BidPoints) -> Self:
        if isinstance(given, Producer):
            # The first and the last line extend themselves.
            ends, prices = np.array(given.steps or [(1.0, 0.0)]).T
            outputs = np.append(ends[0] - 1, ends).repeat(2)[1:-1]
            costs = given.linear_cost + given.quadratic_cost * outputs + prices.repeat(2)
            low, high, origin = given.min_output, float(given.capacity), 0.0
        else:
            outputs, costs = np.array(given.quantity), np.array(given.price)
            low, high, origin = outputs[0], outputs[-1], np.clip(0, outputs[0], outputs[-1])
        marginal = polyline(outputs, costs)
        variable = marginal.antiderivative()
        variable.c[-1] -= variable(origin)
        return cls(marginal, variable, low, high)

    @property
    def corners(self) -> np.ndarray:
        """The output limits, and the outputs between them where marginal cost bends or jumps."""
        corners = np.array([self.min_output, *self.marginal.x[1:-1], self.max_output])
        return corners[np.isfinite(corners)].clip(self.min_output, self.max_output)

    def require_deliverable(self, bid: BidPoints) -> None:
        low, high = bid.quantity[0], bid.quantity[-1]
        slack = 1e-9 * max(abs(low), abs(high))
        if low < self.min_output - slack or high > self.max_output + slack:
            raise InputError(
                f"offers {low:g} to {high:g} MW, but the cost is known only from "
                f"{self.min_output:g} to {self.max_output:g} MW"
            )
