"""Say where an infeasible market is short, by finding the least that would have to give."""

from collections.abc import Iterable
from itertools import compress

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality
from scipy import sparse

from ...solvers.convex.mixed_integer import solve_mixed_integer
from ...solvers.status import SolveError
from ..convex import solve_with
from .declaration import Declaration
from .grid import Grid
from .power_flow import at_buses

_NOTICEABLE = 1e-6
_SEARCH_SECONDS = 10
# What a participant or a line can fail at, whatever the rest of the market does.
_OWN_LIMITS = {
    "ramp_up": "{name} cannot ramp up to its least output in period {period}: {gap} MW short",
    "ramp_down": "{name} cannot ramp down to its most output in period {period}: {gap} MW over",
    "min_energy": "{name} cannot reach its final energy by period {period}: {gap} MWh short",
    "min_flow": "line {name} is {gap} MW beyond its limit in period {period} at any dispatch",
    "max_flow": "line {name} is {gap} MW beyond its limit in period {period} at any dispatch",
}


def explain(
    error: SolveError, model: Declaration, grid: Grid, added: dict[str, cp.Constraint]
) -> SolveError:
    """A failed solve's error, with its cause."""
    if error.reason not in ("infeasible", "unbounded"):
        return error
    while True:
        eased, imbalance = _with_imbalance(model, grid)
        if not _solved(imbalance.penalty, eased.constraints.values()):
            return _own_limit(eased) or error
        if not grid.take_overloaded(eased):
            break
    if found := imbalance.error(eased):
        return found
    return _added_constraint(eased.constraints, imbalance, added) or SolveError(
        "the market is unbounded: some demand without a limit is worth more than some supply "
        "without a limit costs; give one of them a slope, max_elastic or max_output",
        "unbounded",
    )


class _Imbalance:
    """Power that appears (`short`) or vanishes (`spilt`) at each bus."""

    def __init__(self, model: Declaration) -> None:
        network, periods = model.case.network, len(model.case.periods)
        self.short, self.spilt = (
            cp.Variable((periods, len(network.buses)), nonneg=True) for _ in range(2)
        )
        # Blame buses with load for a shortage and buses with plant for a surplus, where that can
        # explain it, and the latest period, so that a store is not blamed for failing to fill.
        has_load = at_buses(network, model.case.all_loads).sum(axis=0) > 0
        has_plant = at_buses(network, model.case.offers).sum(axis=0) > 0
        lateness = np.linspace(1.001, 1, periods)
        self.penalty = lateness @ (
            self.short @ np.where(has_load, 1, 1e3) + self.spilt @ np.where(has_plant, 1, 1e3)
        )

    def error(self, model: Declaration) -> SolveError | None:
        gap = self.short.value - self.spilt.value
        periods = np.flatnonzero(abs(gap).max(axis=1) > _NOTICEABLE)
        if not periods.size:
            return None
        row = periods[0]
        period, buses = model.case.periods[row], model.case.network.buses
        worst = np.argsort(-abs(gap[row]), kind="stable")[: (abs(gap[row]) > _NOTICEABLE).sum()]
        places = [
            f"bus {buses[bus]} {'is short of' if gap[row, bus] > 0 else 'cannot get rid of'} "
            f"{abs(gap[row, bus]):,.6g} MW"
            for bus in worst
        ]
        message = f"no feasible dispatch: in period {period}, {_some(places)}"
        if binding := _binding(model, row):
            message += f"; held back by {_some(binding)}"
        if len(periods) > 1:
            message += f"; also in period {_some(map(str, model.case.periods[periods[1:]]))}"
        if gap[row, worst[0]] > 0 and model.case.shedding_price is None:
            message += ". To shed load instead, set shedding_price"
        return SolveError(message, "infeasible", ("balance", period, buses[worst[0]]))


def _with_imbalance(model: Declaration, grid: Grid) -> tuple[Declaration, _Imbalance]:
    imbalance = _Imbalance(model)
    anywhere = sparse.eye_array(len(model.case.network.buses), format="csr")
    eased = model.copy()
    eased.injections.append((imbalance.short - imbalance.spilt, anywhere))
    return grid.declare(eased), imbalance


def _binding(model: Declaration, row: int) -> list[str]:
    """The grid and ramp limits whose loosening would lessen the imbalance of this period."""
    found: list[str] = []
    if "on_or_off" in model.rows:  # decisions leave no multipliers
        return ["units' min_load, min_up or min_down"]
    if "charging" in model.rows:
        return ["stores that cannot charge and discharge at once"]
    for name in ("max_flow", "min_flow", "max_transfer", "min_transfer", "ramp_up", "ramp_down"):
        if rows := model.rows.get(name):
            worth = rows.spread(rows.constraint.dual_value)[row]
            limit = "ramp" if name.startswith("ramp") else "limit"
            found += [f"the {limit} of {each}" for each in compress(rows.elements, worth > 1e-2)]
    return found


def _own_limit(model: Declaration) -> SolveError | None:
    constraints = model.constraints
    soft = {name: constraints.pop(name) for name in _OWN_LIMITS if name in constraints}
    for name, gaps in _least_violations(soft, constraints.values()).items():
        gaps = model.rows[name].spread(gaps)
        row, column = np.argwhere(gaps > _NOTICEABLE)[0]
        period, element = model.case.periods[row], model.rows[name].elements[column]
        cause = _OWN_LIMITS[name].format(
            name=element, period=period, gap=f"{gaps[row, column]:,.6g}"
        )
        return SolveError(f"no feasible dispatch: {cause}", "infeasible", (name, period, element))
    return None


def _added_constraint(
    constraints: dict[str, cp.Constraint], imbalance: _Imbalance, added: dict[str, cp.Constraint]
) -> SolveError | None:
    balanced = [*constraints.values(), imbalance.short == 0, imbalance.spilt == 0]
    for name, gaps in _least_violations(added, balanced).items():
        message = f"no feasible dispatch: constraint {name!r} is missed by {gaps.max():,.6g}"
        return SolveError(message, "infeasible", (name,))
    return None


def _least_violations(
    soft: dict[str, cp.Constraint], hard: Iterable[cp.Constraint]
) -> dict[str, np.ndarray]:
    """By name, how far the soft constraints must give, for those that must."""
    gaps = {name: cp.Variable(row.shape, nonneg=True) for name, row in soft.items()}
    eased = [row.expr <= gaps[name] for name, row in soft.items()]
    equalities = {name: row for name, row in soft.items() if isinstance(row, Equality)}
    eased += [row.expr >= -gaps[name] for name, row in equalities.items()]
    if not gaps or not _solved(sum(cp.sum(gap) for gap in gaps.values()), [*hard, *eased]):
        return {}
    return {name: np.array(g.value) for name, g in gaps.items() if np.max(g.value) > _NOTICEABLE}


def _solved(penalty: cp.Expression, constraints: Iterable[cp.Constraint]) -> bool:
    problem = cp.Problem(cp.Minimize(penalty), list(constraints))
    try:
        if problem.is_mixed_integer():
            return not solve_mixed_integer(problem, _SEARCH_SECONDS)[1]
        solve_with(problem, ignore_dpp=True)
    except SolveError:
        return False
    return True


def _some(words: Iterable[str], most: int = 4) -> str:
    words = list(words)
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
