"""Compiled models, kept for the next run that has the same structure."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from ..solvers.ipopt import Ipopt, SealedIpopt

_MOST_MODELS = 8


@dataclass
class Compiled:
    model: Any
    engine: Any
    calm: bool = False
    """Whether it holds an optimum that was beyond doubt, from which the next solve may start."""


class _Shelf(threading.local):
    def __init__(self) -> None:
        self.models: dict[Hashable, Compiled] = {}


_SHELF = _Shelf()


def compiled(problem: Any) -> Compiled:
    """A model for `problem`. One that was used before gives the same answers as a new one."""
    structure, models = problem.structure(), _SHELF.models
    if structure is None:
        return Compiled(problem.model(), Ipopt())
    entry = models.pop(structure, None) or Compiled(problem.model(), SealedIpopt())
    entry.engine.forget()
    entry.calm = False
    models[structure] = entry
    if len(models) > _MOST_MODELS:
        del models[next(iter(models))]
    return entry
