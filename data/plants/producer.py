"""A producer's plant and commitments."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, StrictBool, model_validator

from ..errors import InputError
from ..frozen import Limit, Name, NonNegative, Number, Positive
from ..series import Series, as_series, series_or
from .plant import COSTS, LIMITS, PerPeriod, Plant
from .synthetic_wind import SyntheticWind


def _as_wind(value: object) -> Series | SyntheticWind:
    if isinstance(value, Mapping) and isinstance(value.get("synthetic"), Mapping):
        if len(value) > 1:
            raise InputError("a synthetic series takes no other key; put them inside `synthetic`")
        return SyntheticWind(**value["synthetic"])
    return value if isinstance(value, SyntheticWind) else as_series(value)


def _as_forecasts(value: object) -> Series | tuple[Series, ...]:
    if not isinstance(value, list | tuple):
        return as_series(value)
    if not value:
        raise InputError("is an empty list")
    return tuple(map(as_series, value))


class Producer(Plant):
    """A unit in a market, with or without wind. Power is in MW, and prices are per MWh.

    An hour at thermal output x costs `fixed_cost + linear_cost * x + quadratic_cost * x**2 / 2`,
    plus the area under `steps`, plus fuel and carbon. Costs and limits may be series. In an
    `Outlook` they are arrays over its periods, with fuel and outages included.
    """

    linear_cost: Annotated[PerPeriod, series_or(Number)] = 0.0
    quadratic_cost: Annotated[PerPeriod, series_or(NonNegative)] = 0.0
    min_output: Annotated[PerPeriod, series_or(NonNegative)] = 0.0
    max_output: Annotated[PerPeriod, series_or(Limit)] = math.inf
    availability: Annotated[PerPeriod, series_or(Limit)] | None = None
    min_load: NonNegative = 0.0
    start_cost: NonNegative = 0.0
    ramp: Positive | None = None
    """The most that thermal output may change, in MW per hour."""
    energy_budget: NonNegative | None = None
    """The most thermal or hydro energy in a day, in MWh."""
    wind: Annotated[Series | SyntheticWind, PlainValidator(_as_wind)] | None = None
    """The MW of wind that it really has, as a series or a `SyntheticWind`."""
    wind_forecast: Annotated[Series | tuple[Series, ...], PlainValidator(_as_forecasts)] | None = (
        None
    )
    """A series, or a list of them made 1, 2, ... days ahead. Without it, wind is foreseen."""
    forecast_reach: Positive | None = None
    """Hours from the start of the bid's day that forecasts cover. The last value is held beyond."""
    curtail: StrictBool = False
    """Whether wind is held back when selling it would lose money."""
    contract: Series | None = None
    """MW sold forward at `contract_price`, and settled against the day-ahead price."""
    contract_price: Series | None = None
    bus: Name | None = None
    """Where it is on the market's network. It is paid, and settles its contract, at that price."""

    @property
    def series(self) -> dict[str, Series]:
        """The costs and limits that change with time, by field."""
        values = {key: getattr(self, key) for key in (*COSTS, *LIMITS, "availability")}
        return {key: value for key, value in values.items() if not isinstance(value, float | None)}

    @property
    def couples_periods(self) -> bool:
        return self.ramp is not None or self.energy_budget is not None

    def uncoupled(self) -> Self:
        """Without the ramp and the budget that tie its periods together."""
        return self.model_copy(update={"ramp": None, "energy_budget": None})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.steps and self.steps[0][0] <= 0:
            raise InputError(f"must start above 0 MW, not at {self.steps[0][0]:g}", "steps")
        if not self.series.keys() & LIMITS:
            if self.min_output > self.capacity:
                limit = "max_output" if self.capacity == self.max_output else "the last step"
                cause = f"{self.min_output:g} is above {limit}, {self.capacity:g}"
                raise InputError(cause, "min_output")
            self.check_limits()
        for field, needed in (
            ("wind_forecast", "wind"),
            ("forecast_reach", "wind"),
            ("contract", "contract_price"),
            ("contract_price", "contract"),
        ):
            if getattr(self, field) is not None and getattr(self, needed) is None:
                raise InputError(f"needs {needed} too", field)
        if isinstance(self.wind, SyntheticWind) and self.wind_forecast is not None:
            raise InputError("synthetic wind brings its own; set forecast_skill", "wind_forecast")
        return self

    @model_validator(mode="after")
    def _has_one_cost(self) -> Self:
        """A subclass's bids follow its marginal cost, and its profits its variable cost."""
        if not self.has_own_cost or self.series:
            return self
        reach = min(self.capacity - self.min_output, 1000.0)
        # Not at round shares, where a cost may have a kink.
        for output in self.min_output + reach * np.array([0.137, 0.519, 0.883]) if reach else ():
            step = 1e-5 * reach
            rise = self.variable_cost(output + step) - self.variable_cost(output - step)
            slope, stated = float(rise) / (2 * step), float(self.marginal_cost(output))
            if not math.isclose(slope, stated, rel_tol=1e-4, abs_tol=1e-4):
                cause = (
                    f"is {stated:g} at {output:g} MW, where the slope of variable_cost is "
                    f"{slope:g}; {type(self).__name__} must override both, and they must agree"
                )
                raise InputError(cause, "marginal_cost")
        return self
