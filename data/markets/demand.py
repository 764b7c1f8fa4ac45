"""The demand line, given or calibrated."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import model_validator

from ..errors import InputError
from ..frozen import Frozen, Name, NonNegative
from ..series import Series

_FORMS = (
    ("intercept", "slope"),
    ("price", "load", "responsiveness"),
    ("price", "load", "elasticity"),
    ("price", "load", "intercept"),
    ("load", "responsiveness"),
    ("load", "elasticity"),
)
_LINE = ("intercept", "slope", "price", "load", "responsiveness", "elasticity")


class Demand(Frozen):
    """What buyers take in each period, along the line `price = intercept - slope * load`.

    Give `intercept` and `slope`, or an observed `price` and `load` with one of these:

    - `responsiveness`: the MW by which load falls when the price rises by 1. The line passes
      through each period's observed point.
    - `elasticity`: the percentage by which load falls when the price rises by 1% of its mean over
      the market's days. It is a positive number. This line also passes through each observed point.
    - `intercept`: the line passes through the mean price and the period's usual load, which is its
      mean at the same time on the last 30 days of the same type.

    With `load` but no `price`, the line passes through the load at the period's competitive price.
    That is the marginal cost of serving the load, without ramps or energy budgets. A network does
    not allow this form. Demand may also be `fixed`, with or without a line.

    On a network, demand is at one `bus`, or is divided among buses in proportion to `shares`. A
    market without a network ignores both.
    """

    intercept: Series | None = None
    slope: Series | None = None
    price: Series | None = None
    load: Series | None = None
    responsiveness: Series | None = None
    elasticity: Series | None = None
    price_forecast: Series | None = None
    load_forecast: Series | None = None
    intercept_forecast: Series | None = None
    """Day-ahead forecasts, for tomorrow's bid and backtests. A run foresees demand exactly."""
    fixed: Series | None = None
    """MW bought at any price, besides what is bought along the line."""
    bus: Name | None = None
    shares: dict[Name, NonNegative] | None = None
    name: Name | None = None

    @property
    def series(self) -> dict[str, Series]:
        """The series that are given, by field."""
        return {key: value for key, value in self if key in (*_LINE, "fixed") and value is not None}

    @property
    def forecasts(self) -> dict[str, Series]:
        """The forecasts that are given, by the field that each is of."""
        given = {key: getattr(self, f"{key}_forecast") for key in ("price", "load", "intercept")}
        return {key: value for key, value in given.items() if value is not None}

    @property
    def has_line(self) -> bool:
        return any(key in _LINE for key in self.series)

    @property
    def places(self) -> dict[str, float]:
        """Its share at each bus where it has one. They add up to 1."""
        shares = {self.bus: 1.0} if self.bus else self.shares or {}
        return {bus: share / sum(shares.values()) for bus, share in shares.items() if share}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.bus is not None and self.shares is not None:
            raise InputError("give bus or shares, not both", "shares")
        if self.shares is not None and not any(self.shares.values()):
            raise InputError("needs a positive share for at least one bus", "shares")
        given = [name for name in self.series if name in _LINE]
        if set(given) not in map(set, _FORMS) and (given or self.fixed is None):
            raise InputError(
                "give intercept and slope; or load, perhaps with its price, and responsiveness or "
                "elasticity; or load, price and intercept; or fixed, for load at any price; "
                f"found {', '.join(given) or 'none of these'}"
            )
        for key in self.forecasts:
            if key not in given:
                raise InputError(f"needs {key} too", f"{key}_forecast")
            if key != "intercept" and "intercept" in given:
                cause = f"has no effect with intercept, as that line ignores a period's own {key}"
                raise InputError(cause, f"{key}_forecast")
        return self


def demand_line(
    values: Mapping[str, np.ndarray], usual_load: np.ndarray | None, mean_price: float | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The intercepts and slopes, from the values of a `Demand`'s fields in each period."""
    if "slope" in values:
        return values["intercept"], values["slope"]
    price, load = values["price"], values["load"]
    if "responsiveness" in values:
        slope = 1 / values["responsiveness"]
    elif "elasticity" in values:
        # A period's own price will not do: it can be zero or negative.
        if (lowest := np.min(mean_price)) <= 0:
            raise InputError(f"needs a positive mean price, not {lowest:g}", "elasticity")
        slope = mean_price / (values["elasticity"] * load)
    else:
        if (values["intercept"] <= mean_price).any():
            raise InputError(f"must be above the mean price, {np.max(mean_price):g}", "intercept")
        return values["intercept"], (values["intercept"] - mean_price) / usual_load
    return price + slope * load, slope
