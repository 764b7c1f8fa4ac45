"""Call CasADi functions on NumPy arrays, without the cost of converting them."""

from typing import Any, Self

import casadi as ca
import numpy as np


class Numeric:
    """Every argument and result has a row for each copy of the program."""

    def __init__(self, function: ca.Function, copies: int = 1) -> None:
        self._buffer, self._evaluate = (function.map(copies) if copies > 1 else function).buffer()
        self._inputs = [np.zeros((copies, function.nnz_in(i))) for i in range(function.n_in())]
        self._outputs = [np.zeros((copies, function.nnz_out(i))) for i in range(function.n_out())]
        for position, array in enumerate(self._inputs):
            self._buffer.set_arg(position, array.reshape(-1).data)
        for position, array in enumerate(self._outputs):
            self._buffer.set_res(position, array.reshape(-1).data)

    @classmethod
    def of(cls, inputs: list[ca.SX], outputs: list[ca.SX], copies: int) -> Self:
        return cls(ca.Function("f", inputs, [ca.densify(output) for output in outputs]), copies)

    def __call__(self, *arguments: np.ndarray | float) -> list[np.ndarray]:
        for slot, argument in zip(self._inputs, arguments, strict=True):
            slot[:] = argument
        self._evaluate()
        return [output.copy() for output in self._outputs]

    def stats(self) -> dict[str, Any]:
        return self._buffer.stats()
