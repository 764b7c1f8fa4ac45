"""One description of a plant, for scenarios, network cases and bids."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, StrictBool, model_validator

from ..errors import InputError
from ..frozen import Frozen, Name, NonNegative, Number

PerPeriod: TypeAlias = Any
"""One value, or one for each period: numbers, a series of them, or a model's symbols."""
Efficiency = Annotated[Number, Field(gt=0, le=1)]

SYSTEM = "system"
"""The name of a market's only zone, and of the price that ignores the grid."""

COSTS = ("linear_cost", "quadratic_cost")
LIMITS = ("min_output", "max_output")
COMMITMENT = ("min_load", "start_cost", "start_cost_per_mw", "min_up", "min_down")
FOLDED = ("fuel", "efficiency", "availability", "start_cost_per_mw")
"""The fields that `Plant.resolved` folds into others."""


class Labels(Mapping[str, str]):
    """Text that no model reads. It cannot change and has a hash, as its plant does."""

    def __init__(self, texts: Mapping[object, object] | None = None) -> None:
        self._texts = {str(key): str(text) for key, text in (texts or {}).items()}

    def __getitem__(self, key: str) -> str:
        return self._texts[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def __hash__(self) -> int:
        return hash(frozenset(self._texts.items()))

    def __repr__(self) -> str:
        return repr(self._texts)


def _as_labels(value: object) -> Labels:
    if not isinstance(value, Mapping):
        raise InputError('should be a table such as { technology = "hydro" }')
    return Labels(value)


class Asset(Frozen):
    """What a firm can own: a plant or a store."""

    name: Name
    owner: Name | None = None
    """Assets with one owner are the units of one firm, and seek its joint profit."""
    labels: Annotated[Labels, PlainValidator(_as_labels), PlainSerializer(dict)] = Field(
        default_factory=Labels
    )
    """Any text of your own, such as `{"technology": "hydro"}`. No model reads it."""

    @property
    def firm(self) -> str:
        return self.owner or self.name


class Plant(Asset):
    """What a `Producer` and an `Offer` share. Power is in MW, and prices are per MWh.

    An hour at output x costs fixed_cost + linear_cost * x + quadratic_cost * x**2 / 2, plus the
    area under `steps`, plus fuel and carbon.
    """

    fixed_cost: Number = 0.0
    """The cost per hour, whether it runs or not."""
    linear_cost: PerPeriod = 0.0
    """The marginal cost at zero output, before steps, fuel and carbon."""
    quadratic_cost: PerPeriod = 0.0
    """The rise in marginal cost for each MW of output."""
    steps: tuple[tuple[Number, Number], ...] = ()
    """Pairs of (up to this output, at this price), both rising. These prices add to the other
    costs, and the last pair caps the output."""
    min_output: PerPeriod = 0.0
    """What it must produce at any price."""
    max_output: PerPeriod = math.inf
    """Its capacity before outages."""
    availability: PerPeriod = None
    """The MW that outages leave. It lowers `max_output`, and `min_output` if that is higher."""
    fuel: Name | None = None
    """The name of one of the `fuels` of its market or case."""
    efficiency: Efficiency | None = None
    """The MWh that it makes from one MWh of `fuel`. Each MWh then costs
    `(fuel price + carbon price * emissions) / efficiency` more."""
    min_load: PerPeriod = 0.0
    """The least output while it is on. An outage that leaves less stops the unit, unless it has a
    `min_output`."""
    start_cost: PerPeriod = 0.0
    """The cost of each start."""
    start_cost_per_mw: NonNegative = 0.0
    """In place of `start_cost`: per start and MW of its highest capacity, before outages."""
    min_up: NonNegative = 0.0
    """The hours for which it stays on after a start."""
    min_down: NonNegative = 0.0
    """The hours for which it stays off after a stop."""
    initially_on: StrictBool | None = None
    """Its state before the first period, held long enough to change at once. By default it is off,
    unless it has an initial output; but a study of a whole market chooses its first state."""

    @property
    def capacity(self) -> PerPeriod:
        """The most it can produce, in each period."""
        return np.minimum(self.max_output, self.steps[-1][0]) if self.steps else self.max_output

    @property
    def has_commitment(self) -> bool:
        """Whether being on or off is a decision of its own."""
        values = (getattr(self, key) for key in COMMITMENT)
        return any(value != 0 if isinstance(value, float) else np.any(value) for value in values)

    @property
    def has_own_cost(self) -> bool:
        """Whether a subclass has a cost of its own, which the fields then do not give."""
        costs = type(self).variable_cost, type(self).marginal_cost
        return costs != (Plant.variable_cost, Plant.marginal_cost)

    def variable_cost(self, thermal: PerPeriod) -> PerPeriod:
        """Per hour, for a number or an array. Without steps, for a model's variable too."""
        cost = self.linear_cost * thermal + self.quadratic_cost * thermal**2 / 2
        for start, end, price in self.step_ranges() if self.steps else ():
            cost = cost + price * (np.clip(thermal, start, end) - np.clip(0, start, end))
        return cost

    def marginal_cost(self, thermal: PerPeriod) -> PerPeriod:
        """Of the last MW: at the end of a step, that step's price counts."""
        cost = self.linear_cost + self.quadratic_cost * thermal
        if not self.steps:
            return cost
        ends, prices = np.array(self.steps).T
        return cost + prices[ends[:-1].searchsorted(thermal)]

    def step_ranges(self) -> Iterator[tuple[float, float, float]]:
        """Each step's first and last MW, and its price. No steps are one step at no price."""
        start = -math.inf
        for end, price in self.steps or [(math.inf, 0.0)]:
            yield start, end, price
            start = end

    def resolved(self, fuel_costs: Mapping[str, PerPeriod]) -> Self:
        """With fuel in `linear_cost`, outages in the limits, and one `start_cost`.

        Models read plants in this form. `fuel_costs` are per MWh of fuel, carbon included.
        """
        numbers: dict[str, PerPeriod] = {}
        if self.fuel is not None and self.efficiency is not None:
            per_mwh = np.divide(fuel_costs[self.fuel], self.efficiency)
            numbers["linear_cost"] = np.add(self.linear_cost, per_mwh)
        if self.start_cost_per_mw:
            numbers["start_cost"] = self.start_cost_per_mw * float(np.max(self.capacity))
        if self.availability is not None:
            numbers["max_output"] = np.minimum(self.max_output, self.availability)
            if np.max(self.min_output) > 0:
                numbers["min_output"] = np.minimum(self.min_output, self.availability)
            # Never above all that is left, so that the plant passes `check_limits` as before.
            numbers["min_load"] = np.minimum(self.min_load, np.max(numbers["max_output"]))
        if not numbers:
            return self
        numbers = {key: each if np.ndim(each) else float(each) for key, each in numbers.items()}
        return self.model_copy(update=numbers | {k: Plant.model_fields[k].default for k in FOLDED})

    def check_limits(self) -> None:
        """Refuse limits that contradict each other. They must be numbers by now, not files."""
        if isinstance(self.availability, float | tuple | np.ndarray):
            share, size = np.max(self.availability), np.max(self.capacity)
            if 0 < share <= 1 and 10 <= size < math.inf:
                cause = f"is in MW, not a share, but is at most {share:g} of {size:g} MW"
                raise InputError(cause, "availability")
        if not self.has_commitment:
            return
        highest, least = np.max(self.capacity), np.max(self.min_load)
        if math.isinf(highest):
            given = next(key for key in COMMITMENT if np.any(getattr(self, key)))
            raise InputError("needs max_output too", given)
        if least > highest:
            raise InputError(f"{least:g} is above the most output, {highest:g}", "min_load")

    @model_validator(mode="after")
    def _has_one_convex_cost(self) -> Self:
        for (output, price), (next_output, next_price) in pairwise(self.steps):
            if next_output <= output:
                cause = f"outputs must rise, but {next_output:g} follows {output:g}"
                raise InputError(cause, "steps")
            if next_price < price:
                cause = f"the price falls from {price:g} to {next_price:g}: the cost is not convex"
                raise InputError(cause, "steps")
        if self.fuel is not None and self.efficiency is None:
            raise InputError("is required with fuel", "efficiency")
        if self.start_cost_per_mw and np.any(self.start_cost):
            raise InputError("give start_cost or start_cost_per_mw, not both", "start_cost_per_mw")
        return self
