"""What every solver says about its answer, and how it fails."""

from dataclasses import dataclass, replace
from typing import Literal, Self


@dataclass(frozen=True)
class Status:
    """How sure a successful solve is. A failed one raises `SolveError` instead."""

    solver: str
    optimum: Literal["global", "local", "approximate"]
    """A "global" optimum is proved best, and a "local" one is best among nearby points. An
    "approximate" answer is feasible, with no proof."""
    objective: float
    seconds: float
    iterations: int = 0
    primal_residual: float = 0.0
    """The largest violation of a constraint."""
    dual_residual: float | None = None
    """The largest error in the first-order conditions, where the solver gives it."""

    def after(self, earlier: "Status") -> Self:
        """With the time and iterations of an earlier solve added."""
        seconds, iterations = self.seconds + earlier.seconds, self.iterations + earlier.iterations
        return replace(self, seconds=seconds, iterations=iterations)


Reason = Literal["infeasible", "unbounded", "not converged", "not applicable", "diverged"]
Where = tuple[str | int, ...]


class SolveError(RuntimeError):
    """Raised when a solve or a run has no solution.

    Its `reason` is "infeasible", "unbounded", "not converged", "not applicable" (this solver cannot
    take this problem) or "diverged" (the bids of a run swing without settling).
    """

    def __init__(
        self,
        message: str,
        reason: Reason,
        where: Where = (),
    ) -> None:
        super().__init__(message)
        self.reason = reason
        self.where = where
        """The index of the constraint, variable or chain most at fault, if known."""

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (str(self), self.reason, self.where)
