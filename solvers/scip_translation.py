"""Pyomo's variables, expressions and constraints as SCIP's."""

import operator
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import TypeAlias

import pyomo.environ as pyo
import pyscipopt
from pyomo.core import expr as pyomo
from pyomo.core.base.suffix import SuffixFinder

from .pyomo_types import Expression, Row, Variable

Translated: TypeAlias = float | pyscipopt.Expr | pyscipopt.scip.GenExpr
_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos")


class Translation:
    """Adds to one SCIP model. What it cannot translate raises `NotImplementedError`."""

    def __init__(self, scip: pyscipopt.Model, scales: SuffixFinder) -> None:
        self._scip, self._scales = scip, scales
        self._twins: dict[int, tuple[Variable, pyscipopt.Variable, float]] = {}
        self._stand_ins: dict[int, tuple[pyscipopt.Variable, Expression]] = {}
        self._positive_parts: list[tuple[pyscipopt.Variable, Expression]] = []

    def add(self, row: Row) -> None:
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        if isinstance(body, pyomo.ProductExpression) and (low, high) == (None, 0):
            self._add_opposite_signs(*body.args)
            return
        scale = self._scales.find(row)
        expression = _sum([scale * self._translated(body)])
        sides = [(operator.eq, low)] if low == high else [(operator.ge, low), (operator.le, high)]
        for relation, end in sides:
            if end is not None:
                self._scip.addCons(relation(expression, scale * end))

    def maximise(self, goal: Expression) -> None:
        """Call this last: it also offers the variables' values as a first solution."""
        scip = self._scip
        objective = scip.addVar("objective", lb=None)  # SCIP's own objective must be linear
        scip.addCons(objective <= _sum([self._translated(goal)]))
        scip.setObjective(objective, "maximize")
        if any(variable.value is None for variable, *_ in self._twins.values()):
            return
        first = scip.createSol()
        for variable, twin, scale in self._twins.values():
            first[twin] = scale * variable.value
        for stand_in, item in [(objective, goal), *self._stand_ins.values()]:
            first[stand_in] = pyo.value(item)
        for part, item in self._positive_parts:
            first[part] = max(pyo.value(item), 0.0)
        scip.addSol(first)

    def store(self) -> None:
        """Give Pyomo's variables the best solution."""
        best = self._scip.getBestSol()
        for variable, twin, scale in self._twins.values():
            variable.set_value(best[twin] / scale, skip_validation=True)

    def _add_opposite_signs(self, *factors: Expression) -> None:
        """At most one factor has a positive part, and at most one a negative part."""
        signs = (1,) if any(map(_is_non_negative_variable, factors)) else (1, -1)
        for sign in signs:
            self._scip.addConsSOS1([self._positive_part(sign * factor) for factor in factors])

    def _positive_part(self, item: Expression) -> pyscipopt.Variable:
        if _is_non_negative_variable(item):
            return self._twin(item)[0]
        part = self._scip.addVar()
        self._scip.addCons(part >= self._translated(item))
        self._positive_parts.append((part, item))
        return part

    def _twin(self, variable: Variable) -> tuple[pyscipopt.Variable, float]:
        if id(variable) not in self._twins:
            scale = self._scales.find(variable) if variable.is_continuous() else 1.0
            low, high = (None if end is None else scale * end for end in variable.bounds)
            kind = "C" if variable.is_continuous() else "I"
            twin = self._scip.addVar(variable.name, kind, low, high)
            self._twins[id(variable)] = variable, twin, scale
        return self._twins[id(variable)][1:]

    def _translated(self, item: Expression) -> Translated:
        if pyo.is_fixed(item):
            return float(pyo.value(item))
        if item.is_variable_type():
            return operator.truediv(*self._twin(item))
        # A variable gets tight bounds, where interval arithmetic on a long expression does not.
        if item.is_named_expression_type() and item.polynomial_degree() is None:
            return self._stand_in(item, partial(self._linear, item.expr))
        if isinstance(item, pyomo.SumExpression) and any(map(_is_kink, item.args)):
            return self._stand_in(item, partial(self._linear, item))
        return _operation(item, [self._translated(part) for part in item.args])

    def _linear(self, item: Expression) -> Translated:
        """With a variable for each nonlinear term, so that the terms of a minimum cancel."""
        parts = []
        for factor, term in terms_of(item):
            if pyo.is_fixed(term) or term.is_variable_type():
                parts.append(factor * self._translated(term))
            else:
                define = self._magnitude if _is_kink(term) else self._translated
                parts.append(factor * self._stand_in(term, partial(define, term)))
        return _sum(parts)

    def _magnitude(self, kink: Expression) -> Translated:
        """`abs` as a positive and a negative part, between which SCIP can branch."""
        (inside,), above, below = kink.args, self._scip.addVar(), self._scip.addVar()
        self._scip.addCons(above - below == self._linear(inside))
        self._scip.addConsSOS1([above, below])
        self._positive_parts += [(above, inside), (below, -inside)]
        return above + below

    def _stand_in(self, item: Expression, define: Callable[[], Translated]) -> pyscipopt.Variable:
        if id(item) not in self._stand_ins:
            variable = self._scip.addVar(lb=None)
            self._scip.addCons(variable == define())
            self._stand_ins[id(item)] = variable, item
        return self._stand_ins[id(item)][0]


