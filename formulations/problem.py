"""What the Cournot and supply-function problems have in common."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from ..clearing.pool import Round, by_name
from ..clearing.settlement import profit
from ..data.errors import InputError, require_producers
from ..data.outlook import Conditions, Outlook
from .blocks import Parts
from .draft import values_of
from .rules import Game, Rule

if TYPE_CHECKING:
    from .plan import Plan
    from .planner import Solver

Block = Callable[[Any, Outlook], Any]
_ONE_STEP = Rule()
_PARAMETERS = ("wind", "wind_forecast", "contract", "contract_price")
_MOST_CELLS = 500_000


class Sizes(NamedTuple):
    """Typical values, which scale a model."""

    quantity: float
    price: float
    profit: float


@dataclass(frozen=True, kw_only=True)
class BiddingProblem:
    """Maximise one firm's profit over the rounds of an outlook, while its rivals follow rules."""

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

    def __post_init__(self) -> None:
        now, names = self.outlook.rounds[0], [p.name for p in self.outlook.producers]
        now.units(self.producer)
        require_producers(self.rules, names, "rules")
        if self.last.bids.shape != now.wind.shape:
            shapes = f"{self.last.bids.shape} (producers, periods), not {now.wind.shape}"
            raise InputError(f"has {shapes} like the outlook", "last")

    def model(self) -> Any:
        """The problem as a Pyomo model, started at the last round's bids."""
        if self.outlook.rounds[0].wind.size * len(self.outlook.rounds) > _MOST_CELLS:
            raise InputError(f"horizon times producers times periods is past {_MOST_CELLS:,}")
        model = pyo.ConcreteModel(f"{self.game.name} plan of {self.producer}")
        draft = self.build(model).draft
        draft.maximise("total_profit", pyo.quicksum(model.profit.values()), self.sizes.profit)
        return model

    def solve(
        self, solver: "Solver" = "ipopt", *, model: Any = None, time_limit: float | None = None
    ) -> "Plan":
        """Solve with "ipopt", "ipopt-executable" or "spsa"; Cournot also with "riccati" or "cvxpy".

        With supply functions, "scip" adds a bound on what any plan could earn, within `time_limit`
        seconds (60 by default). `model` is one that `model()` gave, with any changes made since.
        """
        from .planner import Planner

        return Planner(solver, time_limit).plan(self, model)

    def profit(self, bids: Any) -> np.ndarray:
        """The firm's profit by (step, period) from bids shaped (step, period), by simulation.

        A firm of several units has bids shaped (step, unit, period).
        """
        bids = np.asarray(bids, dtype=float)
        shaped = bids[:, None] if bids.ndim == 2 else bids
        shape = len(self.outlook.rounds), len(self.own), self.last.bids.shape[1]
        steps = zip(self.outlook.rounds, self._rounds(np.broadcast_to(shaped, shape)), strict=True)
        return np.array([self.earned(now, r.price, r.thermal, r.wind) for now, r in steps])

    # What follows serves the solvers.

    def build(self, block: Any) -> Parts:
        """Add everything but the objective to a Pyomo block."""
        with PauseGC():
            parts = block.parts = self._declare(block)
        parts.draft.start(self.simulate(self.guess()))
        parts.draft.extend(self.constraints, self.outlook)
        return parts

    def structure(self) -> Hashable:
        """All that is fixed in the model, or None if a user's block may have fixed anything."""
        if self.constraints:
            return None
        plants = tuple(
            tuple(value is None if name in _PARAMETERS else value for name, value in producer)
            for producer in self.outlook.producers
        )
        shape = self.guess().shape, self.outlook.rounds[0].hours, self.sizes
        rules = tuple(self.rule(j) for j in self.rivals)
        return self.game.name, self.producer, plants, shape, rules, self.wind_revenue

    def load(self, model: Any) -> None:
        """Put this problem's numbers into the model of another with the same shape."""
        model.parts.draft.load(self)

    def read(self, model: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bids, sales and prices in a solved model."""
        parts, own = model.parts, self.own
        thermal, price = values_of(parts.thermal[:, own]), values_of(parts.price)
        wind = np.array([values_of(now.wind[own]) for now in parts.rounds])
        if self.curtailing(own):
            wind -= np.vectorize(pyo.value, otypes=[float])(parts.curtailed[:, own])
        return self.bids_for(thermal, wind, price), thermal + wind, price

    def _declare(self, block: Any) -> Parts:
        raise NotImplementedError

    def bids_for(self, thermal: np.ndarray, wind: np.ndarray, price: np.ndarray) -> np.ndarray:
        """The bids that lead to the firm's output, wind sold and price."""
        raise NotImplementedError

    def from_unit_cube(self, around: np.ndarray) -> tuple[np.ndarray, Callable[[Any], Any]]:
        """The point that gives `around`, and a map from the unit cube onto all sensible bids."""
        raise NotImplementedError

    def may_have_other_optima(self, solved: Parts) -> np.ndarray:
        """For each chain of a solved model, whether a search for a better optimum is called for."""
        raise NotImplementedError

    def first_bid(self, parts: Parts) -> np.ndarray:
        """The variables that hold the first round's bid, whatever the demand turns out to be."""
        raise NotImplementedError

    def first_bid_values(self, bids: np.ndarray) -> np.ndarray:
        """Their values for given bids."""
        raise NotImplementedError

    def first_bid_from(self, values: np.ndarray, mean_bids: np.ndarray) -> np.ndarray:
        """The bids, from their values or from the mean of the scenarios' first bids."""
        return mean_bids

    def check(self) -> None:
        """Raise `SolveError` if no solver should be trusted with this problem."""

    @cached_property
    def own(self) -> list[int]:
        return self.outlook.rounds[0].units(self.producer)

    @cached_property
    def rivals(self) -> list[int]:
        return [j for j in range(len(self.outlook.producers)) if j not in self.own]

    @property
    def separable(self) -> bool:
        """Whether no ramp or budget ties one chain to another."""
        return not any(producer.couples_periods for producer in self.outlook.producers)

    @property
    def plain(self) -> bool:
        """Whether simulating each chain alone tells all that there is to know of a plan."""
        return self.separable and not self.constraints

    @cached_property
    def before(self) -> np.ndarray | None:
        if self.before_midnight is None:
            return None
        return np.array(by_name(self.outlook.rounds[0], self.before_midnight, "before_midnight"))

    @cached_property
    def sizes(self) -> Sizes:
        now, crowd = self.outlook.rounds[0], len(self.outlook.producers) + 1
        reach = max(
            np.abs(now.intercept).mean(), *(abs(p.linear_cost) for p in now.producers), 1e-3
        )
        # Powers of two scale without rounding, and let similar problems share a compiled model.
        price, quantity = 2 ** np.round(np.log2([reach / crowd, reach / crowd / now.slope.mean()]))
        return Sizes(float(quantity), float(price), float(price * quantity * now.hours))

    @cached_property
    def opening(self) -> np.ndarray:
        """The first round's bids, in which the rivals' do not depend on the plan."""
        return self._predict(self.last, 0, self.before)

    def curtailing(self, among: list[int]) -> list[int]:
        producers = self.outlook.producers
        return [i for i in among if producers[i].curtail and producers[i].wind is not None]

    def rule(self, j: int) -> Rule:
        return self.rules.get(self.outlook.producers[j].name, _ONE_STEP)

    def guess(self) -> np.ndarray:
        """The firm's last bids, repeated: (step, unit, period)."""
        return np.repeat(self.last.bids[None, self.own], len(self.outlook.rounds), axis=0)

    def simulate(self, bids: np.ndarray) -> Any:
        """The rounds that follow from the firm's bids, as one `Round` with the step in front."""
        path = self._rounds(bids)
        arrays = (np.array([getattr(cleared, f.name) for cleared in path]) for f in fields(path[0]))
        return type(path[0])(*arrays)

    def profit_on(self, path: Round) -> np.ndarray:
        steps = map(self.earned, self.outlook.rounds, path.price, path.thermal, path.wind)
        return np.array(list(steps))

    def _rounds(self, bids: np.ndarray) -> list[Round]:
        path: list[Round] = []
        before = self.before
        for s, now in enumerate(self.outlook.rounds):
            if s > 0:
                before = path[-1].thermal[:, -1] if self.outlook.follows[s] else None
            table = self._predict(path[-1], s, before) if s > 0 else self.opening.copy()
            table[self.own] = bids[s]
            path.append(self.game.clear(now, table, before))
        return path

    def earned(self, now: Conditions, price: Any, thermal: Any, wind: Any) -> Any:
        """The firm's profit in a round, from numbers or symbols shaped (producer, period)."""
        paid_for = {i: thermal[i] + wind[i] if self.wind_revenue else thermal[i] for i in self.own}
        return sum(profit(now, i, price[i], paid_for[i], thermal[i]) for i in self.own)

    def of_chains(self, periods: np.ndarray, floor: float | None = None) -> Self:
        """Some chains side by side. One may be repeated, to simulate many bids at once."""
        outlook = uncoupled(self.outlook, periods, floor)
        chains = replace(self, outlook=outlook, last=self.last.take(periods))
        chains.__dict__.update(opening=self.opening[:, periods], sizes=self.sizes)
        return chains

    def _predict(self, last: Round, step: int, before: np.ndarray | None) -> np.ndarray:
        bids, now = last.bids.copy(), self.outlook.rounds[step]
        for j in self.rivals:
            at = self.game.position(j, last, now)
            bids[j] = self.game.next_bid(self.rule(j), at, None if before is None else before[j])
        return bids


def uncoupled(outlook: Outlook, periods: np.ndarray, floor: float | None = None) -> Outlook:
    """Some periods, without the ramps and budgets that tie them, or any limit but a `floor`."""
    producers = tuple(producer.uncoupled() for producer in outlook.producers)
    if floor is not None:
        limits = {"min_output": floor, "max_output": np.inf, "curtail": False}
        producers = tuple(producer.model_copy(update=limits) for producer in producers)
    rounds = tuple(replace(now.take(periods), producers=producers) for now in outlook.rounds)
    return replace(outlook, rounds=rounds, times=outlook.times[periods])
