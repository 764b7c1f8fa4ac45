"""The bridge under Pyomo's own interface: `SolverFactory("gridbid.ipopt")`."""

from typing import Any, Self

import pyomo.environ as pyo
from pyomo.opt import SolverResults

from .ipopt import Ipopt


@pyo.SolverFactory.register("gridbid.ipopt", doc="IPOPT through gridbid's compile-once bridge")
class PyomoPlugin:
    """`Ipopt` with the interface of Pyomo's solvers."""

    def __init__(self, options: dict[str, Any] | None = None, **_: Any) -> None:
        self.options = dict(options or {})
        self._solvers: dict[tuple[Any, ...], Ipopt] = {}

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._solvers.clear()

    def solve(
        self, model: Any, *, tee: bool = False, options: dict[str, Any] | None = None
    ) -> SolverResults:
        chosen = {**({"print_level": 5} if tee else {}), **self.options, **(options or {})}
        solver = self._solvers.setdefault(tuple(chosen.items()), Ipopt(**chosen))
        status = solver.solve(model)
        results = SolverResults()
        results.solver.status = pyo.SolverStatus.ok
        results.solver.termination_condition = pyo.TerminationCondition.locallyOptimal
        results.solver.time = status.seconds
        return results