def terms_of(item: Expression, factor: float = 1.0) -> Iterator[tuple[float, Expression]]:
    """The terms of a sum with their factors, however it is nested."""
    if pyo.is_fixed(item) or not item.is_expression_type():
        yield factor, item
    elif item.is_named_expression_type() or isinstance(item, pyomo.SumExpression):
        for part in item.args:
            yield from terms_of(part, factor)
    elif isinstance(item, pyomo.NegationExpression):
        yield from terms_of(item.args[0], -factor)
    elif isinstance(item, pyomo.ProductExpression) and any(map(pyo.is_fixed, item.args)):
        rest, number = sorted(item.args, key=pyo.is_fixed)
        yield from terms_of(rest, factor * pyo.value(number))
    elif isinstance(item, pyomo.DivisionExpression) and pyo.is_fixed(item.args[1]):
        yield from terms_of(item.args[0], factor / pyo.value(item.args[1]))
    else:
        yield factor, item


def _operation(item: Expression, parts: list[Translated]) -> Translated:
    if item.is_named_expression_type() or isinstance(item, pyomo.SumExpression):
        return _sum(parts)
    if isinstance(item, pyomo.ProductExpression):
        return 0.0 if any(isinstance(p, float) and not p for p in parts) else parts[0] * parts[1]
    if isinstance(item, pyomo.DivisionExpression):
        return parts[0] / parts[1]
    if isinstance(item, pyomo.NegationExpression):
        return -parts[0]
    if isinstance(item, pyomo.AbsExpression):
        return abs(parts[0])
    if isinstance(item, pyomo.PowExpression) and isinstance(parts[1], float):
        return parts[0] ** parts[1]
    if item.getname() in _FUNCTIONS:
        return getattr(pyscipopt, item.getname())(parts[0])
    raise NotImplementedError(f"it uses {item.getname()}()")


def _is_kink(item: Expression) -> bool:
    while isinstance(item, pyomo.NegationExpression):
        item = item.args[0]
    return isinstance(item, pyomo.AbsExpression) and not pyo.is_fixed(item)


def _sum(parts: list[Translated]) -> Translated:
    simple = [part for part in parts if isinstance(part, float | pyscipopt.Expr)]
    others = [part for part in parts if not isinstance(part, float | pyscipopt.Expr)]
    return reduce(operator.add, others, pyscipopt.quicksum(simple))


def _is_non_negative_variable(item: Expression) -> bool:
    return getattr(item, "ctype", None) is pyo.Var and not item.fixed and item.lb == 0
