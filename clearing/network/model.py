"""Network clearing as a CVXPY model that can be read, extended, solved and solved again."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import TypeVar

import cvxpy as cp
import numpy as np

from ...data.errors import InputError, require_known, require_type
from ...data.frozen import as_name
from ...data.grid import Case
from ...solvers.convex.mixed_integer import solve_mixed_integer
from ...solvers.status import SolveError, Status
from ..convex import ConvexModel, solve_with
from . import blocks
from .arrays import case_arrays, committed_offers, elastic_loads
from .decisions import Decisions, decide
from .declaration import Declaration
from .grid import Grid
from .infeasibility import explain
from .result import NetworkResult, network_result
from .standard_form import StandardForm, standard_form

_CONVEX = ("quadratic_cost", "slope")
_ADDED_WHEN_NEEDED = ("power_flow", "min_flow", "max_flow")

Solved = TypeVar("Solved")


class NetworkModel(ConvexModel):
    """The CVXPY model that clears a `Case`, to print, extend and solve many times.

    It minimises the cost of supply less the value of demand. `relaxed` and the on/off decisions are
    as in `clear_network`. `print(model)` shows the model before any decision, with `on` as a share.

    Flows are written with shift factors. Most line limits never bind, so on a grid of more than 20
    limited lines, a limit enters the model only once a solution breaks it. If hundreds bind, shift
    factors are too dense, and the model changes to voltage angles with every limit. The result is
    the same either way.
    """

    _was_on: np.ndarray | None = None  # see `case_arrays`

    def __init__(self, case: Case, *, relaxed: bool = False) -> None:
        super().__init__()
        self.case, self._relaxed = case, relaxed
        self._grid = Grid(case.network, len(case.periods))
        self._lines = {line.name: place for place, line in enumerate(case.network.lines)}
        self._arrays = case_arrays(case, self._was_on)
        self._given = {
            name: cp.Parameter(values.shape, name=name, nonneg=name in _CONVEX)
            for name, values in self._arrays.items()
            if values.size
        }
        self._set_parameters()
        self._market = self._declare_market({}, {})
        self._whole: tuple[Declaration, cp.Problem] | None = None
        self._solved: cp.Problem | None = None
        self._form = self._grid.form

    def variable(self, kind: str, name: str | int | None = None) -> cp.Expression:
        """One element's values by period or, without `name`, a matrix of periods by elements.

        `kind` is "output", "on", "start", "elastic", "shed", "charge", "discharge", "energy" or
        "transfer".
        """
        require_known(kind, self._market.variables, "variable")
        if name is None:
            return self._market.variables[kind]
        names = self._market.elements[kind]
        require_known(as_name(name), names, "name", kind)
        return self._market.variables[kind][:, names.index(as_name(name))]

    def flow(self, name: str) -> cp.Expression:
        """A line's or link's flow by period, in MW."""
        links = self._market.elements.get("transfer", [])
        if name in links:
            return self.variable("transfer", name)
        require_known(name, [*self._lines, *links], "line")
        self._grid.watch([self._lines[name]])
        return self._grid.flows[self._lines[name]]

    def add(self, name: str, constraint: cp.Constraint) -> None:
        """Add a convex constraint of your own. Prices take it into account."""
        super().add(name, constraint)
        self._whole = None

    def update(self, case: Case) -> None:
        """Take new numbers for the same participants on the same grid. The compiled model, the line
        limits found so far and your own constraints are kept."""
        for part, mine, theirs in zip(_LAYOUT, _layout(self.case), _layout(case), strict=True):
            if mine != theirs:
                raise InputError(f"the new case differs in its {part}; build a new model for it")
        pattern = _pattern(self._arrays)
        self.case, self._arrays = case, case_arrays(case, self._was_on)
        self._set_parameters()
        if pattern != _pattern(self._arrays):
            self._market = self._declare_market(self._market.variables, self._market.elements)
            self._whole = None

    @property
    def problem(self) -> cp.Problem:
        """The CVXPY problem as it stands, before any decision. Its objective is money in all."""
        return self._declared()[1]

    def __str__(self) -> str:
        rows = [f"  {name}: {constraint}" for name, constraint in self.constraints.items()]
        if waiting := len(self._grid.left_out):
            rows.append(f"  and the limits of {waiting} more lines, each added if it is broken")
        return "\n".join([str(self.problem.objective), "subject to", *rows])

    def solve(self, *, solver: str | None = None, time_limit: float = 60.0) -> NetworkResult:
        """Clear the market: by default with HiGHS if it is linear, and otherwise with Clarabel.

        A search for decisions stops after `time_limit` seconds, and the result has its `gap`.
        """
        if not time_limit > 0:
            raise InputError(f"should be above 0, not {time_limit}", "time_limit")
        started = time.perf_counter()
        # Angles need an interior-point method. HiGHS has none for quadratic costs, and cycles.
        quadratic = any(self._arrays[name].any() for name in _CONVEX)
        interior = ["clarabel"] if quadratic else ["clarabel", "highs"]
        self._grid.allow_angles(solver is None or solver.lower() in interior)
        as_one_zone = partial(
            _clear_as_one_zone,
            self.case,
            self._relaxed,
            self._market.variables,
            self._added_off_the_grid(),
            solver,
            time_limit,
        )

        def clear(decisions: Decisions | None) -> NetworkResult:
            declared, status = self._within_line_limits(
                decisions, lambda problem: self._solve_convex(problem, solver)
            )
            return network_result(declared, self._grid, self._added, status, as_one_zone)

        def search(decisions: Decisions) -> float:
            solve = partial(solve_mixed_integer, time_limit=time_limit)
            try:
                _, (_, gap) = self._within_line_limits(decisions, solve)
            except SolveError as error:
                if error.reason != "not converged":
                    raise
                advice = "raise time_limit, or clear fewer periods or the relaxed model"
                raise SolveError(f"{error}; {advice}", error.reason) from None
            return gap

        result = decide(clear, None if self._relaxed else search)
        status = replace(result.status, seconds=time.perf_counter() - started)
        return replace(result, status=status, relaxed=self._relaxed)

    def standard_form(self, *, lines: Sequence[str] | None = None) -> StandardForm:
        """The model's matrices, with the limits of all lines, or of `lines` and those in it now.

        In this form a store may charge and discharge at once, and on/off decisions are refused.
        """
        if units := committed_offers(self.case):
            cause = "is switched on and off, so the model has no standard form"
            raise InputError(cause, f"offers.{units[0].name}")
        self._grid.watch_found()
        for name in lines or ():
            self.flow(name)
        if lines is None:
            self._grid.watch(self._grid.left_out)
        declared, problem = self._declared()
        return standard_form(declared, problem, self._grid.flows, self._added)

    def _built_in(self) -> Mapping[str, cp.Constraint]:
        return self._declared()[0].constraints

    def _is_taken(self, name: str) -> bool:
        return name in _ADDED_WHEN_NEEDED or super()._is_taken(name)

    def _solve_convex(self, problem: cp.Problem, solver: str | None) -> Status:
        # Compiling for any parameter values pays only when the same problem comes again.
        once = not (problem == self._solved and problem.is_dpp())
        self._solved = problem
        return solve_with(problem, solver, large=self._grid.in_angles, ignore_dpp=once)

    def _within_line_limits(
        self, decisions: Decisions | None, solve: Callable[[cp.Problem], Solved]
    ) -> tuple[Declaration, Solved]:
        """Solve, and solve again for as long as that overloads a line which was left out."""
        while True:
            declared, problem = self._declared()
            if decisions is not None:
                declared = decisions.imposed_on(declared)
                problem = self._problem_of(declared)
            form = self._grid.form
            try:
                solved = solve(problem)
            except SolveError as error:
                cause = explain(error, declared, self._grid, self._added)
                if cause.reason == "unbounded":  # a line may be all that bounds it
                    self._grid.watch(self._grid.left_out)
                if cause.reason != "unbounded" or self._grid.form == form:
                    raise cause from None
            else:
                if not self._grid.take_overloaded(self._market):
                    return declared, solved

    def _added_off_the_grid(self) -> dict[str, cp.Constraint]:
        """The added constraints that name no flow, and so hold even if the grid is ignored."""
        flows = {
            id(flow)
            for flow in (*self._grid.flows.values(), self._market.variables.get("transfer"))
        }
        added = self._added.items()
        return {name: row for name, row in added if flows.isdisjoint(map(id, row.variables()))}

    def _set_parameters(self) -> None:
        for name, parameter in self._given.items():
            parameter.value = np.where(np.isfinite(self._arrays[name]), self._arrays[name], 0.0)

    def _declare_market(self, variables: dict, elements: dict) -> Declaration:
        given = SimpleNamespace(**self._given)
        market = Declaration(self.case, self._arrays, given, variables, elements)
        for block in blocks.MARKET:
            block(market)
        return market

    def _declared(self) -> tuple[Declaration, cp.Problem]:
        if self._whole is None or self._form != self._grid.form:
            whole, self._form = self._grid.declare(self._market), self._grid.form
            self._whole = whole, self._problem_of(whole)
        return replace(self._whole[0], case=self.case, arrays=self._arrays), self._whole[1]

    def _problem_of(self, declared: Declaration) -> cp.Problem:
        constraints = [*declared.constraints.values(), *self._added.values()]
        return cp.Problem(cp.Minimize(declared.cost), constraints)


_LAYOUT = (
    "grid",
    "participants or their buses",
    "steps",
    "on/off decisions",
    "periods",
    "shedding price",
)


def _layout(case: Case) -> tuple:
    """What fixes the model's shape and its constants."""
    network = case.network
    ends = [(link.name, link.from_bus, link.to_bus) for link in network.links]
    groups = (case.offers, case.all_loads, elastic_loads(case), case.storage)
    return (
        (network.buses, network.lines, network.base_mva, ends),
        [[(each.name, each.bus) for each in group] for group in groups],
        [max(len(offer.steps), 1) for offer in case.offers],
        [(unit.name, unit.min_up, unit.min_down) for unit in committed_offers(case)],
        (len(case.periods), case.period_hours),
        case.shedding_price,
    )


