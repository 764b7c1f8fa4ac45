"""SCIP for Pyomo models: a global optimum, or the best solution found with a bound on any other."""

import math
import operator
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import pyomo.environ as pyo
import pyscipopt
from pyomo.core import expr as pyomo
from pyomo.core.base.suffix import SuffixFinder
from scipy.cluster.hierarchy import DisjointSet

from .status import SolveError

_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos")
_FINISHED = ("optimal", "gaplimit")
# A first solution is given, so time goes to tightening bounds and not to restarting from others.
_SETTINGS = {
    "propagating/obbt/freq": 1,
    "heuristics/subnlp/freq": -1,
    "heuristics/multistart/freq": -1,
    "heuristics/mpec/freq": -1,
    "presolving/donotmultaggr": True,  # a sum in place of a variable weakens a product's bounds
}


@dataclass(frozen=True)
class Bound:
    """No solution's objective is better than `value`, to within SCIP's tolerances."""

    value: float
    """Infinite if the time was too short to find any."""
    finished: bool
    """Whether the search ended by itself, and not at the time limit."""
    feasible: bool
    """Whether the variables now hold a solution of every part."""


@dataclass(frozen=True)
class Scip:
    """Solves a Pyomo model in place. The variables' values are offered as a first solution.

    Parts that share no variable are solved one by one, and their bounds are added. A part in which
    no solution is found in time keeps its values. A constraint `a * b <= 0`, which is how
    complementarity is written, becomes SOS1 constraints. A `scaling_factor` suffix is honoured.
    """

    time_limit: float = math.inf
    """In seconds, for all parts together."""
    gap: float = 1e-6
    """The relative gap at which a part counts as solved."""

    def solve(self, model: Any) -> Bound:
        started = time.perf_counter()
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        scales = SuffixFinder("scaling_factor", 1.0, model)
        weight = -int(objective.sense) * scales.find(objective)
        constant, parts = _independent_parts(model, objective)
        searches = [_Search(part, scales, weight, self.gap) for part in parts]
        waiting = searches
        for _ in range(2):  # the second turn shares out the time that the quick parts left
            for number, search in enumerate(waiting):
                left = self.time_limit - (time.perf_counter() - started)
                search.run(left / (len(waiting) - number))
            waiting = [search for search in waiting if not search.finished]
        for search in searches:
            search.store()
        return Bound(
            value=float(constant + sum(search.bound for search in searches) / weight),
            finished=not waiting,
            feasible=all(search.has_solution for search in searches),
        )


@dataclass
class _Part:
    rows: list[Any] = field(default_factory=list)
    terms: list[Any] = field(default_factory=list)


def _independent_parts(model: Any, objective: Any) -> tuple[float, list[_Part]]:
    """The objective's constant, and its other terms with the constraints that bear on them."""
    for sos in model.component_objects(pyo.SOSConstraint, active=True):
        raise _unsupported(sos, "write a * b <= 0 in its place")
    terms = [factor * term for factor, term in _terms(objective.expr, 1.0)]
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    linked, anchors = DisjointSet(), []
    for expression in [*terms, *(row.expr for row in rows)]:
        ids = [id(variable) for variable in pyomo.identify_variables(expression, False)]
        for each in ids:
            linked.add(each)
            linked.merge(ids[0], each)
        anchors.append(ids[0] if ids else None)
    constant, parts = 0.0, defaultdict[int, _Part](_Part)
    for term, anchor in zip(terms, anchors, strict=False):
        if anchor is None:
            constant += pyo.value(term)
        else:
            parts[linked[anchor]].terms.append(term)
    for row, anchor in zip(rows, anchors[len(terms) :], strict=True):
        if anchor is not None:
            parts[linked[anchor]].rows.append(row)
        elif row.slack() < -1e-6:
            raise SolveError(f"the problem is infeasible: {row.name} is not met", "infeasible")
    return constant, list(parts.values())


