"""Many copies of one program that share some variables, as the scenarios of a stochastic one do.

The program is differentiated once, so compiling takes no longer for many copies than for one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ..pyomo_types import Variable


@dataclass(frozen=True)
class Copies:
    """Solve a model for several sets of numbers at once, for the best mean objective."""

    count: int
    shared: Sequence[Variable]
    """The variables that take the same value in every copy."""
    load: Callable[[int], None]
    """Puts a copy's parameters and starting values into the model."""
    read: Callable[[int], None]
    """Is called while the model holds that copy's solution."""


class Stack:
    """Where each copy's decisions stand in the one vector that IPOPT sees."""

    def __init__(self, copies: int, shared: np.ndarray) -> None:
        self.copies = copies
        common, own = int(shared.sum()), int((~shared).sum())
        self.size = common + copies * own
        self.places = np.empty((copies, len(shared)), int)
        self.places[:, shared] = np.arange(common)
        self.places[:, ~shared] = common + np.arange(copies * own).reshape(copies, own)
        self._order = np.argsort(self.places[0])
        self.owners = np.bincount(self.places.ravel(), minlength=self.size)

    def join(
        self, values: np.ndarray, combine: np.ufunc = np.add, start: float = 0.0
    ) -> np.ndarray:
        if self.copies == 1:
            return values[0, self._order]
        joined = np.full(self.size, start)
        combine.at(joined, self.places, values)
        return joined

    def problem(self, x: ca.SX, p: ca.SX, cost: ca.SX, rows: ca.SX) -> tuple[dict, dict]:
        """The stacked problem for `nlpsol`, and its derivatives under the names it looks for."""
        if self.copies == 1:
            return {"x": x[self._order.tolist(), 0], "p": p, "f": cost, "g": rows}, {}
        copies, count = self.copies, self.places.size
        weight, multipliers = ca.SX.sym("weight"), ca.SX.sym("multiplier", rows.numel())
        hessian = ca.hessian(weight * cost + ca.dot(multipliers, rows), x)[0]
        select = ca.DM.triplet(
            list(range(count)), self.places.ravel().tolist(), ca.DM.ones(count), count, self.size
        )
        all_x, all_p = ca.MX.sym("x", self.size), ca.MX.sym("p", copies * p.numel())
        all_weight, all_multipliers = ca.MX.sym("w"), ca.MX.sym("m", copies * rows.numel())

        def each(output: ca.SX, second_order: bool = False) -> ca.MX:
            symbols = [x, p, weight, multipliers][: 4 if second_order else 2]
            values = [select @ all_x, all_p, ca.repmat(all_weight, copies), all_multipliers]
            columns = [
                ca.reshape(v, s.numel(), copies) for s, v in zip(symbols, values, strict=False)
            ]
            return ca.Function("one", symbols, [output]).map(copies)(*columns)

        def diagonal(block: ca.SX, second_order: bool = False) -> ca.MX:
            pattern = ca.kron(ca.Sparsity.diag(copies), block.sparsity())
            return ca.sparsity_cast(each(block, second_order), pattern)

        f, g = ca.sum2(each(ca.densify(cost))), ca.vec(each(ca.densify(rows)))
        gradient = ca.densify(select.T @ ca.vec(each(ca.densify(ca.gradient(cost, x)))))
        jacobian = diagonal(ca.jacobian(rows, x)) @ select
        curvature = ca.triu(select.T @ diagonal(hessian, second_order=True) @ select)
        inputs = [all_x, all_p, all_weight, all_multipliers]
        return {"x": all_x, "p": all_p, "f": f, "g": g}, {
            "nlp_grad_f": ca.Function("nlp_grad_f", inputs[:2], [f, gradient]),
            "nlp_jac_g": ca.Function("nlp_jac_g", inputs[:2], [g, jacobian]),
            "nlp_hess_l": ca.Function("nlp_hess_l", inputs, [curvature]),
        }
