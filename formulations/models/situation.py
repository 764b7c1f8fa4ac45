"""What a firm knows when it plans, and what would follow from its bids."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import ClassVar, Self, TypeAlias

import numpy as np

from ...clearing.pool import Round, by_name
from ...clearing.settlement import profit
from ...data.periods.outlook import Conditions, Outlook
from ...solvers.pyomo_types import Model
from .games import Game
from .rules import Rule

Block: TypeAlias = Callable[[Model, Outlook], object]
"""It adds to a model. A function that it returns is called with each day's outlook."""

_ONE_STEP = Rule()


@dataclass(frozen=True, kw_only=True)
class Situation:
    """One firm's view of the rounds ahead, in which its rivals follow rules."""

    outlook: Outlook
    producer: str
    """The planner: a producer's name, or the owner of several."""
    last: Round
    """The round before the outlook's first, as `clear_pool` gives it."""
    rules: Mapping[str, Rule] = field(default_factory=dict)
    """By rival. One that is left out follows the one-step rule at the default speed."""
    before_midnight: Mapping[str, float] | None = None
    """Each producer's thermal output in the period before the first, where ramps start from."""
    constraints: Sequence[Block] = ()
    """Functions of (model, outlook) that add to the model."""
    wind_revenue: bool = True
    """Whether the objective counts the revenue from own wind."""

    game: ClassVar[Game]

    @cached_property
    def own(self) -> list[int]:
        """The positions of the firm's units among the producers."""
        return self.outlook.rounds[0].units(self.producer)

    @cached_property
    def rivals(self) -> list[int]:
        return [j for j in range(len(self.outlook.producers)) if j not in self.own]

    def rule(self, rival: int) -> Rule:
        return self.rules.get(self.outlook.producers[rival].name, _ONE_STEP)

    @cached_property
    def opening(self) -> np.ndarray:
        """The first round's bids. The rivals' do not depend on the plan, being made at once."""
        return next_bids(self, self.last, self.outlook.rounds[0], start_of_ramps(self))

    def simulate(self, bids: np.ndarray) -> Round:
        """The rounds that follow from bids shaped (step, unit, period), with the step in front."""
        return Simulation(self, bids).path

    def of_periods(self, periods: np.ndarray, floor: float | None = None) -> Self:
        """Some periods side by side, as in `uncoupled`. One may be repeated, to try many bids."""
        part = copy(self)  # it needs no checking, and keeps the first bids that ramps have shaped
        part.__dict__.update(
            outlook=uncoupled(self.outlook, periods, floor),
            last=self.last.take(periods),
            opening=self.opening[:, periods],
        )
        return part


def start_of_ramps(situation: Situation) -> np.ndarray | None:
    """`before_midnight`, in the order of the producers."""
    if (outputs := situation.before_midnight) is None:
        return None
    return np.array(by_name(situation.outlook.rounds[0], outputs, "before_midnight"))


def last_bids(situation: Situation) -> np.ndarray:
    """The firm's last bids, repeated over the horizon: (step, unit, period)."""
    return np.repeat(situation.last.bids[None, situation.own], len(situation.outlook.rounds), 0)


def next_bids(
    situation: Situation, last: Round, now: Conditions, before: np.ndarray | None = None
) -> np.ndarray:
    """Everyone's bids in a round: the rivals' by their rules, and the firm's as they were."""
    game, bids = situation.game, last.bids.copy()
    for j in situation.rivals:
        at = game.position(j, last, now)
        bids[j] = game.next_bid(situation.rule(j), at, None if before is None else before[j])
    return bids


def earned(situation: Situation, now: Conditions, cleared: Round) -> np.ndarray:
    """The firm's profit in each period of a round."""
    thermal = cleared.thermal
    sold = cleared.output if situation.wind_revenue else thermal
    first, *others = (profit(now, i, cleared.price[i], sold[i], thermal[i]) for i in situation.own)
    return sum(others, first)


class Simulation:
    """The rounds that follow from the firm's `bids` and its rivals' reactions, one by one."""

    def __init__(self, situation: Situation, bids: np.ndarray) -> None:
        self.situation, self.bids, self.rounds = situation, bids, list[Round]()
        outlook, before = situation.outlook, start_of_ramps(situation)
        table = situation.opening.copy()
        for step, now in enumerate(outlook.rounds):
            if step > 0:
                before = self.rounds[-1].thermal[:, -1] if outlook.follows[step] else None
                table = next_bids(situation, self.rounds[-1], now, before)
            table[situation.own] = bids[step]
            self.rounds.append(situation.game.clear(now, table, before))

    @cached_property
    def path(self) -> Round:
        """The rounds together, with the step in front of each array."""
        kind = type(self.rounds[0])
        return kind(*(np.array([getattr(r, f.name) for r in self.rounds]) for f in fields(kind)))

    @cached_property
    def profit(self) -> np.ndarray:
        """The firm's, by (step, period)."""
        steps = zip(self.situation.outlook.rounds, self.rounds, strict=True)
        return np.array([earned(self.situation, now, cleared) for now, cleared in steps])


def uncoupled(outlook: Outlook, periods: np.ndarray, floor: float | None = None) -> Outlook:
    """Some periods, without the ramps and budgets that tie them, or any limit but a `floor`."""
    rounds = [now.take(periods) for now in outlook.rounds]
    limits = {} if floor is None else {"min_output": floor, "max_output": np.inf, "curtail": False}
    if limits or any(plant.couples_periods for plant in outlook.producers):
        for step, now in enumerate(rounds):
            plants = tuple(plant.uncoupled().model_copy(update=limits) for plant in now.producers)
            rounds[step] = replace(now, producers=plants)
    return replace(outlook, rounds=tuple(rounds), times=outlook.times[periods])
