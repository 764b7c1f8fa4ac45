"""What the Cournot and supply-function problems have in common."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pyomo.environ as pyo

from ..clearing.pool import Round, by_name
from ..clearing.settlement import profit
from ..data.errors import InputError, suggestion
from ..data.outlook import Outlook
from ..solvers.search import Objective
from .blocks import Parts
from .draft import Draft
from .rules import Game, Rule

if TYPE_CHECKING:
    from .plan import Plan
    from .planner import Solver

Block = Callable[[Any, Outlook], Any]
_ONE_STEP = Rule()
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
        for name in self.rules:
            if name not in names:
                raise InputError(
                    f"there is no producer {name!r}; {suggestion(name, names)}", "rules"
                )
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

    def solve(self, solver: "Solver" = "ipopt", *, model: Any = None) -> "Plan":
        """Solve with "ipopt", "ipopt-executable", "spsa", or for Cournot "riccati" or "cvxpy".

        `model` is one that `model()` gave, with any changes made to it since.
        """
        from .planner import Planner

        return Planner(solver).plan(self, model)

    def profit(self, bids: Any) -> np.ndarray:
        """The firm's profit by (step, period) from bids shaped (step, period), by simulation.

        A firm of several units has bids shaped (step, unit, period).
        """
        bids = np.asarray(bids, dtype=float)
        shaped = bids[:, None] if bids.ndim == 2 else bids
        return self.profit_on(self.simulate(np.broadcast_to(shaped, self.guess().shape)))

    # What follows serves the solvers.

    def build(self, block: Any) -> Parts:
        """Add everything but the objective to a Pyomo block."""
        parts = block.parts = self._declare(block)
        parts.draft.start(self.simulate(self.guess()))
        for extension in self.constraints:
            if callable(update := extension(block, self.outlook)):
                parts.draft.updates.append(update)
                update(self.outlook)
        return parts

    def load(self, model: Any) -> None:
        """Put this problem's numbers into the model of another with the same shape."""
        model.parts.draft.load(self)

    def _declare(self, block: Any) -> Parts:
        raise NotImplementedError

    def bids_for(self, thermal: np.ndarray, wind: np.ndarray, price: np.ndarray) -> np.ndarray:
        """The bids that lead to the firm's output, wind sold and price."""
        raise NotImplementedError

    def from_unit_cube(self, around: np.ndarray) -> tuple[np.ndarray, Callable[[Any], Any]]:
        """A map from the unit cube onto every bid worth making, and the point that gives `around`."""
        raise NotImplementedError

    def may_have_other_optima(self, path: Round) -> bool:
        raise NotImplementedError

    def share_first_bid(self, draft: Draft, scenarios: list[Parts]) -> np.ndarray:
        """Make the scenarios' first bids one, and return the variables that hold it."""
        raise NotImplementedError

    def fix_first_bid(self, shared: np.ndarray, bids: np.ndarray) -> None:
        raise NotImplementedError

    def shared_first_bid(self, shared: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """The first bids, from the shared variables' values or the scenarios' mean bids."""
        return mean

    def check(self) -> None:
        """Raise `SolveError` if no solver should be trusted with this problem."""

    @cached_property
    def own(self) -> list[int]:
        return self.outlook.rounds[0].units(self.producer)

    @cached_property
    def rivals(self) -> list[int]:
        return [j for j in range(len(self.outlook.producers)) if j not in self.own]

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

    def rule(self, j: int) -> Rule:
        return self.rules.get(self.outlook.producers[j].name, _ONE_STEP)

    def guess(self) -> np.ndarray:
        """The firm's last bids, repeated: (step, unit, period)."""
        return np.repeat(self.last.bids[None, self.own], len(self.outlook.rounds), axis=0)

    def simulate(self, bids: np.ndarray) -> Round:
        """The rounds that follow from the firm's bids, with the step in front of each array."""
        path: list[Round] = []
        before = self.before
        for s, now in enumerate(self.outlook.rounds):
            if s > 0:
                before = path[-1].thermal[:, -1] if self.outlook.follows[s] else None
            table = self._predict(path[-1], s, before) if s > 0 else self.opening.copy()
            table[self.own] = bids[s]
            path.append(self.game.clear(now, table, before))
        return Round(*(np.array([getattr(r, f.name) for r in path]) for f in fields(Round)))

    def profit_on(self, path: Round) -> np.ndarray:
        paid_for = path.output if self.wind_revenue else path.thermal
        by_unit = [
            [profit(now, i, path.price[s, i], paid_for[s, i], path.thermal[s, i]) for i in self.own]
            for s, now in enumerate(self.outlook.rounds)
        ]
        return np.sum(by_unit, axis=1)

    def objective(self) -> Objective:
        """Each chain's profit, from bids shaped (..., step * unit, period), ignoring coupling."""
        copies: dict[int, Self] = {}
        steps, units, periods = self.guess().shape

        def profits(points: np.ndarray) -> np.ndarray:
            batch = points.reshape(-1, steps, units, periods)
            if len(batch) not in copies:
                copies[len(batch)] = self.side_by_side(len(batch))
            bids = np.moveaxis(batch, 0, 2).reshape(steps, units, -1)
            wide = copies[len(batch)]
            return wide.profit_on(wide.simulate(bids)).sum(axis=0).reshape(*points.shape[:-2], -1)

        return profits

    def side_by_side(self, copies: int, **plant: Any) -> Self:
        """Copies of the chains as one long day, without ramps and budgets, to simulate at once."""
        changes = {"ramp": None, "energy_budget": None, **plant}
        producers = tuple(p.model_copy(update=changes) for p in self.outlook.producers)
        periods = np.tile(np.arange(len(self.outlook.times)), copies)
        rounds = tuple(replace(r.take(periods), producers=producers) for r in self.outlook.rounds)
        wide = replace(
            self, outlook=replace(self.outlook, rounds=rounds), last=self.last.take(periods)
        )
        wide.__dict__["opening"] = self.opening[:, periods]
        return wide

    def _predict(self, last: Round, step: int, before: np.ndarray | None) -> np.ndarray:
        bids, now = last.bids.copy(), self.outlook.rounds[step]
        for j in self.rivals:
            at = self.game.position(j, last, now)
            bids[j] = self.game.next_bid(self.rule(j), at, None if before is None else before[j])
        return bids
