"""The Cournot problem without limits, as linear-quadratic control.

The built-in rules are written out again here, as matrices, so that this checks the models.
"""

from dataclasses import replace

import numpy as np

from ...data.algebra import Values
from .rules import Rule
from .situation import Situation


def linear_quadratic(situation: Situation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each round's reward and transition matrices, and the first state.

    The state is the rivals' thermal output, and the input is the planner's.
    """
    rounds, rivals = situation.outlook.rounds, situation.rivals
    order = [*rivals, None, *situation.own]  # of w = (state, 1, input)
    size, periods = len(order), len(rounds[0].slope)

    def affine(constant: Values, weights: Values = 0.0) -> np.ndarray:
        """Rows over w: constant + weights @ thermal outputs, which are in the market's order."""
        by_producer = np.broadcast_to(weights, (periods, size - 1))
        columns = [constant if i is None else by_producer[:, i] for i in order]
        return np.column_stack(np.broadcast_arrays(*columns))

    def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return left[:, :, None] * right[:, None, :] + right[:, :, None] * left[:, None, :]

    (me,) = situation.own
    mine, one = np.eye(size - 1)[me], affine(1.0)
    rewards, transitions = [], []
    for s, now in enumerate(rounds):
        e, f, plant = now.intercept, now.slope, now.producers[me]
        price = affine(e - f * now.wind.sum(axis=0), -f[:, None])
        exposed = affine(now.wind[me] - now.contract[me], mine)
        average_cost = affine(plant.linear_cost, np.outer(plant.quadratic_cost / 2, mine))
        fixed = affine(now.contract[me] * now.contract_price[me] - plant.fixed_cost)
        profit = outer(price, exposed) - outer(average_cost, affine(0.0, mine)) + outer(fixed, one)
        rewards.append(now.hours * profit)
        if s > 0:
            rows = [affine(*_reaction(situation, s, j)) for j in rivals]
            transitions.append(np.stack([*rows, one], axis=1))
    first = (situation.opening - rounds[0].wind)[rivals].T
    return np.array(rewards), np.array(transitions), first


def _reaction(situation: Situation, s: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    """Rival j's output in round s = constant + weights @ everyone's output in the round before."""
    old, now = situation.outlook.rounds[s - 1 : s + 1]
    rival, rule, own = now.producers[j], situation.rule(j), np.eye(len(now.producers))[j]
    if type(rule) is not Rule:
        return _probed(situation, s, j)
    if rule.kind == "naive":
        return old.wind[j] - now.wind[j], own
    e, f, b, c = now.intercept, now.slope, rival.linear_cost, rival.quadratic_cost
    k = 1 / ((len(now.firms) + 1) * f / now.shares[j] + c) if rule.speed is None else rule.speed
    firm = np.array([other.firm == rival.firm for other in now.producers])
    counted = 1.0 + firm  # a firm's own sales lower its marginal revenue twice
    wind = np.where(firm[:, None], now.wind, old.wind)
    constant = e - f * (counted @ wind - firm @ now.contract) - b
    weights = -np.outer(f, counted) - np.outer(c, own)
    return k * constant, own + np.reshape(k, (-1, 1)) * weights


def _probed(situation: Situation, s: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    """A user's rule is taken to be linear. Simulating the plan shows afterwards whether it is."""
    old, now = situation.outlook.rounds[s - 1 : s + 1]
    usual = situation.last.thermal

    def reply(thermal: np.ndarray) -> np.ndarray:
        sold = {"bids": thermal + old.wind, "wind": old.wind, "curtailed": 0 * thermal}
        last = replace(situation.last, thermal=thermal, **sold)
        return situation.rule(j).next_output(situation.game.position(j, last, now)) + 0 * now.slope

    weights = np.transpose([reply(usual + mw[:, None]) - reply(usual) for mw in np.eye(len(usual))])
    return reply(usual) - np.vecdot(weights, usual.T), weights
