"""Who trades on a grid. Power is in MW, energy in MWh and prices are per MWh."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from ..errors import InputError
from ..frozen import Frozen, Limit, Name, Number
from ..plants.plant import SYSTEM, Plant
from .fields import ByPeriod, CapacityByPeriod, LimitByPeriod, NonNegativeByPeriod, require_ordered


class Offer(Plant):
    """A seller in a `Case`. Power is in MW, and prices are per MWh.

    An hour at output x costs `fixed_cost + linear_cost * x + quadratic_cost * x**2 / 2`, plus the
    area under `steps`, plus fuel and carbon. To offer along the line `price = b + beta * x`, give b
    as `linear_cost` and beta as `quadratic_cost`. To offer a fixed quantity, give it as both
    `min_output` and `max_output`.

    An offer with a `min_load`, a start cost, a `min_up` or a `min_down` is switched on and off, and
    needs a `max_output`. Whatever its `ramp`, it may start to its `min_load` and stop from it.
    """

    bus: Name = SYSTEM
    linear_cost: ByPeriod = 0.0
    quadratic_cost: NonNegativeByPeriod = 0.0
    min_output: ByPeriod = 0.0
    max_output: LimitByPeriod = math.inf
    availability: CapacityByPeriod | None = None
    min_load: NonNegativeByPeriod = 0.0
    start_cost: NonNegativeByPeriod = 0.0
    ramp: Limit = math.inf
    """MW per hour, up or down."""
    initial_output: Number | None = None
    """The output before the first period. Without it, the first period is free of the ramp."""

    def cost(self, output: np.ndarray) -> np.ndarray:
        """The cost per hour of an output in each period."""
        output = np.broadcast_arrays(output, self.linear_cost, self.quadratic_cost)[0]
        return np.asarray(self.fixed_cost + self.variable_cost(output))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_ordered(self.min_output, self.capacity, "is above the most output", "min_output")
        self.check_limits()
        return self


class Load(Frozen):
    """A buyer in a `Case`.

    It takes `fixed` MW at any price, and q MW more along the line `price = intercept - slope * q`.
    """

    name: Name
    bus: Name = SYSTEM
    fixed: ByPeriod = 0.0
    intercept: ByPeriod | None = None
    slope: NonNegativeByPeriod = 0.0
    max_elastic: CapacityByPeriod = math.inf
    """The largest q."""

    @model_validator(mode="after")
    def _has_a_demand_line(self) -> Self:
        if self.intercept is None and (np.any(self.slope) or np.isfinite(self.max_elastic).any()):
            raise InputError("is required with slope or max_elastic", "intercept")
        return self
