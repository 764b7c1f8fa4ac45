"""The Cournot problem without limits, as linear-quadratic control.

The rivals' rules are written out again here, as matrices, so that this checks the models.
"""

import numpy as np

from ..solvers.riccati import LinearQuadratic
from .cournot import CournotProblem


def linear_quadratic(problem: CournotProblem) -> LinearQuadratic:
    """The state is the rivals' thermal output, and the input is the planner's."""
    rounds, rivals = problem.outlook.rounds, problem.rivals
    order = [*rivals, None, *problem.own]  # of w = (state, 1, input)
    size, periods = len(order), len(rounds[0].slope)

    def affine(constant: np.ndarray | float, weights: np.ndarray | float = 0.0) -> np.ndarray:
        """Rows over w: constant + weights @ thermal outputs, which are in the market's order."""
        by_producer = np.broadcast_to(weights, (periods, size - 1))
        columns = [constant if i is None else by_producer[:, i] for i in order]
        return np.column_stack(np.broadcast_arrays(*columns))

    def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return left[:, :, None] * right[:, None, :] + right[:, :, None] * left[:, None, :]

    unit, one = np.eye(size - 1), affine(1.0)
    (me,) = problem.own
    planner, x = rounds[0].producers[me], affine(0.0, unit[me])
    rewards, transitions = [], []
    for s, now in enumerate(rounds):
        e, f = now.intercept, now.slope
        price = affine(e - f * now.wind.sum(axis=0), -f[:, None])
        exposed = affine(now.wind[me] - now.contract[me], unit[me])
        average_cost = affine(planner.linear_cost, planner.quadratic_cost / 2 * unit[me])
        fixed = affine(now.contract[me] * now.contract_price[me] - planner.fixed_cost)
        rewards.append(
            now.hours * (outer(price, exposed) - outer(average_cost, x) + outer(fixed, one))
        )
        if s == 0:
            continue
        rows, old_wind = [], rounds[s - 1].wind
        for j in rivals:
            rival, rule = now.producers[j], problem.rule(j)
            if rule.kind == "naive":
                rows.append(affine(old_wind[j] - now.wind[j], unit[j]))
                continue
            firm = np.array([other.firm == rival.firm for other in now.producers])
            k = np.broadcast_to(problem.game.speed(rule, rival, size - 1 + firm.sum(), f), periods)
            wind = old_wind.copy()
            wind[j] = now.wind[j]
            counted = 1.0 + firm  # a firm's own sales lower its marginal revenue twice
            constant = e - f * (counted @ wind - now.contract[j]) - rival.linear_cost
            weights = -f[:, None] * counted - rival.quadratic_cost * unit[j]
            rows.append(affine(k * constant, unit[j] + k[:, None] * weights))
        transitions.append(np.stack([*rows, one], axis=1))
    first = (problem.opening - rounds[0].wind)[rivals].T
    return LinearQuadratic(np.array(rewards), np.array(transitions), first)
