"""SCIP for Pyomo models: a global optimum, or the best solution found with a bound on any other."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import pyomo.environ as pyo
import pyscipopt
from pyomo.core import expr as pyomo
from pyomo.core.base.suffix import SuffixFinder
from scipy.cluster.hierarchy import DisjointSet

from .pyomo_models.refusals import check_components, only_objective, unsupported
from .pyomo_types import Expression, Member, Model, Objective, Row
from .scip_translation import Translation, terms_of
from .status import SolveError

_FINISHED = ("optimal", "gaplimit")
# A first solution is given, so time goes to tightening bounds and not to restarting from others.
_SETTINGS = {
    "propagating/obbt/freq": 1,
    "propagating/obbt/dualfeastol": 1e-7,  # the LP solver complains aloud of a tighter one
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

    def solve(self, model: Model) -> Bound:
        started = time.perf_counter()
        if (objective := _checked_objective(model)) is None:
            raise unsupported(model, "it has no objective to bound", "SCIP")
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
    objective: Objective
    rows: list[Row] = field(default_factory=list)
    terms: list[Expression] = field(default_factory=list)


def _checked_objective(model: Model) -> Objective | None:
    for sos in model.component_objects(pyo.SOSConstraint, active=True):
        raise unsupported(sos, "write a * b <= 0 in its place", "SCIP")
    check_components(model, "SCIP")
    return only_objective(model, "SCIP")


def _independent_parts(model: Model, objective: Objective) -> tuple[float, list[_Part]]:
    """The objective's constant, and its other terms with the constraints that bear on them."""
    terms = [factor * term for factor, term in terms_of(objective.expr)]
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    linked, anchors = DisjointSet(), []
    for expression in [*terms, *(row.expr for row in rows)]:
        ids = [id(variable) for variable in pyomo.identify_variables(expression, False)]
        for each in ids:
            linked.add(each)
            linked.merge(ids[0], each)
        anchors.append(ids[0] if ids else None)
    constant, parts = 0.0, defaultdict[int, _Part](lambda: _Part(objective))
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


class _Search:
    """One part as a SCIP model, scaled and maximised. It can be stopped and taken up again."""

    def __init__(self, part: _Part, scales: SuffixFinder, weight: float, gap: float) -> None:
        self._part, self._weight = part, weight
        self.begun = False
        self.scip = pyscipopt.Model()
        self._translation = Translation(self.scip, scales)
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
            self._translation.store()

    def _declare(self) -> None:
        for row in self._part.rows:
            with _naming(row):
                self._translation.add(row)
        with _naming(self._part.objective):
            self._translation.maximise(self._weight * sum(self._part.terms))


@contextmanager
def _naming(component: Member) -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:
        raise unsupported(component, str(error), "SCIP") from None
