"""The closed loop's transition matrices: how a round's bids move with those of the round before.

They come from differences of the loop's own rules, for many periods at once, without limits.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from ..clearing.pool import Round
from ..data.outlook import Outlook
from ..formulations.problem import BiddingProblem
from ..formulations.rules import Rule
from ..strategies import MultiStep
from .loop import PROBLEMS
from .scenario import Scenario

_STEP = 1e-4  # of the differences, in scaled bids
_MOST_AT_ONCE = 200_000  # simulated periods times producers
_NO_LIMITS = {"min_output": -np.inf, "max_output": np.inf, "curtail": False}


class Linearisation:
    """Works on scaled bids, shaped (producer, period): quantities by size, slopes by logarithm."""

    def __init__(self, scenario: Scenario, outlook: Outlook, rules: Mapping[str, Rule]) -> None:
        self._kind, self._rules = PROBLEMS[scenario.competition], rules
        self._slopes = scenario.competition == "supply-function"
        self._outlook, self._now = _unlimited(outlook), _unlimited(outlook).rounds[0]
        self._size = np.abs(self._now.intercept).mean() / self._now.slope + 1.0
        strategies = {p.firm: scenario.strategy(p.name) for p in outlook.producers}
        self._planners = {f: s for f, s in strategies.items() if isinstance(s, MultiStep)}

    def matrices(self) -> np.ndarray:
        """d next bid / d last bid, shaped (period, producer, producer)."""
        game, now = self._kind.game, self._now
        bids = np.array([game.first_bid(i, now) for i in range(len(now.producers))])
        if self._slopes:
            for _ in range(12):  # towards each rule's own equilibrium, as a start
                bids = self._next(bids, {n: r.replace(speed=None) for n, r in self._rules.items()})
        state = self._scaled(bids)
        plans = {firm: self._problem(firm, state, 1).guess() for firm in self._planners}
        plans = {
            firm: self._scaled(plan).reshape(-1, state.shape[1]) for firm, plan in plans.items()
        }
        # Cournot's rules are linear, so only supply functions need their equilibrium.
        for _ in range(25 if self._slopes else 1):
            following, jacobian, plan_moves = self._step(state, plans)
            error = (following - state).T[..., None]
            # The small ridge serves a rule that stands still whatever its bid.
            move = np.linalg.solve((1 + 1e-9) * np.eye(len(state)) - jacobian, error)[..., 0].T
            state = state + np.clip(move, -0.5, 0.5)
            if np.quantile(np.abs([*move, *plan_moves]).max(axis=0), 0.99) < 1e-3:
                break
        if not self._slopes:
            return jacobian
        return jacobian * np.exp(state.T[:, :, None] - state.T[:, None, :])

    def _step(self, state: np.ndarray, plans: dict[str, np.ndarray]) -> tuple[np.ndarray, ...]:
        """The next bids and their Jacobian. Each plan takes one Newton step towards its optimum."""
        count, periods = state.shape
        nudges = _STEP * np.concatenate([np.zeros((1, count)), np.eye(count), -np.eye(count)])
        moved = np.array([self._next(self._bids(state + n[:, None]), self._rules) for n in nudges])
        moved = self._scaled(np.maximum(moved, 1e-300) if self._slopes else moved)
        following = moved[0]
        jacobian = ((moved[1 : count + 1] - moved[count + 1 :]) / (2 * _STEP)).transpose(2, 1, 0)
        moves = [np.zeros(periods)]
        for firm, plan in plans.items():
            own = self._now.units(firm)
            gradient, curvature = _derivatives(self._profit(firm, len(plan)), plan, state)
            inner, cross = curvature[..., : len(plan)], curvature[..., len(plan) :]
            # Where a slope's optimum runs off to a limit, the last round no longer moves it.
            concave = (np.linalg.eigvalsh(inner)[:, -1] < 0)[:, None, None]
            if not self._slopes:
                self._problem(firm, state, 1).check()
            right = np.concatenate([gradient[..., None], cross], axis=2)
            answer = concave * np.linalg.solve(np.where(concave, -inner, np.eye(len(plan))), right)
            moves += list(answer[..., 0].T)
            plan += np.clip(answer[..., 0].T, -0.5, 0.5)
            following[own], jacobian[:, own] = plan[: len(own)], answer[:, : len(own), 1:]
        return following, jacobian, np.array(moves)

    def _profit(self, firm: str, dimensions: int) -> Callable[[np.ndarray], np.ndarray]:
        """Of points shaped (point, the plan's bids and then the last round's, period)."""

        def profit(points: np.ndarray) -> np.ndarray:
            wide = points.transpose(1, 0, 2).reshape(points.shape[1], -1)
            problem = self._problem(firm, wide[dimensions:], len(points))
            bids = self._bids(wide[:dimensions]).reshape(problem.guess().shape)
            return problem.profit_on(problem.simulate(bids)).sum(axis=0).reshape(len(points), -1)

        return profit

    def _problem(self, firm: str, state: np.ndarray, copies: int) -> BiddingProblem:
        strategy, periods = self._planners[firm], np.tile(np.arange(len(self._size)), copies)
        rounds = tuple(now.take(periods) for now in self._outlook.rounds[: strategy.horizon])
        return self._kind(
            outlook=replace(self._outlook, rounds=rounds, times=self._outlook.times[periods]),
            producer=firm,
            last=self._kind.game.clear(rounds[0], self._bids(state), None),
            rules=self._rules,
            wind_revenue=strategy.wind_revenue,
        )

    def _next(self, bids: np.ndarray, rules: Mapping[str, Rule]) -> np.ndarray:
        game, now = self._kind.game, self._now
        last: Round = game.clear(now, bids, None)
        positions = [game.position(i, last, now) for i in range(len(bids))]
        return np.array([game.next_bid(rules[at.producer.name], at) for at in positions])

    def _scaled(self, bids: np.ndarray) -> np.ndarray:
        return np.log(bids) if self._slopes else bids / self._size

    def _bids(self, state: np.ndarray) -> np.ndarray:
        return np.exp(state) if self._slopes else state * np.resize(self._size, state.shape[-1])


def _unlimited(outlook: Outlook) -> Outlook:
    changes = {"ramp": None, "energy_budget": None, **_NO_LIMITS}
    producers = tuple(producer.model_copy(update=changes) for producer in outlook.producers)
    return replace(outlook, rounds=tuple(replace(r, producers=producers) for r in outlook.rounds))


def _derivatives(
    function: Callable[[np.ndarray], np.ndarray], plan: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By period: the gradient in the plan, and its derivatives in the plan and the state."""
    point = np.concatenate([plan, state])
    unit = _STEP * np.eye(len(point))
    pairs = [(i, j) for i in range(len(plan)) for j in range(i, len(point))]
    signs = list(product((1, -1), repeat=2))
    nudges = np.array([a * unit[i] + b * unit[j] for i, j in pairs for a, b in signs])
    batches = np.array_split(
        nudges, min(len(nudges), len(nudges) * state.size // _MOST_AT_ONCE + 1)
    )
    values = np.concatenate([function(point + batch[..., None]) for batch in batches])
    gradient = np.zeros((point.shape[1], len(plan)))
    curvature = np.zeros((point.shape[1], len(plan), len(point)))
    for (i, j), (up_up, up_down, down_up, down_down) in zip(
        pairs, values.reshape(len(pairs), 4, -1), strict=True
    ):
        curvature[:, i, j] = (up_up - up_down - down_up + down_down) / (4 * _STEP**2)
        if j < len(plan):
            curvature[:, j, i] = curvature[:, i, j]
        if i == j:
            gradient[:, i] = (up_up - down_down) / (4 * _STEP)
    return gradient, curvature
