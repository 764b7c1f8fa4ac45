"""A Pyomo model as a scaled, parametric nonlinear program in CasADi symbols."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.suffix import SuffixFinder

from ..pyomo_models.refusals import check_components, only_objective, unsupported
from ..pyomo_types import Expression, Member, Model, Row, Variable
from ..status import SolveError, Where
from .fingerprint import Fingerprint
from .numeric import Numeric
from .presolve import find_definitions, substitution_order
from .translate import Translator


@dataclass(frozen=True)
class Equations:
    """The program's expressions, for one way of writing its absolute values."""

    cost: ca.SX
    rows: ca.SX
    kinks: ca.SX  # the arguments of the absolute values
    values: ca.SX  # of every free variable of the model, in its own units


class Program:
    """Minimise cost(x, p) within bounds on x and on rows(x, p). The bounds depend on p alone.

    x holds the decisions: the free variables that were not replaced by their definitions. None is
    replaced without `substitute`, and those `shared` by all copies or `kept` never are.
    """

    def __init__(
        self,
        model: Model,
        shared: Sequence[Variable] = (),
        kept: Sequence[Variable] = (),
        substitute: bool = True,
    ) -> None:
        check_components(model)
        translate = Translator()
        objective = only_objective(model)
        goal = translate(0.0 if objective is None else objective.expr, objective)
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        common = set(map(id, shared))
        found = find_definitions(constraints if substitute else [], common | set(map(id, kept)))
        definitions = {translate(each.variable): each for each in found}
        formulas = {
            symbol: translate(each.formula, constraints[each.row])
            for symbol, each in definitions.items()
        }
        sides = [_sides(row, translate) for row in constraints]
        self.variables = translate.variables
        bounds = {translate(v): _ends(v.lower, v.upper, v, translate) for v in self.variables}
        self.parameters = translate.parameters
        fixed = [parameter for parameter in self.parameters if parameter.is_variable_type()]
        self._fixed_and_bounded = [v for v in fixed if v.lower is not None or v.upper is not None]
        self.fingerprint = Fingerprint(model, self.variables + fixed, translate.named)
        self._pick = pick = translate.tape.build()

        self._free, self._kinks = list(bounds), list(translate.kinks.values())
        formulas |= {symbol: argument for argument, symbol in translate.kinks.items()}
        self._order = substitution_order(self._inputs(formulas), self._kinks)
        self._replaced = [symbol for symbol in self._order if symbol in definitions]
        self._kept = sorted(set(self._free) - set(self._replaced))
        gone = [definitions[symbol].row for symbol in self._replaced]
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
        signs = _column(np.array([definitions[symbol].sign for symbol in self._replaced]))
        self._formulas = pick([formulas[symbol] for symbol in self._replaced]) + signs * self.shifts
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
        moved = ca.which_depends(self.exact.rows, self.x, 1, True)
        self._settled = np.flatnonzero(np.logical_not(moved))
        settled_rows = self.exact.rows[self._settled.tolist(), 0]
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
            values = np.fromiter([p._value for p in self.parameters], float, len(self.parameters))
            if not np.isnan(values).any():
                return values
        except TypeError:  # Pyomo's marker for a missing value
            pass
        blank = next(p for p in self.parameters if not _is_number(p._value))
        raise unsupported(blank, "it has no value")

    def starting_point(self) -> np.ndarray:
        return np.array([v._value or 0.0 for v in self.decisions]) * self.decision_scale

    def variable_values(self) -> np.ndarray:
        """Those that the model holds, with NaN where it has none."""
        return np.array([variable._value for variable in self.variables], float)

    def own_starts(
        self, x: np.ndarray, parameters: np.ndarray, solution: np.ndarray | None
    ) -> list[Variable]:
        """The families of defined variables that were given starts which their definitions miss.

        A value that is left from `solution` is no such start.
        """
        if not self.substituted:
            return []
        starts = self.variable_values()
        given = self._is_defined & ~np.isnan(starts) & (solution is None or starts != solution)
        if not given.any():
            return []
        implied = self._values(x, parameters, 0.0)[0][0]
        missed = np.flatnonzero(given & ~np.isclose(implied, starts, rtol=1e-3, atol=1e-6))
        families = {id(f): f for f in (self.variables[n].parent_component() for n in missed)}
        return [variable for family in families.values() for variable in family.values()]

    @cached_property
    def _is_defined(self) -> np.ndarray:
        return np.isin(self._free, self._replaced)

    @cached_property
    def _values(self) -> Numeric:
        return Numeric.of([self.x, self.p, self.shifts], [self.exact.values], copies=1)

    def check_fixed_variables(self) -> None:
        for variable in self._fixed_and_bounded:
            (low, high), value = variable.bounds, variable.value
            slack = 1e-8 * (1 + abs(value))
            if (low is not None and value < low - slack) or (
                high is not None and value > high + slack
            ):
                message = f"the problem is infeasible: {variable.name} is fixed outside its bounds"
                raise SolveError(message, "infeasible", place(variable))

    def limits(self, parameters: np.ndarray) -> list[np.ndarray]:
        """The lower and upper bounds on x, then those on the rows."""
        *limits, settled = (result[0] for result in self._limits(parameters, 0.0))
        for components, low, high in (self.decisions, *limits[:2]), (self.constraints, *limits[2:]):
            if not np.all(low <= high):
                culprit = components[int(np.argmin(low <= high))]
                message = f"the bounds of {culprit.name} contradict each other"
                raise SolveError(message, "infeasible", place(culprit))
        # Rows that no decision moves would only use up IPOPT's degrees of freedom.
        if (rows := self._settled).size:
            slack = 1e-8 * (1 + np.abs(settled))
            met = (limits[2][rows] - slack <= settled) & (settled <= limits[3][rows] + slack)
            if not met.all():
                culprit = self.constraints[rows[met.argmin()]]
                message = f"the problem is infeasible: {culprit.name} cannot be met"
                raise SolveError(message, "infeasible", place(culprit))
            limits[2][rows], limits[3][rows] = -np.inf, np.inf
        return limits


def place(component: Member) -> Where:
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


def _sides(row: Row, translate: Translator) -> tuple[int, int, int]:
    low, body, high = row.to_bounded_expression()
    if not all(side is None or pyo.is_fixed(side) for side in (low, high)):
        raise unsupported(row, "the ends of a range must not depend on a variable")
    return (*_ends(low, high, row, translate), translate(body, row))


def _ends(
    low: Expression | None, high: Expression | None, owner: Member, translate: Translator
) -> tuple[int, int]:
    return (
        translate(-np.inf if low is None else low, owner),
        translate(np.inf if high is None else high, owner),
    )


def _scales(components: Sequence[Member], model: Model) -> np.ndarray:
    finder = SuffixFinder("scaling_factor", 1.0, model)
    scales = np.array([finder.find(component) for component in components], dtype=float)
    for n in np.flatnonzero(~((scales > 0) & (scales < np.inf))).tolist():
        raise unsupported(components[n], f"its scaling_factor, {scales[n]:g}, is not positive")
    return scales


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.number) and not np.isnan(value)
