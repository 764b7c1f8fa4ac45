"""Fuels, and what it costs to burn them."""

from collections.abc import Iterable, Mapping

import numpy as np

from .errors import InputError, require_known
from .frozen import Frozen, NonNegative
from .plant import PerPeriod, Plant
from .series import Series


class Fuel(Frozen):
    """A fuel that units burn.

    Its `price` is per MWh of fuel and may be a series. Its `emissions` are tonnes per MWh of fuel.
    """

    price: Series
    emissions: NonNegative = 0.0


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
