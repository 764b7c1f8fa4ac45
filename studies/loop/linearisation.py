"""The closed loop's transition matrices: how a round's bids move with those of the round before.

They are differences of the loop's own rules and profits, for many periods at once, without limits.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from ...data.periods.outlook import Outlook
from ...formulations.models.rules import Rule
from ...formulations.models.situation import last_bids, uncoupled
from ...formulations.planning.doubts import require_bounded
from ...formulations.problems.bidding import BiddingProblem
from ...strategies import MultiStep

_STEP = 1e-4  # of the differences, in scaled bids
_MOST_AT_ONCE = 200_000  # simulated periods times producers
_NEWTON_STEPS, _SETTLED = 12, 1e-3


@dataclass(frozen=True)
class Linearisation:
    """Works on scaled bids: quantities as shares of the market, and slopes as logarithms."""

    kind: type[BiddingProblem]
    outlook: Outlook
    rules: Mapping[str, Rule]
    planners: Mapping[str, MultiStep]
    """By firm."""
    rounds: int
    """The most of a plan's rounds to count. Far ones cost much, and hardly matter."""

    def of(self, periods: np.ndarray) -> Self:
        # A supply function's rule makes no sense at a negative output, so it keeps that limit.
        floor = 0.0 if self._slopes else -np.inf
        return replace(self, outlook=uncoupled(self.outlook, periods, floor))

    def matrices(self) -> np.ndarray:
        """d next bid / d last bid, shaped (period, producer, producer)."""
        now = self.outlook.rounds[0]
        bids = np.array([self.kind.game.first_bid(i, now) for i in range(len(now.producers))])
        state = self._scaled(bids)
        if self._slopes:
            for _ in range(10):
                state = self._next(state, self._steady_rules)
        plans = {firm: self._guess(firm, state) for firm in self.planners}
        if not self._slopes:  # linear, so any point will do
            for firm in plans:
                require_bounded(self._problem(firm, state, self.planners[firm].horizon))
            return self._step(state, plans, self.rules)[1]
        ratios = np.exp(state.T[:, :, None] - state.T[:, None, :])  # from logarithms to slopes
        unsettled = self._settle(state, plans)
        jacobian = self._step(state, plans, self.rules)[1]
        for firm in plans:  # a slope that runs off to a limit is no longer moved by the last round
            jacobian[unsettled[:, None], now.units(firm)] = 0.0
        return jacobian * ratios

    @property
    def _slopes(self) -> bool:
        return self.kind.game.name == "supply-function"

    @property
    def _steady_rules(self) -> dict[str, Rule]:
        """The same equilibrium as the real rules', reached at any distance from it."""
        return {name: rule.replace(speed=None) for name, rule in self.rules.items()}

    def _settle(self, state: np.ndarray, plans: dict[str, np.ndarray]) -> np.ndarray:
        """Move the bids and plans to each period's equilibrium, by Newton's method.

        Returns the periods in which there is none to be found.
        """
        periods = np.arange(state.shape[1])
        for _ in range(_NEWTON_STEPS):
            bids, part = state[:, periods], {firm: p[:, periods] for firm, p in plans.items()}
            following, jacobian = self.of(periods)._step(bids, part, self._steady_rules)
            error = (following - bids).T[..., None]
            move = (np.linalg.pinv(np.eye(len(bids)) - jacobian, rtol=1e-7) @ error)[..., 0].T
            state[:, periods] += np.clip(move, -0.5, 0.5)
            changes = [move, *(part[firm] - plans[firm][:, periods] for firm in plans)]
            for firm, plan in part.items():
                plans[firm][:, periods] = plan
            periods = periods[np.abs(np.concatenate(changes)).max(axis=0) > _SETTLED]
            if not periods.size:
                break
        return periods

    def _step(
        self, state: np.ndarray, plans: dict[str, np.ndarray], rules: Mapping[str, Rule]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The next bids and their Jacobian. Each plan takes one Newton step towards its optimum."""
        jacobian = self._jacobian(state, rules)
        following = self._next(state, rules)
        for firm, plan in plans.items():
            own = self.outlook.rounds[0].units(firm)
            gradient, curvature = _derivatives(self._profit(firm, len(plan)), plan, state)
            inner, cross = curvature[..., : len(plan)], curvature[..., len(plan) :]
            bends = np.linalg.eigvalsh(inner)
            concave = (bends[:, -1] < -1e-7 * np.abs(bends[:, 0]))[:, None, None]
            right = np.concatenate([gradient[..., None], cross], axis=2)
            answer = concave * np.linalg.solve(np.where(concave, -inner, np.eye(len(plan))), right)
            plan += np.clip(answer[..., 0].T, -0.5, 0.5)
            following[own], jacobian[:, own] = plan[: len(own)], answer[:, : len(own), 1:]
        return following, jacobian

    def _jacobian(self, state: np.ndarray, rules: Mapping[str, Rule]) -> np.ndarray:
        """Of the rules. The nudged states are played side by side, as further periods."""
        count, periods = state.shape
        columns = []
        for nudges in _batches(_STEP / 100 * np.eye(count), state.size):
            copies = self.of(np.tile(np.arange(periods), len(nudges)))
            states, change = np.tile(state, len(nudges)), np.repeat(nudges.T, periods, axis=1)
            rise = copies._next(states + change, rules) - copies._next(states - change, rules)
            columns.append(rise.reshape(count, len(nudges), periods) / (2 * _STEP / 100))
        return np.concatenate(columns, axis=1).transpose(2, 0, 1)

    def _profit(self, firm: str, dimensions: int) -> Callable[[np.ndarray], np.ndarray]:
        """Of points shaped (point, the plan's bids and then the last round's, period)."""

        rounds = self.outlook.rounds[: self._horizon(firm)]
        short = replace(self, outlook=replace(self.outlook, rounds=rounds))

        def profit(points: np.ndarray) -> np.ndarray:
            copies = short.of(np.tile(np.arange(points.shape[2]), len(points)))
            flat = points.transpose(1, 0, 2).reshape(points.shape[1], -1)
            problem = copies._problem(firm, flat[dimensions:], self._horizon(firm))
            bids = copies._bids(flat[:dimensions]).reshape(last_bids(problem).shape)
            return problem.profit(bids).sum(axis=0).reshape(len(points), -1)

        return profit

    def _guess(self, firm: str, state: np.ndarray) -> np.ndarray:
        return np.tile(state[self.outlook.rounds[0].units(firm)], (self._horizon(firm), 1))

    def _horizon(self, firm: str) -> int:
        return min(self.planners[firm].horizon, self.rounds)

    def _problem(self, firm: str, state: np.ndarray, horizon: int) -> BiddingProblem:
        strategy, rounds = self.planners[firm], self.outlook.rounds
        return self.kind(
            outlook=replace(self.outlook, rounds=rounds[:horizon]),
            producer=firm,
            last=self.kind.game.clear(rounds[0], self._bids(state), None),
            rules=self.rules,
            wind_revenue=strategy.wind_revenue,
        )

    def _next(self, state: np.ndarray, rules: Mapping[str, Rule]) -> np.ndarray:
        game, now = self.kind.game, self.outlook.rounds[0]
        last = game.clear(now, self._bids(state), None)
        positions = [game.position(i, last, now) for i in range(len(state))]
        return self._scaled(
            np.array([game.next_bid(rules[at.producer.name], at) for at in positions])
        )

    @property
    def _size(self) -> np.ndarray:
        now = self.outlook.rounds[0]
        return np.abs(now.intercept) / now.slope + 1.0

    def _scaled(self, bids: np.ndarray) -> np.ndarray:
        return np.log(bids) if self._slopes else bids / self._size

    def _bids(self, state: np.ndarray) -> np.ndarray:
        return np.exp(state) if self._slopes else state * self._size


def _derivatives(
    function: Callable[[np.ndarray], np.ndarray], plan: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By period: the gradient in the plan, and its derivatives in the plan and the state."""
    point = np.concatenate([plan, state])
    unit = _STEP * np.eye(len(point))
    pairs = [(i, j) for i in range(len(plan)) for j in range(i, len(point))]
    signs = list(product((1, -1), repeat=2))
    nudges = np.array([a * unit[i] + b * unit[j] for i, j in pairs for a, b in signs])
    values = [function(point + batch[..., None]) for batch in _batches(nudges, state.size)]
    corners = np.concatenate(values).reshape(len(pairs), 4, -1)
    gradient = np.zeros((point.shape[1], len(plan)))
    curvature = np.zeros((point.shape[1], len(plan), len(point)))
    for (i, j), (up_up, up_down, down_up, down_down) in zip(pairs, corners, strict=True):
        curvature[:, i, j] = (up_up - up_down - down_up + down_down) / (4 * _STEP**2)
        if j < len(plan):
            curvature[:, j, i] = curvature[:, i, j]
        if i == j:
            gradient[:, i] = (up_up - down_down) / (4 * _STEP)
    return gradient, curvature


def _batches(nudges: np.ndarray, cells_each: int) -> list[np.ndarray]:
    return np.array_split(nudges, min(len(nudges), len(nudges) * cells_each // _MOST_AT_ONCE + 1))
