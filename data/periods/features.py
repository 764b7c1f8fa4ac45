"""What a market has that some models cannot represent, so that none drops it in silence."""

from collections.abc import Collection, Iterator
from math import isfinite
from typing import Literal

import numpy as np

from ..errors import InputError
from ..plants.plant import COMMITMENT, COSTS, LIMITS
from ..plants.producer import Producer
from .outlook import Conditions

Feature = Literal[
    "varying costs",
    "varying limits",
    "steps",
    "own cost",
    "commitment",
    "ramps",
    "energy budgets",
    "storage",
    "fixed demand",
    "price cap",
    "price floor",
    "fringe",
    "network",
]

THESIS: frozenset[Feature] = frozenset({"ramps", "energy budgets", "network"})
"""What the thesis's models have, besides constant quadratic costs, limits, wind and contracts."""
MERIT_ORDER: frozenset[Feature] = frozenset(
    [
        "varying costs",
        "varying limits",
        "steps",
        "fixed demand",
        "price cap",
        "price floor",
        "fringe",
    ]
)
"""What a pool can have and still clear each period by itself."""


def beyond(now: Conditions, supported: Collection[str]) -> dict[Feature, str]:
    """The market's features that are not `supported`, each with the first field that brings it."""
    found: dict[Feature, str] = {}
    for feature, field in _features(now):
        if feature not in supported:
            found.setdefault(feature, field)
    return found


def require_only(now: Conditions, supported: Collection[str], model: str) -> None:
    """Refuse a market with any other feature, in the name of `model`."""
    if found := beyond(now, supported):
        cause = f"{model} cannot represent this market's {', '.join(found)}"
        raise InputError(cause, next(iter(found.values())))


def _features(now: Conditions) -> Iterator[tuple[Feature, str]]:
    for producer in now.producers:
        for feature, key in _of_plant(producer):
            yield feature, f"producers.{producer.name}.{key}"
    if now.storage:
        yield "storage", "storage"
    if now.fixed is not None:
        yield "fixed demand", "demand.fixed"
    if isfinite(now.price_cap):
        yield "price cap", "price_cap"
    if isfinite(now.price_floor):
        yield "price floor", "price_floor"
    if now.strategic is not None and not set(now.firms) <= set(now.strategic):
        yield "fringe", "strategic"
    if now.grid is not None:
        yield "network", "network"


def _of_plant(producer: Producer) -> Iterator[tuple[Feature, str]]:
    for key in COSTS + LIMITS:
        if isinstance(getattr(producer, key), np.ndarray):
            yield "varying costs" if key in COSTS else "varying limits", key
    if producer.steps:
        yield "steps", "steps"
    if producer.has_own_cost:
        yield "own cost", "variable_cost"
    yield from (("commitment", key) for key in COMMITMENT if getattr(producer, key))
    if producer.ramp is not None:
        yield "ramps", "ramp"
    if producer.energy_budget is not None:
        yield "energy budgets", "energy_budget"