def _pattern(arrays: dict[str, np.ndarray]) -> list:
    """Which limits and curvatures are present."""
    finite = [np.isfinite(values).tobytes() for values in arrays.values()]
    finite.append((arrays["power_per_charge"] == 0).tobytes())
    return finite + [arrays[name].any() for name in _CONVEX]


def _clear_as_one_zone(
    case: Case,
    relaxed: bool,
    variables: dict[str, cp.Variable],
    added: dict[str, cp.Constraint],
    solver: str | None,
    time_limit: float,
) -> NetworkResult:
    """`added` is written in the `variables` of the model that has the grid."""
    model = NetworkModel(case.in_one_zone(), relaxed=relaxed)
    twins = {id(variables[kind]): twin for kind, twin in model._market.variables.items()}
    for name, row in added.items():
        model.add(name, row.tree_copy(twins))
    return model.solve(solver=solver, time_limit=time_limit)


def clear_network(
    case: Case, *, solver: str | None = None, relaxed: bool = False, time_limit: float = 60.0
) -> NetworkResult:
    """Clear a case at the least cost of supply less the value of demand, with a price for each bus.

    To add constraints or to clear many times, use `NetworkModel`.

    `solver` names a CVXPY back end. By default it is HiGHS for a linear model, and Clarabel for any
    other or for a grid in angles (see `NetworkModel`). OSQP and SCS may give up before prices are
    accurate, as OSQP does on PGLib's `case118_ieee__api`; the error then says so.

    A mixed-integer program decides which units are on, and the direction of any store that would
    otherwise burn energy. It uses HiGHS, or SCIP if a cost is quadratic. Prices are those of the
    dispatch with these decisions held fixed. Each search ends after `time_limit` seconds, with the
    best decisions found and their `gap`. A grid or a store may need several searches.

    If `relaxed`, any share of a unit may be on, and pays that share of a start. There is then no
    search, and a store that would burn energy keeps the direction in which its energy moved.
    """
    require_type(case, Case, "case")
    return NetworkModel(case, relaxed=relaxed).solve(solver=solver, time_limit=time_limit)
