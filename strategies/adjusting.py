"""Strategies that look one round ahead at most."""

from typing import TypeVar

import numpy as np
from pydantic import InstanceOf, StrictBool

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
    return ByRule(given=choice) if isinstance(choice, Rule) else choice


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
