"""Warnings of markets that are valid, but are probably not what was meant."""

import warnings
from collections.abc import Iterator, Sequence

from .description import Description
from .producer import Producer
from .reading.names import quoted
from .units.tables import warn_of_spellings

_COST_KEYS = {"linear_cost", "quadratic_cost", "steps", "fuel"}


def warn_of_oversights(market: Description) -> None:
    warn_of_spellings(asset.owner for asset in (*market.producers, *market.storage))
    for text in (*_free_and_endless(market.producers), *_costs_without_effect(market)):
        warnings.warn(text, stacklevel=1)


def _free_and_endless(producers: Sequence[Producer]) -> Iterator[str]:
    """Beside its `wind` or `min_output`, such a unit has all the thermal output it likes."""
    costless = [p for p in producers if not (p.model_fields_set & _COST_KEYS or p.has_own_cost)]
    names = [p.name for p in costless if not p.model_fields_set & {"max_output", "availability"}]
    if names and len(costless) < len(producers):
        yield (
            f"{quoted(names, 5)} can produce without limit or cost; give a max_output (0 for "
            "`wind` alone), or linear_cost = 0 if that is meant"
        )


def _costs_without_effect(market: Description) -> Iterator[str]:
    if names := [p.name for p in market.producers if p.efficiency and not p.fuel]:
        yield f"an efficiency but no fuel is given for {quoted(names, 5)}, so no fuel is paid for"
    emits = any(fuel.emissions for fuel in market.fuels.values())
    is_priced = not isinstance(market.carbon_price, float) or market.carbon_price != 0
    if is_priced and not emits:
        yield "carbon_price has no effect, as no fuel has `emissions`"
    if emits and "carbon_price" not in market.model_fields_set:
        yield "fuels have `emissions`, but no carbon_price is given; set it, if only to 0"
