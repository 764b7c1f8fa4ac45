"""Call CasADi functions on NumPy arrays, without the cost of converting them."""

from typing import Any

import casadi as ca
import numpy as np


class Numeric:
    """A function from flat arrays to flat arrays. Sparse results come as their non-zeros."""

    def __init__(self, inputs: list[ca.SX] | ca.Function, outputs: list[ca.SX] | None = None):
        function: Any = inputs if outputs is None else ca.Function("f", inputs, outputs)
        self._buffer, self._evaluate = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self._outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        for arrays, attach in (
            (self._inputs, self._buffer.set_arg),
            (self._outputs, self._buffer.set_res),
        ):
            for position, array in enumerate(arrays):
                attach(position, array.data)

    def __call__(self, *arguments: np.ndarray | float) -> list[np.ndarray]:
        for slot, argument in zip(self._inputs, arguments, strict=True):
            slot[:] = argument
        self._evaluate()
        return [output.copy() for output in self._outputs]

    def stats(self) -> dict[str, Any]:
        return self._buffer.stats()
