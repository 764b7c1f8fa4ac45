"""The Cournot multi-step problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import eq
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..clearing.pool import Round, demand, demand_price
from ..data.algebra import clip, is_unlimited
from ..solvers.status import SolveError
from .blocks import Parts, add_data, add_energy_budgets, add_output, add_profit, add_ramps
from .draft import values_of
from .problem import BiddingProblem
from .rules import Cournot

if TYPE_CHECKING:
    from .cournot_convex import ConvexCournot


@dataclass(frozen=True, kw_only=True)
class CournotProblem(BiddingProblem):
    """Choose quantities to maximise the profit summed over the horizon, subject to

    price = intercept - slope * total output
    each rival's output = its rule, applied to the round before, within its limits
    """

    game: ClassVar[Cournot] = Cournot()

    def _declare(self, block: Any) -> Parts:
        parts = add_data(block, self)
        add_output(parts)
        _add_curtailment(parts)
        _add_rivals(parts)
        add_ramps(parts)
        _add_reactions(parts, add_energy_budgets(parts, block.later, self.sizes.quantity))
        _add_price(parts)
        add_profit(parts)
        return parts

    def convex_model(self) -> "ConvexCournot":
        """The same problem in CVXPY, with the rivals eliminated."""
        from .cournot_convex import ConvexCournot

        return ConvexCournot(self)

    def bids_for(self, thermal: np.ndarray, wind: np.ndarray, price: np.ndarray) -> np.ndarray:
        return thermal + wind

    def first_bid(self, parts: Parts) -> np.ndarray:
        return np.vstack(
            [parts.thermal[0, self.own], parts.curtailed[0, self.curtailing(self.own)]]
        )

    def first_bid_values(self, bids: np.ndarray) -> np.ndarray:
        table = self.opening.copy()
        table[self.own] = bids
        cleared = self.game.clear(self.outlook.rounds[0], table, self.before)
        return np.vstack([cleared.thermal[self.own], cleared.curtailed[self.curtailing(self.own)]])

    def bid_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that is worth bidding: (step, unit, period)."""
        units = [self.outlook.producers[i] for i in self.own]
        least, most, curtails = np.array([[u.min_output, u.max_output, u.curtail] for u in units]).T
        wind = self.outlook.stacked("wind")[:, self.own]
        cheapest = min(0.0, *(unit.linear_cost for unit in units))
        glut = np.array([demand(now, cheapest) for now in self.outlook.rounds])[:, None]
        return (
            least[:, None] + wind * (1 - curtails[:, None]),
            np.clip(glut, least[:, None], most[:, None]) + wind,
        )

    def from_unit_cube(self, around: np.ndarray) -> tuple[np.ndarray, Callable[[Any], Any]]:
        low, high = self.bid_limits()
        width = np.maximum(high - low, 1e-9)
        return np.clip((around - low) / width, 0, 1), lambda point: low + width * point

    @cached_property
    def price_response(self) -> tuple[np.ndarray, np.ndarray]:
        """While no rival meets a limit, price = base + response @ the firm's sales.

        `base` is shaped (period, step), and `response` (period, step, step).
        """
        steps, units, periods = self.guess().shape
        copies = np.tile(np.arange(periods), steps + 1)
        unlimited = self.of_chains(copies, floor=-np.inf)
        bids = np.zeros((steps, units, steps + 1, periods))
        bids[range(steps), 0, range(1, steps + 1)] = self.sizes.quantity
        prices = unlimited.simulate(bids.reshape(steps, units, -1)).price[:, 0]
        prices = prices.reshape(steps, steps + 1, periods).transpose(2, 0, 1)
        return prices[..., 0], (prices[..., 1:] - prices[..., :1]) / self.sizes.quantity

    @cached_property
    def concave(self) -> np.ndarray:
        """For each period, whether profit is concave while no rival meets a limit."""
        costs = [self.outlook.producers[i].quadratic_cost for i in self.own]
        cost = 1 / sum(1 / c for c in costs) if all(costs) else 0.0
        response = self.price_response[1]
        curvature = np.nan_to_num(response + response.mT, nan=np.inf)
        return np.linalg.eigvalsh(curvature)[:, -1] < cost

    def check(self) -> None:
        unlimited = any(is_unlimited(self.outlook.producers[i].max_output) for i in self.own)
        if unlimited and not self.concave.all():
            raise self.not_concave()

    def not_concave(self) -> SolveError:
        return SolveError(
            "the problem is not concave, so without output limits its profit is unbounded; "
            "shorten the horizon or lower the rivals' speed",
            "unbounded",
            ("chain", int(np.argmin(self.concave))),
        )

    def may_have_other_optima(self, solved: Parts) -> np.ndarray:
        if len(self.outlook.rounds) == 1 or not self.rivals:
            return np.zeros(len(self.outlook.times), bool)
        rivals = [self.outlook.producers[j] for j in self.rivals]
        low, high = np.array([[r.min_output, r.max_output] for r in rivals]).T[..., None]
        doubtful = values_of(solved.thermal[1:, self.rivals]) < low + 1e-6
        if np.isfinite(high).any():  # withholding pays more once a rival can add no more
            doubtful |= self.simulate(self.bid_limits()[0]).thermal[1:, self.rivals] >= high
        return doubtful.any(axis=(0, 1)) | ~self.concave | bool(self.curtailing(self.rivals))


