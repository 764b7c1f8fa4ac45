"""A firm's marginal cost as one piecewise linear function, however it was given."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.interpolate import PPoly

from ...data.bid_points import BidPoints, as_points
from ...data.errors import InputError
from ...data.producer import Producer
from .fit import polyline


def as_cost(given: Any) -> Producer | BidPoints:
    if not isinstance(given, Producer):
        points = as_points(given)
        if points.quantity[0] == points.quantity[-1]:
            raise InputError("all its points have one quantity, which leaves nothing to choose")
        return points
    if given.wind is not None:
        raise InputError("a producer's wind is not used here; give points, with the wind at cost 0")
    if given.contract is not None:
        raise InputError("a producer's contract is not used here; give it beside the cost, in MW")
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
            outputs = np.array([0.0, 1.0])  # a line, which extends itself
            marginal = polyline(outputs, given.marginal_cost(outputs))
            return cls(marginal, marginal.antiderivative(), given.min_output, given.max_output)
        low, high = given.quantity[0], given.quantity[-1]
        marginal = polyline(np.array(given.quantity), np.array(given.price))
        variable = marginal.antiderivative()
        variable.c[-1] -= variable(np.clip(0, low, high))
        return cls(marginal, variable, low, high)

    @property
    def corners(self) -> np.ndarray:
        """The output limits, and the outputs between them where marginal cost bends or jumps."""
        corners = np.array([self.min_output, *self.marginal.x[1:-1], self.max_output])
        return corners[np.isfinite(corners)]

    def require_deliverable(self, bid: BidPoints) -> None:
        low, high = bid.quantity[0], bid.quantity[-1]
        slack = 1e-9 * max(abs(low), abs(high))
        if low < self.min_output - slack or high > self.max_output + slack:
            raise InputError(
                f"offers {low:g} to {high:g} MW, but the cost is known only from "
                f"{self.min_output:g} to {self.max_output:g} MW"
            )
