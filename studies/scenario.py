"""A market, its kind of competition, and each producer's strategy."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, InstanceOf, PrivateAttr, model_validator

from ..clearing.pool import Competition
from ..data.errors import InputError, suggestion
from ..data.frozen import Frozen
from ..data.market import Market
from ..formulations.supply_function import require_rising_costs
from ..strategies import MultiStep, OneStep, Strategy
from ..strategies.names import name_of


class Scenario(Frozen):
    """All that a run needs. `load_scenario` reads one from a file."""

    market: Market
    competition: Competition
    strategies: dict[str, InstanceOf[Strategy]] = Field(default_factory=dict)
    """By producer. One that is left out plays `OneStep()`."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0

    _file: Path | None = PrivateAttr(default=None)

    def strategy(self, producer: str) -> Strategy:
        return self.strategies.get(producer) or OneStep()

    def problem(self, producer: str, day: dt.date | str) -> Any:
        """The problem that `producer` faces on `day`, after the loop has run up to that day."""
        from .loop import Loop

        return Loop(self).problem_on(producer, self.market.timeline.calendar.day(day))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        producers = self.market.producers
        names = [producer.name for producer in producers]
        for name in self.strategies:
            if name not in names:
                cause = f"there is no producer {name!r}; {suggestion(name, names)}"
                raise InputError(cause, "strategies")
        if self.competition == "supply-function":
            require_rising_costs(producers)
        leaders = {
            p.firm: self.strategy(p.name) for p in producers if self.strategy(p.name).informed
        }
        for producer in producers:
            self._check(producer.name, leaders.get(producer.firm))
        return self

    def _check(self, name: str, leader: Strategy | None) -> None:
        strategy, field = self.strategy(name), f"producers.{name}"
        if self.competition not in strategy.competitions:
            cause = f"{name_of(strategy)} cannot bid in {self.competition} competition"
            raise InputError(cause, f"{field}.strategy")
        if leader is not None and _plan_settings(strategy) != _plan_settings(leader):
            cause = "a firm that plans does so for all its units, so give them the same settings"
            raise InputError(cause, f"{field}.strategy")
        if self.competition == "cournot" and isinstance(strategy, OneStep | MultiStep):
            if "wind_revenue" in strategy.model_fields_set:
                raise InputError("is a choice for supply functions only", f"{field}.wind_revenue")


def _plan_settings(strategy: Strategy) -> tuple[type, dict[str, Any]]:
    own = ("first_bid", "speed")
    return type(strategy), {key: value for key, value in strategy if key not in own}
