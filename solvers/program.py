"""A Pyomo model as a scaled, parametric nonlinear program in CasADi symbols."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.suffix import SuffixFinder
from pyomo.core.expr import EqualityExpression

from .fingerprint import Fingerprint
from .numeric import Numeric
from .presolve import substitution_order
from .status import SolveError
from .translate import Translator, unsupported

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


@dataclass(frozen=True)
class Equations:
    """The program's expressions, for one way of writing its absolute values."""

    cost: ca.SX
    rows: ca.SX
    kinks: ca.SX  # the arguments of the absolute values
    values: ca.SX  # of every free variable of the model, in its own units


class Program:
    """Minimise cost(x, p) within bounds on x and on rows(x, p). The bounds depend on p alone."""

    def __init__(self, model: Any, shared: Sequence[Any] = ()) -> None:
        translate = Translator()
        objective = _only_objective(model)
        goal = translate(0.0 if objective is None else objective.expr, objective)
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        sides = [_sides(row, translate) for row in constraints]
        common = set(map(id, shared))
        definitions = {
            translate(row.expr.args[0]): (number, translate(row.expr.args[1], row))
            for number, row in enumerate(constraints)
            if _defines_a_variable(row) and id(row.expr.args[0]) not in common
        }
        self.variables = translate.variables
        bounds = {translate(v): _ends(v.lower, v.upper, v, translate) for v in self.variables}
        self.parameters = translate.parameters
        fixed = [parameter for parameter in self.parameters if parameter.is_variable_type()]
        self.fingerprint = Fingerprint(model, self.variables + fixed, translate.named)
        self._pick = pick = translate.tape.build()

        self._free, self._kinks = list(bounds), list(translate.kinks.values())
        formulas = {symbol: formula for symbol, (_, formula) in definitions.items()}
        formulas |= {symbol: argument for argument, symbol in translate.kinks.items()}
        self._order = substitution_order(self._inputs(formulas), self._kinks)
        self._replaced = [symbol for symbol in self._order if symbol in definitions]
        self._kept = sorted(set(self._free) - set(self._replaced))
        gone = [definitions[symbol][0] for symbol in self._replaced]
        rows = sorted(set(range(len(constraints))) - set(gone))

        by_symbol = dict(zip(self._free, self.variables, strict=True))
        self.decisions = [by_symbol[symbol] for symbol in self._kept]
        self.shared = np.array([id(variable) in common for variable in self.decisions], bool)
        self.constraints = [constraints[number] for number in rows]
        self.substituted = [constraints[number] for number in gone]
        self.priced = self.constraints + self.decisions + self.substituted
        self._priced_except: dict[frozenset[str], np.ndarray] = {}
        self.decision_scale = _scales(self.decisions, model)
        self.row_scale = _scales(self.constraints, model)
        self.cost_scale = 1.0
        if objective is not None:
            self.cost_scale = int(objective.sense) * _scales([objective], model)[0]

        self.x = ca.SX.sym("x", len(self._kept))
        self.p = pick([translate(parameter) for parameter in self.parameters])
        # Zero in every solve. Derivatives by these are the duals of the substituted constraints.
        self.shifts = ca.SX.sym("shift", len(gone))
        self.kink_arguments = pick(list(translate.kinks))
        self._formulas = pick([formulas[symbol] for symbol in self._replaced]) + self.shifts
        self._cost = float(self.cost_scale) * pick([goal])
        self._rows = pick([sides[number][2] for number in rows]) * _column(self.row_scale)
        limits = [
            pick([ends[end] for ends in table]) * _column(scale)
            for table, scale in (
                ([bounds[symbol] for symbol in self._kept], self.decision_scale),
                ([sides[number] for number in rows], self.row_scale),
            )
            for end in (0, 1)
        ]
        self.exact = self.equations(ca.fabs(self.kink_arguments))
        self._settled = ~np.array(ca.which_depends(self.exact.rows, self.x, 1, True), bool)
        settled_rows = self.exact.rows[np.flatnonzero(self._settled).tolist(), 0]
        limits = _substituted(pick(self._kinks), ca.fabs(self.kink_arguments), limits)
        self._limits = Numeric.of([self.p, self.shifts], [*limits, settled_rows], copies=1)

    def equations(self, magnitudes: ca.SX) -> Equations:
        """The program with `magnitudes`, written in `kink_arguments`, for its absolute values."""
        formulas = ca.vertcat(self.x / _column(self.decision_scale), self._formulas, magnitudes)
        position = {s: n for n, s in enumerate(self._kept + self._replaced + self._kinks)}
        order = self._kept + self._order
        formulas = formulas[[position[symbol] for symbol in order], 0]
        wanted = [self._cost, self._rows, self.kink_arguments, self._pick(self._free)]
        return Equations(*_substituted(self._pick(order), formulas, wanted))

    def priced_except(self, names: frozenset[str]) -> np.ndarray:
        """The places in `priced` of all but the components with these names."""
        if names not in self._priced_except:
            owners = [item.parent_component().local_name for item in self.priced]
            self._priced_except[names] = np.flatnonzero([name not in names for name in owners])
        return self._priced_except[names]

    def _inputs(self, formulas: dict[int, int]) -> dict[int, list[int]]:
        """For each defined symbol, the variables and kinks in its formula."""
        symbols = self._free + self._kinks
        pattern = ca.jacobian_sparsity(self._pick(list(formulas.values())), self._pick(symbols))
        starts, columns = pattern.get_crs()
        used = [symbols[column] for column in columns]
        return {symbol: used[starts[n] : starts[n + 1]] for n, symbol in enumerate(formulas)}

    def parameter_values(self) -> np.ndarray:
        try:
            values = np.array([parameter._value for parameter in self.parameters], dtype=float)
            if not np.isnan(values).any():
                return values
        except TypeError:  # Pyomo's marker for a missing value
            pass
        blank = next(p for p in self.parameters if not _is_number(p._value))
        raise unsupported(blank, "it has no value")

    def starting_point(self) -> np.ndarray:
        return np.array([v._value or 0.0 for v in self.decisions]) * self.decision_scale

    def limits(self, parameters: np.ndarray) -> list[np.ndarray]:
        """The lower and upper bounds on x, then those on the rows."""
        *limits, settled = (result[0] for result in self._limits(parameters, 0.0))
        for components, low, high in (self.decisions, *limits[:2]), (self.constraints, *limits[2:]):
            if not np.all(low <= high):
                culprit = components[int(np.argmin(low <= high))]
                message = f"the bounds of {culprit.name} contradict each other"
                raise SolveError(message, "infeasible", place(culprit))
        # Rows that no decision moves would only use up IPOPT's degrees of freedom.
        for row, value in zip(np.flatnonzero(self._settled), settled, strict=True):
            slack = 1e-8 * (1 + abs(value))
            if not limits[2][row] - slack <= value <= limits[3][row] + slack:
                message = f"the problem is infeasible: {self.constraints[row].name} cannot be met"
                raise SolveError(message, "infeasible", place(self.constraints[row]))
            limits[2][row], limits[3][row] = -np.inf, np.inf
        return limits