def _terms(item: Any, factor: float) -> Iterator[Any]:
    """The terms of a sum, however it is nested."""
    if pyo.is_fixed(item) or not item.is_expression_type():
        yield factor, item
    elif item.is_named_expression_type() or isinstance(item, pyomo.SumExpression):
        for part in item.args:
            yield from _terms(part, factor)
    elif isinstance(item, pyomo.NegationExpression):
        yield from _terms(item.args[0], -factor)
    elif isinstance(item, pyomo.ProductExpression) and any(map(pyo.is_fixed, item.args)):
        rest, number = sorted(item.args, key=pyo.is_fixed)
        yield from _terms(rest, factor * pyo.value(number))
    elif isinstance(item, pyomo.DivisionExpression) and pyo.is_fixed(item.args[1]):
        yield from _terms(item.args[0], factor / pyo.value(item.args[1]))
    else:
        yield factor, item


class _Search:
    """One part as a SCIP model, scaled and maximised. It can be stopped and taken up again."""

    def __init__(self, part: _Part, scales: SuffixFinder, weight: float, gap: float) -> None:
        self._part, self._scales, self._weight = part, scales, weight
        self._variables: dict[int, tuple[Any, Any, float]] = {}
        self._positive_parts: list[tuple[Any, Any]] = []
        self._stand_ins: dict[int, tuple[Any, Any]] = {}
        self.begun = False
        self.scip = pyscipopt.Model()
        self.scip.hideOutput()
        self.scip.setParams({"limits/gap": gap, "limits/absgap": 1e-3 * gap, **_SETTINGS})

    @property
    def finished(self) -> bool:
        return self.scip.getStatus() in _FINISHED

    @property
    def has_solution(self) -> bool:
        return self.begun and self.scip.getNSols() > 0

    @property
    def bound(self) -> float:
        bound = self.scip.getDualbound() if self.begun else math.inf
        return math.inf if self.scip.isInfinity(abs(bound)) else bound

    def run(self, seconds: float) -> None:
        if seconds <= 0:
            return
        started = time.perf_counter()
        if not self.begun:
            self._declare()
        seconds += self.scip.getSolvingTime() - (time.perf_counter() - started)
        self.scip.setParam("limits/time", min(max(seconds, 0.0), 1e20))
        self.begun = True
        try:
            self.scip.optimize()
        except Exception as error:  # PySCIPOpt raises nothing narrower
            raise SolveError(f"SCIP failed: {error}", "not converged") from None
        match status := self.scip.getStatus():
            case "userinterrupt":
                raise KeyboardInterrupt
            case "infeasible" | "unbounded":
                raise SolveError(f"the problem is {status}", status)
            case _ if status not in (*_FINISHED, "timelimit"):
                raise SolveError(f"SCIP stopped with status {status}", "not converged")

    def store(self) -> None:
        if self.has_solution:
            best = self.scip.getBestSol()
            for variable, twin, scale in self._variables.values():
                variable.set_value(best[twin] / scale, skip_validation=True)

    def _declare(self) -> None:
        scip = self.scip
        for row in self._part.rows:
            try:
                self._add(row)
            except NotImplementedError as error:
                raise _unsupported(row, str(error)) from None
        # SCIP's objective is linear, so a variable stands for it.
        goal, terms = scip.addVar("objective", lb=None), self._part.terms
        scip.addCons(goal <= self._weight * _sum([self._translated(term) for term in terms]))
        scip.setObjective(goal, "maximize")
        if all(variable.value is not None for variable, *_ in self._variables.values()):
            first = scip.createSol()
            first[goal] = self._weight * sum(pyo.value(term) for term in terms)
            for variable, twin, scale in self._variables.values():
                first[twin] = scale * variable.value
            for part, item in self._positive_parts:
                first[part] = max(pyo.value(item), 0.0)
            for stand_in, item in self._stand_ins.values():
                first[stand_in] = pyo.value(item)
            scip.addSol(first)

    def _add(self, row: Any) -> None:
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        if isinstance(body, pyomo.ProductExpression) and (low, high) == (None, 0):
            self._add_opposite_signs(*body.args)
            return
        scale = self._scales.find(row)
        ends = [None if end is None else scale * end for end in (low, high)]
        expression = _sum([scale * self._translated(body)])
        if low is not None and low == high:
            self.scip.addCons(expression == ends[0])
            return
        for relation, end in zip((operator.ge, operator.le), ends, strict=True):
            if end is not None:
                self.scip.addCons(relation(expression, end))

    def _add_opposite_signs(self, *factors: Any) -> None:
        """At most one factor has a positive part, and at most one a negative part."""
        signs = (1,) if any(map(_is_non_negative_variable, factors)) else (1, -1)
        for sign in signs:
            self.scip.addConsSOS1([self._positive_part(sign * factor) for factor in factors])

    def _positive_part(self, item: Any) -> Any:
        if _is_non_negative_variable(item):
            return self._twin(item)[0]
        part = self.scip.addVar()
        self.scip.addCons(part >= self._translated(item))
        self._positive_parts.append((part, item))
        return part

    def _twin(self, variable: Any) -> tuple[Any, float]:
        if id(variable) not in self._variables:
            scale = self._scales.find(variable) if variable.is_continuous() else 1.0
            low, high = (None if end is None else scale * end for end in variable.bounds)
            kind = "C" if variable.is_continuous() else "I"
            twin = self.scip.addVar(variable.name, kind, low, high)
            self._variables[id(variable)] = variable, twin, scale
        return self._variables[id(variable)][1:]

    def _translated(self, item: Any) -> Any:
        if not getattr(item, "is_potentially_variable", bool)():
            return float(pyo.value(item))
        if item.is_variable_type():
            return float(item.value) if item.fixed else operator.truediv(*self._twin(item))
        if pyo.is_fixed(item):
            return float(pyo.value(item))
        if item.is_named_expression_type() and item.polynomial_degree() is None:
            return self._stand_in(item, lambda: self._linear(item.expr))
        if isinstance(item, pyomo.SumExpression) and any(map(_is_kink, item.args)):
            return self._stand_in(item, lambda: self._linear(item))
        return _operation(item, [self._translated(part) for part in item.args])

    def _linear(self, item: Any) -> Any:
        """With a variable for each nonlinear term, so that terms which cancel are seen to."""
        terms = []
        for factor, term in _terms(item, 1.0):
            if pyo.is_fixed(term) or term.is_variable_type():
                terms.append(factor * self._translated(term))
            elif isinstance(term, pyomo.AbsExpression):
                terms.append(
                    factor * self._stand_in(term, lambda z=term.args[0]: self._magnitude(z))
                )
            else:
                terms.append(factor * self._stand_in(term, lambda t=term: self._translated(t)))
        return _sum(terms)

    def _magnitude(self, item: Any) -> Any:
        above, below = self.scip.addVar(), self.scip.addVar()
        self.scip.addCons(above - below == self._linear(item))
        self.scip.addConsSOS1([above, below])
        self._positive_parts += [(above, item), (below, -item)]
        return above + below

    def _stand_in(self, item: Any, definition: Any) -> Any:
        if id(item) not in self._stand_ins:
            variable = self.scip.addVar(lb=None)
            self.scip.addCons(variable == definition())
            self._stand_ins[id(item)] = variable, item
        return self._stand_ins[id(item)][0]


def _operation(item: Any, parts: list[Any]) -> Any:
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


def _is_kink(item: Any) -> bool:
    while isinstance(item, pyomo.NegationExpression):
        item = item.args[0]
    return isinstance(item, pyomo.AbsExpression) and not pyo.is_fixed(item)


def _sum(parts: list[Any]) -> Any:
    simple = [part for part in parts if isinstance(part, float | pyscipopt.Expr)]
    others = [part for part in parts if not isinstance(part, float | pyscipopt.Expr)]
    return reduce(operator.add, others, pyscipopt.quicksum(simple))


def _is_non_negative_variable(item: Any) -> bool:
    return getattr(item, "ctype", None) is pyo.Var and not item.fixed and item.lb == 0


def _unsupported(component: Any, cause: str) -> SolveError:
    return SolveError(f"SCIP cannot take {component.name}: {cause}", "not applicable")
