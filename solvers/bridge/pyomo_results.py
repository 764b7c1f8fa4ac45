"""Where IPOPT stopped, as the results that Pyomo reads from the `ipopt` program."""

from collections.abc import Collection

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import SolutionStatus, SolverResults

from ..status import SolveError
from .diagnosis import failure
from .nlp import Point
from .suffixes import suffix_values

_Ending = pyo.TerminationCondition
# IPOPT's outcome: its number in the AMPL protocol, and Pyomo's termination condition.
_ENDINGS = {
    "Solve_Succeeded": (0, _Ending.optimal),
    "Solved_To_Acceptable_Level": (1, _Ending.optimal),
    "Feasible_Point_Found": (2, _Ending.optimal),
    "Infeasible_Problem_Detected": (200, _Ending.infeasible),
    "Diverging_Iterates": (300, _Ending.unbounded),
    "Maximum_Iterations_Exceeded": (400, _Ending.maxIterations),
    "Maximum_CpuTime_Exceeded": (401, _Ending.maxIterations),
    "Maximum_WallTime_Exceeded": (402, _Ending.maxIterations),
}
_SOLUTIONS = {
    _Ending.optimal: SolutionStatus.optimal,
    _Ending.feasible: SolutionStatus.feasible,
    _Ending.infeasible: SolutionStatus.infeasible,
    _Ending.maxIterations: SolutionStatus.stoppedByLimit,
}


def ending(point: Point) -> SolverResults:
    number, condition = _ENDINGS.get(point.outcome, (500, _Ending.internalSolverError))
    message = "Optimal Solution Found" if point.solved else point.outcome.replace("_", " ")
    if point.only_on_its_piece:
        number, condition, message = 100, _Ending.feasible, "A kink that might gain was not crossed"
    elif point.outcome == "Not_Enough_Degrees_Of_Freedom":  # GDPopt looks for these words
        condition, message = _Ending.other, "Too few degrees of freedom"
    elif condition != _Ending.optimal:
        error = failure(point)
        message = str(error)
        if error.reason == "unbounded":
            number, condition = _ENDINGS["Diverging_Iterates"]
    results, program = _results(number, condition, message), point.program
    results.problem.number_of_variables = len(program.variables)
    results.problem.number_of_constraints = len(program.constraints) + len(program.substituted)
    results.problem.number_of_objectives = 1
    return results


def infeasible(error: SolveError) -> SolverResults:
    """For bounds or constants that rule out a solution before IPOPT starts."""
    return _results(200, _Ending.infeasible, str(error))


def add_solution(
    results: SolverResults, symbols: pyo.SymbolMap, point: Point, suffixes: Collection[str]
) -> None:
    """Add the point and its multipliers, under labels that `symbols` leads back from."""
    status = _SOLUTIONS.get(results.solver.termination_condition)
    if status is None or not np.isfinite(point.evaluated.variables).all():
        return
    solution, program = results.solution.add(), point.program
    solution.status, solution.message = status, results.solver.message
    labels = [f"v{n}" for n in range(len(program.variables))]
    symbols.addSymbols(zip(program.variables, labels, strict=True))
    entries = [{"Value": value} for value in point.evaluated.variables[0].tolist()]
    variables, rows = solution.variable, solution.constraint  # each is slow to look up
    variables.update(zip(labels, entries, strict=True))
    for name, values in suffix_values(point, suffixes).items() if suffixes else ():
        for n, (member, value) in enumerate(values):
            if name == "dual":
                symbols.addSymbol(member, f"c{n}")
                rows[f"c{n}"] = {"Dual": value}
            else:
                variables[symbols.byObject[id(member)]][name] = value


def _results(number: int, condition: pyo.TerminationCondition, message: str) -> SolverResults:
    results = SolverResults()
    solver = results.solver
    solver.status = {
        _Ending.optimal: pyo.SolverStatus.ok,
        _Ending.internalSolverError: pyo.SolverStatus.error,
    }.get(condition, pyo.SolverStatus.warning)
    solver.termination_condition, solver.message = condition, message
    solver.id, solver.error_rc = number, 0
    return results
