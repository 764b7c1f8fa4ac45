"""A CVXPY model as text: named arrays in place of their numbers, and one line for each row."""

from collections.abc import Mapping
from itertools import accumulate

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from scipy import sparse

Terms = list[tuple[float, str]]
"""A sum: each term's factor and its text, which is empty for a plain number."""

_UNSEEN = ("Promote", "broadcast_to", "reshape", "transpose", "index", "special_index")


def as_text(objective: cp.Maximize | cp.Minimize, rows: Mapping[str, cp.Constraint]) -> str:
    """Indices are left out, and so is a term whose data is all zero."""
    lines = [f"{objective.NAME}", *(f"  {_signed(*term)}" for term in _terms(objective.expr))]
    lines.append("subject to")
    for name, row in rows.items():
        left, right = (_joined(_terms(side)) for side in row.args)
        lines.append(
            f"  {name}: {left} {'==' if isinstance(row, cp.constraints.Equality) else '<='} {right}"
        )
    return "\n".join(lines)


def _terms(node: cp.Expression) -> Terms:
    if isinstance(node, cp.Constant):
        return _constant(node)
    if not node.args:
        return [(1.0, node.name())]
    kind, parts = type(node).__name__, [_terms(each) for each in node.args]
    if kind in _UNSEEN:
        return parts[0]
    if isinstance(node, AddExpression):
        return [term for part in parts for term in part]
    if isinstance(node, NegExpression):
        return _product([(-1.0, "")], "*", parts[0])
    if isinstance(node, DivExpression) and not parts[1][0][1]:
        return _product([(1 / parts[1][0][0], "")], "*", parts[0])
    if isinstance(node, MulExpression):
        return _product(parts[0], "*" if isinstance(node, cp.multiply) else "@", parts[1])
    if isinstance(node, cp.atoms.elementwise.elementwise.Elementwise) and hasattr(node, "p"):
        return [(1.0, f"{_factor(parts[0], 1.0)}^{float(node.p.value):g}")]
    return [(1.0, f"{kind.lower()}({', '.join(map(_joined, parts))})")] if any(parts) else []


def _constant(node: cp.Constant) -> Terms:
    values = node.value.data if sparse.issparse(node.value) else np.ravel(node.value)
    if not np.any(values):
        return []
    if node.name().isidentifier():
        return [(1.0, node.name())]
    uniform = not sparse.issparse(node.value) and np.ptp(values) == 0
    return [(float(values[0]), "")] if uniform else [(1.0, "[...]")]


def _product(left: Terms, sign: str, right: Terms) -> Terms:
    if not left or not right:
        return []
    for number, other in ((left, right), (right, left)):
        if len(number) == 1 and not number[0][1]:
            return [(number[0][0] * factor, text) for factor, text in other]
    first, second = left[0][0], right[0][0]
    return [(first * second, f"{_factor(left, first)} {sign} {_factor(right, second)}")]


def _factor(terms: Terms, taken_out: float) -> str:
    text = _joined([(factor / taken_out, text) for factor, text in terms])
    depths = accumulate((letter == "(") - (letter == ")") for letter in text)
    bare_space = any(
        letter == " " and not depth for letter, depth in zip(text, depths, strict=True)
    )
    return f"({text})" if bare_space else text


def _joined(terms: Terms) -> str:
    return " ".join(_signed(*term) for term in terms).removeprefix("+ ") or "0"


def _signed(factor: float, text: str) -> str:
    size = f"{abs(factor):.6g}"
    return (
        f"{'-' if factor < 0 else '+'} {text if text and size == '1' else f'{size} {text}'.strip()}"
    )
