"""Slips that are easily made when adding to somebody else's Pyomo model."""

from collections.abc import Iterator, Mapping

import pyomo.environ as pyo
from pyomo.core.base.component import Component
from pyomo.core.pyomoobject import PyomoObject

from ..pyomo_types import Family, Model


def is_pyomos(value: object) -> bool:
    return isinstance(value, PyomoObject)


def is_loose(value: object) -> bool:
    """Whether it is an equation or a component that belongs to no model."""
    if isinstance(value, Component):
        return value.parent_block() is None
    return isinstance(value, PyomoObject) and value.is_expression_type()


def put_back(model: Model, earlier: Mapping[str, Family], prefix: str) -> Iterator[tuple[str, str]]:
    """Add again each component that Pyomo dropped for a namesake. Yields its old and new names.

    A constraint or an objective that gave way to another of its kind was meant to be replaced.
    """
    for name, old in earlier.items():
        if old.parent_block() is not None or (new := model.component(name)) is None:
            continue
        if new.ctype is not old.ctype or old.ctype not in (pyo.Constraint, pyo.Objective):
            model.add_component(prefix + name, old)
            yield name, prefix + name
