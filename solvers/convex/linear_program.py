"""A linear CVXPY problem, compiled once and then relaxed, rounded and searched in HiGHS.

Compiling takes longer than many a solve, and a solve after a change of bounds starts warm.
"""

import cvxpy as cp
import highspy
import numpy as np

from ..status import SolveError

_FEASIBLE = 2  # HiGHS's mark of a valid solution
# These cost more than they find, where the relaxation is as tight as a plant's.
_SLOW_HEURISTICS = ("feasibility_jump", "root_reduced_cost")


class LinearProgram:
    """It is minimised. Each solve sets the problem's variables."""

    def __init__(self, problem: cp.Problem) -> None:
        data, _, _ = problem.get_problem_data(cp.HIGHS, ignore_dpp=True)
        self._problem, self._first_columns = problem, data["param_prob"].var_id_to_col
        matrix, limits, count = data["A"].tocsc(), data["b"], len(data["c"])
        self._booleans = np.array(data["bool_vars_idx"], np.int32)
        self._lower, self._upper = (
            np.full(count, absent) if data[key] is None else data[key].copy()
            for key, absent in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        )
        self._lower[self._booleans], self._upper[self._booleans] = 0, 1
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        for heuristic in _SLOW_HEURISTICS:
            self._highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        least = np.where(np.arange(len(limits)) < data["dims"].zero, limits, -np.inf)
        offset = float(data["param_prob"].apply_parameters()[1])
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.offset_ = data["c"], offset
        lp.col_lower_, lp.col_upper_ = self._lower, self._upper
        lp.row_lower_, lp.row_upper_ = least, limits
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data
        self._highs.passModel(lp)
        self._last = np.zeros(count)

    def fix(self, variable: cp.Variable, where: np.ndarray, value: float | None) -> None:
        """Until the next `search`. None sets these elements free again."""
        chosen = np.flatnonzero(where.ravel("F")).astype(np.int32)
        columns = self._first_columns[variable.id] + chosen
        bounds = self._lower[columns], self._upper[columns]
        low, high = bounds if value is None else np.full((2, len(columns)), float(value))
        self._highs.changeColsBounds(len(columns), columns, low, high)

    def relax(self) -> float:
        """The least objective if yes-or-no variables may be shares."""
        self._highs.run()
        if self._status() != highspy.HighsModelStatus.kOptimal:
            raise SolveError(f"highs stopped with status {self._status().name}", "not converged")
        return self._load()

    def search(self, time_limit: float, tolerance: float, *, insist: bool) -> tuple[float, float]:
        """The objective and its bound. It starts from the last solution, and is the last solve.

        With `insist`, it goes on past `time_limit` until it has a solution.
        """
        highs, columns = self._highs, np.arange(len(self._last), dtype=np.int32)
        highs.changeColsBounds(len(columns), columns, self._lower, self._upper)
        whole = np.ones(len(self._booleans), np.uint8)
        highs.changeColsIntegrality(len(whole), self._booleans, whole)
        start = self._last[self._booleans]
        if np.allclose(start, start.round(), atol=1e-6):
            highs.setSolution(len(columns), columns, self._last)
        highs.setOptionValue("time_limit", float(time_limit))
        highs.setOptionValue("mip_rel_gap", float(tolerance))
        highs.run()
        if (
            insist
            and self._status() == highspy.HighsModelStatus.kTimeLimit
            and not self._has_solution()
        ):
            highs.setOptionValue("time_limit", np.inf)
            highs.setOptionValue("mip_max_improving_sols", 1)
            highs.run()
        status = self._status()
        if not self._has_solution():
            raise SolveError(f"highs stopped with status {status.name}", "not converged")
        objective = self._load()
        return objective, highs.getInfo().mip_dual_bound if len(whole) else objective

    def _has_solution(self) -> bool:
        return self._highs.getInfo().primal_solution_status == _FEASIBLE

    def _status(self) -> highspy.HighsModelStatus:
        if "Infeasible" in (status := self._highs.getModelStatus()).name:
            raise SolveError("the problem is infeasible", "infeasible")
        return status

    def _load(self) -> float:
        self._last = np.array(self._highs.getSolution().col_value)
        for variable in self._problem.variables():
            first = self._first_columns[variable.id]
            variable.save_value(
                self._last[first : first + variable.size].reshape(variable.shape, order="F")
            )
        return self._highs.getInfo().objective_function_value
