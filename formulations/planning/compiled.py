"""Compiled models, kept for the next run that has the same structure."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from ...data.algebra import is_unlimited
from ...data.plants.plant import COSTS, LIMITS
from ...solvers.executable import IpoptExecutable
from ...solvers.ipopt import Ipopt, SealedIpopt
from ...solvers.pyomo_types import Model
from ..models.situation import Situation
from .doubts import is_built_in
from .scaling import typical_sizes

_MOST_MODELS = 8
_SERIES = (*COSTS, *LIMITS, "wind", "wind_forecast", "contract", "contract_price")


@dataclass
class Compiled:
    model: Model
    engine: Ipopt | IpoptExecutable
    in_doubt: bool | None = None
    """Whether its last problem may have had several optima. If not, the next starts from it."""


class _Kept(threading.local):
    def __init__(self) -> None:
        self.models: dict[Hashable, Compiled] = {}


_KEPT = _Kept()


def compiled(structure: Hashable, build: Callable[[], Model]) -> Compiled:
    """A model of this structure. One that was used before gives the same answers as a new one."""
    entry = _KEPT.models.pop(structure, None) or Compiled(build(), SealedIpopt())
    assert isinstance(entry.engine, Ipopt)
    entry.engine.forget()
    entry.in_doubt = None
    _KEPT.models[structure] = entry
    if len(_KEPT.models) > _MOST_MODELS:
        del _KEPT.models[next(iter(_KEPT.models))]
    return entry


def structure_of(situation: Situation) -> Hashable | None:
    """All that is fixed in the model, or None if a user's code may have fixed anything."""
    if situation.constraints or not is_built_in(situation):
        return None
    outlook = situation.outlook
    plants = tuple(
        tuple(value is None if name in _SERIES else value for name, value in plant)
        for plant in outlook.producers
    )
    capped = tuple(is_unlimited(p.max_output) for now in outlook.rounds for p in now.producers)
    rules = tuple(
        (r.kind, r.speed is None, r.wind_revenue) for r in map(situation.rule, situation.rivals)
    )
    shape = len(outlook.times), outlook.rounds[0].hours, typical_sizes(situation)
    goal = situation.game.name, situation.producer, situation.wind_revenue
    return goal, plants, capped, rules, shape
