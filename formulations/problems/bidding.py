"""A firm's bidding problem in a pool, with quantities or with supply functions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...clearing.pool import POOL_FEATURES
from ...data.errors import InputError, require_producers
from ...data.periods.features import require_only
from ...data.plants.producer import Producer
from ...solvers.printed import PrintsItsModel
from ...solvers.pyomo_types import Model
from ..models.games import Cournot, Game, SupplyFunction
from ..models.situation import Simulation, Situation, last_bids
from ..planning.plan import Plan
from ..planning.planner import Planner, Solver
from ..planning.prepared import pool_model

if TYPE_CHECKING:
    from ..planning.convex import ConvexCournot


@dataclass(frozen=True, kw_only=True)
class BiddingProblem(Situation, PrintsItsModel):
    """Maximise one firm's profit over the rounds of an outlook, while its rivals follow rules."""

    def __post_init__(self) -> None:
        now, competition = self.outlook.rounds[0], self.game.name
        now.units(self.producer)
        require_producers(self.rules, [plant.name for plant in now.producers], "rules")
        require_only(now, POOL_FEATURES, "a planner's problem")
        for plant in now.producers:
            if plant.ramp and (np.ndim(plant.min_output) or np.ndim(plant.max_output)):
                cause = "a planner's problem cannot join a ramp to limits that vary"
                raise InputError(cause, f"producers.{plant.name}.ramp")
        if self.last.bids.shape != now.wind.shape:
            shapes = f"{self.last.bids.shape} (producers, periods), not {now.wind.shape}"
            raise InputError(f"has {shapes} like the outlook", "last")
        for name, rule in self.rules.items():
            if competition not in rule.competitions:
                cause = f"{type(rule).__name__} is not a rule for {competition} competition"
                raise InputError(cause, f"rules.{name}")
        if competition == "supply-function":
            require_rising_costs(now.producers)

    def model(self) -> Model:
        """The problem as a Pyomo model, started at the last round's bids."""
        return pool_model(self)

    def solve(
        self,
        solver: Solver = "ipopt",
        *,
        model: Model | None = None,
        time_limit: float | None = None,
    ) -> Plan:
        """Solve with "ipopt", "ipopt-executable" or "spsa"; Cournot also with "riccati" or "cvxpy".

        With supply functions, "scip" adds a bound on what any plan could earn, within `time_limit`
        seconds (60 by default). `model` is one that `model()` gave, with any changes made since.
        """
        return Planner(solver, time_limit).plan(self, model)

    def profit(self, bids: ArrayLike) -> np.ndarray:
        """The firm's profit by (step, period) from bids shaped (step, period), by simulation.

        A firm of several units has bids shaped (step, unit, period).
        """
        shape = last_bids(self).shape
        try:
            given = np.asarray(bids, dtype=float)
            shaped = np.broadcast_to(given[:, None] if given.ndim == 2 else given, shape)
        except (TypeError, ValueError):
            cause = f"should be numbers shaped {shape}, as a plan's `schedule` is"
            raise InputError(cause, "bids") from None
        return Simulation(self, shaped).profit


@dataclass(frozen=True, kw_only=True)
class CournotProblem(BiddingProblem):
    """Choose quantities to maximise the profit summed over the horizon, subject to

    price = intercept - slope * total output
    each rival's output = its rule, applied to the round before, within its limits
    """

    game: ClassVar[Game] = Cournot()

    def convex_model(self) -> "ConvexCournot":
        """The same problem in CVXPY, with the rivals eliminated."""
        from ..planning.convex import ConvexCournot

        return ConvexCournot(self)


@dataclass(frozen=True, kw_only=True)
class SupplyFunctionProblem(BiddingProblem):
    """Choose slopes to maximise the profit summed over the horizon, subject to

    each rival's output = (price - linear_cost) / its slope, within its limits
    total output = demand at the price
    each rival's slope = its rule, applied to the round before
    """

    game: ClassVar[Game] = SupplyFunction()


def require_rising_costs(producers: tuple[Producer, ...]) -> None:
    for producer in producers:
        if not np.all(producer.quadratic_cost):
            cause = "must be positive with supply functions: it is the naive slope and caps a step"
            raise InputError(cause, f"producers.{producer.name}.quadratic_cost")
