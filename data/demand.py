"""The demand line, given or calibrated."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import model_validator

from .errors import InputError
from .frozen import Frozen
from .series import Series

_FORMS = (
    ("intercept", "slope"),
    ("price", "load", "responsiveness"),
    ("price", "load", "elasticity"),
    ("price", "load", "intercept"),
)


class Demand(Frozen):
    """price = intercept - slope * load, in each period.

    Give `intercept` and `slope`, or observed `price` and `load` with one of:

    - `responsiveness`, in MW less load per unit of price. The line passes through each point.
    - `elasticity`, the share of load lost per share of the mean price. So does this one.
    - `intercept`. The line passes through the mean price and the period's usual load, which is
      its mean over the same period of the last 30 days of its type.
    """

    intercept: Series | None = None
    slope: Series | None = None
    price: Series | None = None
    load: Series | None = None
    responsiveness: Series | None = None
    elasticity: Series | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [name for name, value in self if value is not None]
        if set(given) not in map(set, _FORMS):
            raise InputError(
                "give intercept and slope, or price and load with one of responsiveness, "
                f"elasticity and intercept; found {', '.join(given) or 'none of these'}"
            )
        return self


def demand_line(
    values: Mapping[str, np.ndarray], usual_load: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The intercepts and slopes, from the values of a `Demand`'s fields in each period."""
    if "slope" in values:
        return values["intercept"], values["slope"]
    price, load = values["price"], values["load"]
    mean_price = price.mean()
    if "responsiveness" in values:
        slope = 1 / values["responsiveness"]
    elif "elasticity" in values:
        # A period's own price will not do: it can be zero or negative.
        if mean_price <= 0:
            raise InputError(f"needs a positive mean price, not {mean_price:g}", "elasticity")
        slope = mean_price / (values["elasticity"] * load)
    else:
        if (values["intercept"] <= mean_price).any():
            raise InputError(f"must be above the mean price, {mean_price:g}", "intercept")
        return values["intercept"], (values["intercept"] - mean_price) / usual_load
    return price + slope * load, slope
