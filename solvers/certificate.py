"""How far a bid can be from the best one."""

from dataclasses import dataclass, replace

from .status import Status

_CLOSED = 1e-4


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """No bid earns more than `bound`, to within SCIP's tolerances."""

    objective: float
    """What the bids earn when they are cleared."""
    bound: float
    """Infinite if the time was too short to find one."""
    finished: bool
    """Whether the search ended before the time limit."""
    conditional: bool = False
    """Whether the bound takes as given the congestion to which rivals react."""

    @property
    def gap(self) -> float:
        """The most that any bid could add, as a share of the objective (taken as at least 1)."""
        gap = (self.bound - self.objective) / max(abs(self.objective), 1.0)
        return 0.0 if -_CLOSED < gap < 0 else gap

    @property
    def is_global(self) -> bool:
        """Whether the bound is within 0.01% of the objective, unconditionally."""
        return 0 <= self.gap <= _CLOSED and not self.conditional


def certified(status: Status, certificate: Certificate) -> Status:
    """The status of bids that SCIP has bounded."""
    optimum = "global" if certificate.is_global else status.optimum
    return replace(status, solver="scip", optimum=optimum)
