"""A clearing model as the matrices of a quadratic programme, read off its declaration."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from ...data.errors import InputError
from .declaration import Declaration

Label = tuple[str, object, object]


@dataclass(frozen=True, eq=False)
class StandardForm:
    """A network's clearing as matrices: minimise `x'Px / 2 + q'x`, subject to `A x = b` and
    `G x <= h`.

    With multipliers y and z >= 0 such that `P x + q + A'y + G'z = 0`, the prices per MWh are
    `price_map @ y`, period by period and then bus by bus. Money covers each period's length.
    `variables`, `equalities` and `inequalities` label the columns and rows as (name, period,
    element), such as `("max_output", 3, "G1")`.
    """

    P: sparse.csr_array
    q: np.ndarray
    A: sparse.csr_array
    b: np.ndarray
    G: sparse.csr_array
    h: np.ndarray
    price_map: sparse.csr_array
    variables: pd.MultiIndex
    equalities: pd.MultiIndex
    inequalities: pd.MultiIndex


def standard_form(
    model: Declaration,
    problem: cp.Problem,
    flows: dict[int, cp.Variable],
    added: dict[str, cp.Constraint],
) -> StandardForm:
    for name, row in added.items():
        if not row.expr.is_affine() or any(variable.domain for variable in row.variables()):
            raise InputError("has no standard form unless it is linear, in free variables", name)
    columns = _columns(model, problem, flows)
    variables = [variable for variable, _ in columns]
    # The objective is a sum of one-variable quadratics, so two gradients give all of it.
    slope_at_one = _linearised(problem.objective.expr, variables, at=1.0)[0].toarray().ravel()
    q = _linearised(problem.objective.expr, variables)[0].toarray().ravel()
    A, b, equalities = _stacked(model, added, variables, cp.constraints.Equality)
    G, h, inequalities = _stacked(model, added, variables, cp.constraints.Inequality)
    return StandardForm(
        P=sparse.diags_array(slope_at_one - q, format="csr"),
        q=q,
        A=A,
        b=b,
        G=G,
        h=h,
        price_map=_price_map(model, equalities),
        variables=_index([label for _, labels in columns for label in labels]),
        equalities=equalities,
        inequalities=inequalities,
    )


def _columns(
    model: Declaration, problem: cp.Problem, flows: dict[int, cp.Variable]
) -> list[tuple[cp.Variable, list[Label]]]:
    periods, lines = model.case.periods, model.case.network.lines
    columns: list[tuple[cp.Variable, list[Label]]] = [
        (variable, [(name, period, each) for period in periods for each in model.elements[name]])
        for name, variable in model.variables.items()
    ]
    columns += [(x, [("flow", t, lines[line].name) for t in periods]) for line, x in flows.items()]
    declared = {variable.id for variable, _ in columns}
    users = [variable for variable in problem.variables() if variable.id not in declared]
    return columns + [(x, _numbered(x.name(), x.size)) for x in users]


def _stacked(
    model: Declaration, added: dict[str, cp.Constraint], variables: list[cp.Variable], kind: type
) -> tuple[sparse.csr_array, np.ndarray, pd.MultiIndex]:
    """All constraints of one kind, as a matrix, a right-hand side and labels."""
    periods = model.case.periods.tolist()
    labelled = [
        (
            rows.constraint,
            [(name, periods[t], rows.elements[i]) for t, i in np.argwhere(rows.where)],
        )
        for name, rows in model.rows.items()
    ] + [(row, _numbered(name, row.size)) for name, row in added.items()]
    labelled = [(row, labels) for row, labels in labelled if isinstance(row, kind)]
    matrices, constants = zip(
        *(_linearised(row.expr, variables) for row, _ in labelled), strict=True
    )
    index = _index([label for _, labels in labelled for label in labels])
    return sparse.vstack(matrices, format="csr"), -np.concatenate(constants), index


def _linearised(
    expression: cp.Expression, variables: list[cp.Variable], at: float = 0.0
) -> tuple[sparse.csr_array, np.ndarray]:
    """The Jacobian and the value where every variable equals `at`, flattened row by row."""
    for variable in variables:
        variable.value = np.full(variable.shape, at)
    gradients = {variable.id: gradient for variable, gradient in expression.grad.items()}
    parts = []
    for variable in variables:
        gradient = gradients.get(variable.id, sparse.csr_array((variable.size, expression.size)))
        gradient = sparse.csr_array(
            gradient if sparse.issparse(gradient) else np.atleast_2d(gradient)
        )
        parts.append(gradient[_by_rows(variable)][:, _by_rows(expression)].T)
    return sparse.hstack(parts, format="csr"), np.ravel(expression.value)


def _by_rows(expression: cp.Expression) -> np.ndarray:
    """CVXPY numbers entries column by column."""
    return np.arange(expression.size).reshape(expression.shape, order="F").ravel()


def _price_map(model: Declaration, equalities: pd.MultiIndex) -> sparse.csr_array:
    each_period = sparse.eye_array(len(model.case.periods))
    chosen = sparse.eye_array(len(equalities), format="csr")
    names = equalities.get_level_values("name")
    return sparse.csr_array(
        sum(
            sparse.kron(each_period, weights) @ chosen[np.flatnonzero(names == name)]
            for name, weights in model.price_weights.items()
        )
    )


def _numbered(name: str, size: int) -> list[Label]:
    return [(name, None, str(entry)) for entry in range(size)]


def _index(labels: list[Label]) -> pd.MultiIndex:
    return pd.MultiIndex.from_tuples(labels, names=["name", "period", "element"])
