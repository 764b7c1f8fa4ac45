"""Strategies that look one round ahead at most."""

import numpy as np
from pydantic import StrictBool

from ..formulations.models.rules import Rule
from .strategy import Strategy, View


class Naive(Strategy):
    """Cournot: the same total as last round. Supply functions: the true marginal cost."""

    def bid(self, view: View) -> np.ndarray:
        return view.follow(self.rule)

    @property
    def rule(self) -> Rule:
        return Rule(kind="naive")


class OneStep(Strategy):
    """Moves its bid by `speed` times the marginal profit, if the others stay as they were."""

    wind_revenue: StrictBool = False
    """With supply functions, whether it counts what the price does to its wind's revenue."""

    def bid(self, view: View) -> np.ndarray:
        return view.follow(self.rule)

    @property
    def rule(self) -> Rule:
        return Rule(speed=self.speed, wind_revenue=self.wind_revenue)
