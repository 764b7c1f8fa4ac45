"""Say why IPOPT failed, and where."""

import numpy as np

from ..status import Reason, SolveError
from .nlp import Point
from .program import place


def failure(point: Point) -> SolveError:
    program, limits = point.program, point.nlp.workspace.limits
    if point.outcome == "Diverging_Iterates" or point.cost < -1e20:
        variable = program.decisions[int(_worst(np.abs(point.x)).argmax())]
        message = f"the problem is unbounded: {variable.name} grows without limit"
        return SolveError(message, "unbounded", place(variable))
    reason: Reason
    if point.outcome == "Infeasible_Problem_Detected":
        reason, message = "infeasible", "the problem is infeasible, as far as IPOPT can tell"
    else:
        outcome = point.outcome.replace("_", " ").lower()
        reason, message = "not converged", f"IPOPT did not converge ({outcome})"
    rows = point.rows[:, : len(program.constraints)]
    violations = _worst(np.maximum(limits[2] - rows, rows - limits[3]))
    if violations.max(initial=0.0) > 1e-6:
        message += f": {program.constraints[int(violations.argmax())].name} is not met"
        suspects = point.nlp.decisions_in(int(violations.argmax()))
    else:
        suspects = np.argsort(-_worst(np.abs(point.nlp.sensitivities(point)[0]))).tolist()
    return SolveError(message, reason, place(program.decisions[suspects[0]]) if suspects else ())


def _worst(by_copy: np.ndarray) -> np.ndarray:
    return np.nan_to_num(by_copy, nan=np.inf).max(axis=0)
