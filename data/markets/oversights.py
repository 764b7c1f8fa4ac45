"""Warnings of markets that are valid, but are probably not what was meant."""

import warnings
from collections.abc import Iterator

from ..plant_tables.doubts import warn_of_free_plants, warn_of_spellings
from ..reading.names import quoted
from .description import Description


def warn_of_oversights(market: Description) -> None:
    warn_of_spellings(asset.owner for asset in (*market.producers, *market.storage))
    warn_of_free_plants(market.producers)
    for text in _costs_without_effect(market):
        warnings.warn(text, stacklevel=1)


def _costs_without_effect(market: Description) -> Iterator[str]:
    if names := [p.name for p in market.producers if p.efficiency and not p.fuel]:
        yield f"an efficiency but no fuel is given for {quoted(names, 5)}, so no fuel is paid for"
    emits = any(fuel.emissions for fuel in market.fuels.values())
    is_priced = not isinstance(market.carbon_price, float) or market.carbon_price != 0
    if is_priced and not emits:
        yield "carbon_price has no effect, as no fuel has `emissions`"
    if emits and "carbon_price" not in market.model_fields_set:
        yield "fuels have `emissions`, but no carbon_price is given; set it, if only to 0"