def _add_curtailment(parts: Parts) -> None:
    """A second decision, for units that may hold wind back."""
    own = parts.problem.curtailing(parts.problem.own)
    parts.curtailed[:, own] = parts.draft.variable(
        "curtailed",
        parts.over("curtailing_units", own),
        parts.problem.sizes.quantity,
        lambda path: path.curtailed[:, own],
        (0, [now.wind[own] for now in parts.rounds]),
    )
    parts.draft.structural.add("curtailed")


def _add_rivals(parts: Parts) -> None:
    """The state. The first round's is data, because bids are simultaneous."""
    draft, rivals, size = parts.draft, parts.problem.rivals, parts.problem.sizes.quantity
    curtailing = parts.problem.curtailing(rivals)
    for name, group, members, cells in (
        ("thermal", "rivals", rivals, parts.thermal),
        ("curtailed", "curtailing_rivals", curtailing, parts.curtailed),
    ):

        def first(problem: BiddingProblem, name: str = name, members: Any = members) -> np.ndarray:
            now = problem.outlook.rounds[0]
            return getattr(problem.game.clear(now, problem.opening, problem.before), name)[members]

        def later(path: Round, name: str = name, members: Any = members) -> np.ndarray:
            return getattr(path, name)[1:, members]

        sets = parts.over(group, members, draft.block.later)
        if members:
            cells[0, members] = draft.parameter(f"first_rival_{name}", sets[1:], first)
            cells[1:, members] = draft.variable(f"rival_{name}", sets, size, later)


def _add_reactions(parts: Parts, cuts: np.ndarray) -> None:
    """The state equations: each rival's rule, kept within its limits."""
    problem, later = parts.problem, parts.draft.block.later
    thermal, curtailed = np.zeros_like(parts.thermal), np.zeros_like(parts.thermal)
    for s in later:
        sold, none = parts.sold(s - 1), np.zeros_like(parts.thermal[0])
        wind = parts.rounds[s - 1].wind - parts.curtailed[s - 1]
        last = Round(sold, none, parts.thermal[s - 1], wind, parts.curtailed[s - 1], none, none)
        for j in problem.rivals:
            at = problem.game.position(j, last, parts.rounds[s])
            wanted, curtailed[s, j] = CournotProblem.game.step(problem.rule(j), at)
            thermal[s, j] = clip(wanted - np.full(1, cuts[s, j], object), *parts.limits(s, j))
    curtailing = problem.curtailing(problem.rivals)
    for name, group, members, state, rule in (
        ("reaction", "rivals", problem.rivals, parts.thermal, thermal),
        ("curtailing", "curtailing_rivals", curtailing, parts.curtailed, curtailed),
    ):
        sets, sides = parts.over(group, members, later), (state[1:, members], rule[1:, members])
        parts.draft.constraint(name, sets, eq, sides, problem.sizes.quantity)


def _add_price(parts: Parts) -> None:
    draft, size = parts.draft, parts.problem.sizes.price
    grid = [draft.block.steps, draft.block.periods]
    parts.price = draft.variable("price", grid, size, lambda path: path.price[:, 0])
    prices = [demand_price(now, parts.sold(s).sum(axis=0)) for s, now in enumerate(parts.rounds)]
    draft.constraint("demand", grid, eq, (parts.price, prices), size)