def place(component: Any) -> tuple[object, ...]:
    """A component's name followed by its index, for `SolveError.where`."""
    index = component.index()
    return (component.parent_component().name, *(index if isinstance(index, tuple) else [index]))


def _column(values: np.ndarray) -> ca.DM:
    return ca.DM(values.tolist()) if values.size else ca.DM(0, 1)


def _substituted(symbols: ca.SX, formulas: ca.SX, expressions: list[ca.SX]) -> list[ca.SX]:
    """Replace symbols by formulas, each of which may use the symbols before it."""
    if symbols.is_empty():
        return expressions
    return ca.substitute_inplace([symbols], [formulas], expressions, False)[1]


def _only_objective(model: Any) -> Any:
    for component in model.component_objects(active=True):
        if isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD:
            raise unsupported(component, f"it is a {component.ctype.__name__}")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise unsupported(objectives[1], f"{objectives[0].name} is an active objective too")
    return objectives[0] if objectives else None


def _sides(row: Any, translate: Translator) -> tuple[int, int, int]:
    low, body, high = row.to_bounded_expression()
    if not all(side is None or pyo.is_fixed(side) for side in (low, high)):
        raise unsupported(row, "the ends of a range must not depend on a variable")
    return (*_ends(low, high, row, translate), translate(body, row))


def _ends(low: Any, high: Any, owner: Any, translate: Translator) -> tuple[int, int]:
    return (
        translate(-np.inf if low is None else low, owner),
        translate(np.inf if high is None else high, owner),
    )


def _defines_a_variable(row: Any) -> bool:
    if not isinstance(row.expr, EqualityExpression):
        return False
    left, right = row.expr.args
    return (
        getattr(left, "ctype", None) is pyo.Var
        and not left.fixed
        and left.lower is None
        and left.upper is None
        and right is not None
    )


def _scales(components: Sequence[Any], model: Any) -> np.ndarray:
    finder = SuffixFinder("scaling_factor", 1.0, model)
    return np.array([finder.find(component) for component in components], dtype=float)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not np.isnan(value)
