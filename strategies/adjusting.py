"""Strategies that look one round ahead at most."""

from inspect import getmembers, isfunction
from typing import TypeVar

import numpy as np
from pydantic import InstanceOf, StrictBool

from ..data.errors import InputError
from ..formulations.models.rules import Rule
from .strategy import Strategy, View

T = TypeVar("T")


class Following(Strategy):
    """Bids by its `rule`, so planners foresee it exactly."""

    def bid(self, view: View) -> np.ndarray:
        return view.follow(self.rule)


class ByRule(Following):
    """Stands for a `Rule` that was given in place of a strategy."""

    given: InstanceOf[Rule]

    @property
    def rule(self) -> Rule:
        return self.given


def as_strategy(choice: T | Rule) -> T | Strategy:
    if not isinstance(choice, Rule):
        return choice
    kind = type(choice)
    methods = [name for name, _ in getmembers(kind, isfunction) if not hasattr(Rule, name)]
    if methods and (kind.next_output, kind.next_slope) == (Rule.next_output, Rule.next_slope):
        cause = f"{kind.__name__}.{methods[0]} is never called; write next_output or next_slope"
        raise InputError(cause)
    return ByRule(given=choice)


class Naive(Following):
    """Never reacts to the market.

    In Cournot competition it repeats its last quantity, wind included. With supply functions it
    bids its true marginal cost.
    """

    @property
    def rule(self) -> Rule:
        return Rule(kind="naive")


class OneStep(Following):
    """Moves its bid a little towards more profit each day. This is the default strategy.

    The step is `speed` times the derivative of its profit by its bid, supposing that its rivals
    repeat their last bids. A supply function's slope moves by at most `quadratic_cost` at a time.
    """

    wind_revenue: StrictBool = False
    """With supply functions, whether it counts what the price does to its wind's revenue."""

    @property
    def rule(self) -> Rule:
        return Rule(speed=self.speed, wind_revenue=self.wind_revenue)


def is_stated(strategy: Strategy) -> bool:
    """A file gives a bare `OneStep()` to each producer that names no strategy."""
    return type(strategy) is not OneStep or bool(strategy.model_fields_set)
