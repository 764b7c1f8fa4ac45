"""Who trades on a grid. Power is in MW, energy in MWh and prices are per MWh."""

import math
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ..errors import InputError
from ..frozen import Frozen, Limit, Name, NonNegative, Number
from .fields import ByPeriod, CapacityByPeriod, LimitByPeriod, NonNegativeByPeriod, require_ordered
from .network import SYSTEM

Efficiency = Annotated[Number, Field(gt=0, le=1)]


class _Participant(Frozen):
    name: Name
    bus: Name = SYSTEM


class Offer(_Participant):
    """Supply: cost per hour = fixed + linear * x + quadratic * x**2 / 2 + the area under `steps`.

    A supply function p = b + beta * x has linear_cost b and quadratic_cost beta.
    A quantity bid has equal `min_output` and `max_output`.
    """

    fixed_cost: Number = 0.0
    linear_cost: ByPeriod = 0.0
    quadratic_cost: NonNegativeByPeriod = 0.0
    steps: tuple[tuple[Number, Number], ...] = ()
    """Pairs of (up to this output, at this price), both rising. The last one caps the output."""
    min_output: ByPeriod = 0.0
    max_output: LimitByPeriod = math.inf
    ramp: Limit = math.inf
    """MW per hour, up or down."""
    initial_output: Number | None = None
    """The output before the first period. Without it, the first period is free of the ramp."""

    @property
    def capacity(self) -> Any:
        """The most it can produce, in each period."""
        return np.minimum(self.max_output, self.steps[-1][0]) if self.steps else self.max_output

    def cost(self, output: np.ndarray) -> np.ndarray:
        """The cost per hour of an output in each period."""
        x = np.asarray(output)
        cost = self.fixed_cost + x * (self.linear_cost + x * self.quadratic_cost / 2)
        start = -math.inf
        for end, price in self.steps:
            cost = cost + price * (x.clip(start, end) - np.clip(0, start, end))
            start = end
        return np.asarray(cost)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for (output, price), (next_output, next_price) in pairwise(self.steps):
            if next_output <= output:
                raise InputError(
                    f"outputs must rise, but {next_output:g} follows {output:g}", "steps"
                )
            if next_price < price:
                cause = f"the price falls from {price:g} to {next_price:g}: the cost is not convex"
                raise InputError(cause, "steps")
        require_ordered(self.min_output, self.capacity, "is above the most output", "min_output")
        return self


class Load(_Participant):
    """Demand: `fixed` MW at any price, and q more along price = intercept - slope * q."""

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


class Storage(_Participant):
    """A store that gains charge_efficiency * charge - discharge / discharge_efficiency an hour."""

    power: NonNegative
    energy: NonNegative
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    initial_energy: NonNegative = 0.0
    final_energy: NonNegative | None = None
    """The least it must hold at the end. By default, what it started with."""

    @property
    def energy_to_keep(self) -> float:
        return self.initial_energy if self.final_energy is None else self.final_energy

    @model_validator(mode="after")
    def _fits(self) -> Self:
        require_ordered(self.initial_energy, self.energy, "is above energy", "initial_energy")
        require_ordered(self.energy_to_keep, self.energy, "is above energy", "final_energy")
        return self
