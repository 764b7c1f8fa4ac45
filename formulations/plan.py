"""The answer to a bidding problem."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..solvers.status import SolveError, Status
from .certificate import Certificate

if TYPE_CHECKING:
    from .problem import BiddingProblem


class Binding(NamedTuple):
    constraint: str
    index: tuple[Any, ...]  # type: ignore[assignment]
    shadow_price: float


@dataclass(frozen=True)
class Plan:
    """A firm's bids over the horizon. Only the first round's are placed."""

    problem: "BiddingProblem" = field(repr=False)
    status: Status
    schedule: np.ndarray = field(repr=False)
    """The bids, shaped (step, unit, period)."""
    output: np.ndarray = field(repr=False)
    """The expected sales in MW, wind included, in the same shape."""
    price: np.ndarray = field(repr=False)
    """The expected prices, shaped (step, period)."""
    shadow_prices: tuple[Binding, ...] = field(default=(), repr=False)
    certificate: Certificate | None = None
    """The bound and the gap to it, if SCIP was asked."""

    @property
    def objective(self) -> float:
        return self.status.objective

    @property
    def bids(self) -> pd.DataFrame:
        """The first round's bids: a row for each period, and a column for each unit."""
        return pd.DataFrame(self.schedule[0].T, self.problem.outlook.times, self._names)

    @property
    def table(self) -> pd.DataFrame:
        """The whole plan, by step, unit and the first round's period."""
        levels = range(len(self.schedule)), self._names, self.problem.outlook.times
        price = np.broadcast_to(self.price[:, None], self.schedule.shape)
        return pd.DataFrame(
            {"bid": self.schedule.ravel(), "output": self.output.ravel(), "price": price.ravel()},
            pd.MultiIndex.from_product(levels, names=["step", "producer", "time"]),
        )

    @property
    def binding(self) -> pd.DataFrame:
        """Each limit that binds, and the profit gained per unit added to its right-hand side."""
        return pd.DataFrame(list(self.shadow_prices), columns=Binding._fields)

    def first_bid(self, unit: str) -> np.ndarray:
        return self.schedule[0, self._names.index(unit)]

    @property
    def _names(self) -> list[str]:
        return [self.problem.outlook.producers[i].name for i in self.problem.own]


def simulated_plan(problem: "BiddingProblem", bids: np.ndarray, status: Status) -> Plan:
    """The plan that `bids` amount to, with the profit that they earn in simulation."""
    path = problem.simulate(bids)
    status = replace(status, objective=float(problem.profit_on(path).sum()))
    own = problem.own
    return Plan(problem, status, path.bids[:, own], path.output[:, own], path.price[:, own[0]])


def plan_in_parts(
    problem: "BiddingProblem", width: int, solve: Callable[["BiddingProblem"], Plan]
) -> Plan:
    """Solve independent chains `width` at a time. The last chain fills up the last part."""
    count = len(problem.outlook.times)
    parts = {
        first: solve(problem.of_chains(np.minimum(first + np.arange(width), count - 1)))
        for first in range(0, count, width)
    }
    bids = np.concatenate([part.schedule for part in parts.values()], axis=-1)[..., :count]
    binding = tuple(
        Binding(name, (*index[:-1], period), price)
        for first, part in parts.items()
        for name, index, price in part.shadow_prices
        if (period := first + index[-1]) < count
    )
    least_sure_first = sorted(parts.values(), key=lambda part: part.status.optimum == "local")
    status = reduce(Status.after, (part.status for part in least_sure_first))
    return replace(simulated_plan(problem, bids, status), shadow_prices=binding)


def plan_between_limits(
    problem: "BiddingProblem", bids: np.ndarray, price: np.ndarray, status: Status, solver: str
) -> Plan:
    """The plan of a solver that leaves limits out, refused if one of them would bind."""
    plan = simulated_plan(problem, bids, status)
    for gap, whose in (
        (np.abs(plan.output - bids).max(axis=1) / problem.sizes.quantity, "the planner"),
        (np.abs(plan.price - price) / problem.sizes.price, "a rival"),
    ):
        if gap.max() > 1e-6:
            where = ("chain", int(gap.max(axis=0).argmax()))
            message = f"{solver} does not apply, because a limit of {whose} binds"
            raise SolveError(message, "not applicable", where)
    # Past a rival's limit the problem is another one, which this solver has not seen.
    reacts = len(bids) > 1 and any(problem.rule(j).kind != "naive" for j in problem.rivals)
    status = replace(plan.status, solver=solver, optimum="local" if reacts else "global")
    return replace(plan, status=status)
