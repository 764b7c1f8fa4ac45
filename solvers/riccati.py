"""Finite-horizon linear-quadratic control with one input, by the Riccati recursion."""

from dataclasses import dataclass

import numpy as np

from .status import SolveError


@dataclass(frozen=True)
class LinearQuadratic:
    """Maximise the sum of w' Q w / 2 over the steps, where w = (state, 1, input).

    The next step's (state, 1) is M w. Arrays lead with (step, chain); chains are independent.
    """

    rewards: np.ndarray  # Q, symmetric: (steps, chains, n + 2, n + 2)
    transitions: np.ndarray  # M: (steps - 1, chains, n + 1, n + 2)
    first_state: np.ndarray  # (chains, n)

    def gains(self) -> list[np.ndarray]:
        """For each step, the row K with optimal input = K (state, 1).

        The problem is strictly concave exactly when every pivot is negative.
        """
        gains: list[np.ndarray] = []
        value = np.zeros(0)
        for step in reversed(range(len(self.rewards))):
            total = self.rewards[step]
            if gains:
                total = total + self.transitions[step].mT @ value @ self.transitions[step]
            pivot, coupling = total[:, -1:, -1], total[:, -1, :-1]
            if not (pivot < 0).all():
                chain = int(np.argmin(pivot < 0))
                raise SolveError("the problem is not concave", "unbounded", ("chain", chain))
            gains.insert(0, -coupling / pivot)
            value = total[:, :-1, :-1] + coupling[:, :, None] * gains[0][:, None, :]
        return gains

    def solve(self) -> tuple[np.ndarray, np.ndarray]:
        """The optimal inputs (steps, chains) and the states they lead to (steps, chains, n)."""
        state = np.column_stack([self.first_state, np.ones(len(self.first_state))])
        path = []
        for step, gain in enumerate(self.gains()):
            path.append(np.column_stack([state, np.vecdot(gain, state)]))
            if step < len(self.transitions):
                state = np.vecdot(self.transitions[step], path[-1][:, None, :])
        steps = np.array(path)
        return steps[..., -1], steps[..., :-2]
