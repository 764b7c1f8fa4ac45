"""A producer's plant and commitments."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import PlainValidator, StrictBool, field_validator, model_validator

from .errors import InputError
from .frozen import Frozen, Limit, Name, NonNegative, Number, Positive
from .series import Series, as_series
from .synthetic import SyntheticWind


def _as_wind(value: Any) -> Any:
    if isinstance(value, Mapping) and isinstance(value.get("synthetic"), Mapping):
        if len(value) > 1:
            raise InputError("a synthetic series takes no other key; put them inside `synthetic`")
        return SyntheticWind(**value["synthetic"])
    return value if isinstance(value, SyntheticWind) else as_series(value)


class Producer(Frozen):
    """A thermal plant, with or without wind. Power is in MW.

    An hour at thermal output x costs fixed_cost + linear_cost * x + quadratic_cost * x**2 / 2.
    """

    name: Name
    fixed_cost: Number = 0.0
    linear_cost: Number = 0.0
    quadratic_cost: NonNegative = 0.0
    min_output: NonNegative = 0.0
    max_output: Limit = math.inf
    ramp: Positive | None = None
    """The most that thermal output may change, in MW per hour."""
    energy_budget: NonNegative | None = None
    """The most thermal or hydro energy in a day, in MWh."""
    wind: Annotated[Series | SyntheticWind, PlainValidator(_as_wind)] | None = None
    wind_forecast: Any = None
    """A series, or a list of them made 1, 2, ... days ahead. Without it, wind is foreseen."""
    forecast_reach: Positive | None = None
    """Hours from the start of the bid's day that forecasts cover. The last value is held beyond."""
    curtail: StrictBool = False
    """Whether wind is held back when selling it would lose money."""
    contract: Series | None = None
    """MW sold forward at `contract_price`, and settled against the day-ahead price."""
    contract_price: Series | None = None
    owner: Name | None = None
    """Producers with one owner are the units of one firm, and seek its joint profit."""
    bus: Name | None = None
    """Where it is on the market's network. It is paid, and settles its contract, at that price."""

    @property
    def firm(self) -> str:
        return self.owner or self.name

    @property
    def couples_periods(self) -> bool:
        return self.ramp is not None or self.energy_budget is not None

    def uncoupled(self) -> Self:
        """Without the ramp and the budget that tie its periods together."""
        return self.model_copy(update={"ramp": None, "energy_budget": None})

    def variable_cost(self, thermal: Any) -> Any:
        """Per hour, for a number, an array or a model's variable."""
        return self.linear_cost * thermal + self.quadratic_cost / 2 * thermal**2

    def marginal_cost(self, thermal: Any) -> Any:
        return self.linear_cost + self.quadratic_cost * thermal

    @field_validator("wind_forecast")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return None if value is None else as_series(value)
        if not value:
            raise InputError("is an empty list")
        return tuple(map(as_series, value))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_output > self.max_output:
            cause = f"{self.min_output:g} is above max_output, {self.max_output:g}"
            raise InputError(cause, "min_output")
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
