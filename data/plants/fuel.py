"""Fuels, and what it costs to burn them."""

import re
import warnings
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from pydantic import field_validator

from ..errors import InputError, require_known
from ..frozen import Frozen, NonNegative
from ..series import Series
from .plant import PerPeriod, Plant

_MOST_EMISSIONS = 5  # the dirtiest fuel, blast-furnace gas, has about 1
_TRADED_UNIT = re.compile(r"(?:/ ?|per )(t|mt|ton(?:ne)?|bbl|barrel|GJ|MMBtu|th(?:erm)?)\b", re.I)


class Fuel(Frozen):
    """A fuel that units burn.

    Its `price` is per MWh of fuel and may be a series. Its `emissions` are tonnes per MWh of fuel.
    """

    price: Series
    emissions: NonNegative = 0.0

    @field_validator("emissions")
    @classmethod
    def _in_tonnes(cls, emissions: float) -> float:
        if emissions > _MOST_EMISSIONS:
            cause = (
                f"is in tonnes per MWh of fuel, such as 0.34 for coal, and cannot be {emissions:g}"
            )
            raise InputError(cause)
        return emissions


def warn_of_traded_unit(price: pd.Series) -> None:
    """Fuels are quoted by weight, by volume or in other units of heat."""
    if unit := _TRADED_UNIT.search(str(price.name)):
        advice = f"set `scale` to the number of {unit[1]} in a MWh of fuel"
        warnings.warn(f"{price.attrs['source']}: is not per MWh; {advice}", stacklevel=2)


def fuel_cost(price: PerPeriod, emissions: float, carbon_price: PerPeriod) -> PerPeriod:
    """Per MWh of fuel."""
    return np.add(price, np.multiply(carbon_price, emissions)) if emissions else price


def require_fuels(plants: Iterable[Plant], fuels: Mapping[str, object], kind: str) -> None:
    for plant in plants:
        if plant.fuel is None:
            continue
        field = f"{kind}.{plant.name}.fuel"
        if not fuels:
            raise InputError(f"{plant.fuel!r} needs a price under [fuels]", field)
        require_known(plant.fuel, fuels, "fuel", field)
