"""What a learner keeps from one round of a chain to the next."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..strategy import View

State = TypeVar("State")


class ByChain:
    """An array for each chain, which is `initial` until it is first set.

    Both halves of a doubled hour read the same array and the later one's is kept, just as the
    calendar links their rounds. So no round is learnt from twice.
    """

    def __init__(self, initial: ArrayLike) -> None:
        self._initial = np.array([initial], dtype=float)
        self._rows = self._initial.copy()

    def __getitem__(self, chains: np.ndarray) -> np.ndarray:
        return self._reaching(chains)[chains]

    def __setitem__(self, chains: np.ndarray, values: ArrayLike) -> None:
        self._reaching(chains)[chains] = values

    def push(self, chains: np.ndarray, latest: np.ndarray) -> np.ndarray:
        """Put `latest` in front of each chain's history, drop the oldest, and return them."""
        history = np.concatenate([latest[:, None], self[chains][:, :-1]], axis=1)
        self[chains] = history
        return history

    def _reaching(self, chains: np.ndarray) -> np.ndarray:
        if (missing := chains.max() + 1 - len(self._rows)) > 0:
            self._rows = np.concatenate([self._rows, self._initial.repeat(missing, axis=0)])
        return self._rows


def remembered(view: View, key: str, first: Callable[[], State]) -> State:
    """What the producer keeps under `key`. `first` makes it, once in a run."""
    if key not in view.memory:
        view.memory[key] = first()
    return view.memory[key]
