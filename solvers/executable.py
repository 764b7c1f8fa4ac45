"""An `ipopt` program installed apart, reached through Pyomo's own interface."""

import shutil
import time
from collections.abc import Collection

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept

from .bridge.nlp import NEARBY
from .bridge.options import Option, Options
from .bridge.suffixes import OUTPUTS
from .pyomo_models.refusals import check_components
from .pyomo_types import Model
from .status import Reason, SolveError, Status

_Ending = pyo.TerminationCondition
_FAILURES: dict[pyo.TerminationCondition, Reason] = {
    _Ending.infeasible: "infeasible",
    _Ending.unbounded: "unbounded",
}


class IpoptExecutable:
    """Solves a Pyomo model with an IPOPT program that you installed yourself.

    `program` is a path, or a name on the PATH. Keyword arguments are IPOPT's options. Unlike
    `Ipopt`, it has no special treatment of `abs`, so it fails to converge where the optimum lies at
    a point without a derivative.
    """

    name = "ipopt-executable"

    def __init__(self, program: str = "ipopt", **options: Option) -> None:
        path = shutil.which(program)
        if path is None:
            raise SolveError(f"there is no executable named {program!r}", "not applicable")
        self._solver = pyo.SolverFactory("ipopt", executable=path)
        self._options = {"tol": 1e-9, "acceptable_iter": 0, **options}
        self._prices = ComponentMap()

    def solve(self, model: Model, *, refine: bool = False) -> Status:
        """Find a local optimum, or raise `SolveError` and leave the variables as they were.

        With `refine`, the start is taken to be near the answer.
        """
        check_components(model)
        borrowed = [name for name in OUTPUTS if not hasattr(model, name)]
        for name in borrowed:
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
        try:
            seconds = self._run(model, NEARBY if refine else {})
            self._prices = ComponentMap()
            for name in OUTPUTS:
                for component, price in model.component(name).items():
                    self._prices[component] = self._prices.get(component, 0.0) + price
        finally:
            for name in borrowed:
                model.del_component(name)
        objectives = model.component_data_objects(pyo.Objective, active=True)
        rows = model.component_data_objects(pyo.Constraint, active=True)
        return Status(
            solver=self.name,
            optimum="local",
            objective=sum(pyo.value(objective) for objective in objectives),
            seconds=seconds,
            primal_residual=max([0.0, *(-row.slack() for row in rows)]),
        )

    def shadow_prices(self, *, without: Collection[str] = (), least: float = 0.0) -> ComponentMap:
        """As `Ipopt.shadow_prices`."""
        return ComponentMap(
            (item, price)
            for item, price in self._prices.items()
            if abs(price) >= least and item.parent_component().local_name not in without
        )

    def _run(self, model: Model, options: Options) -> float:
        scaling = {"nlp_scaling_method": "user-scaling"} if hasattr(model, "scaling_factor") else {}
        started = time.perf_counter()
        try:
            with LoggingIntercept(module="pyomo"):  # its log would reach standard output
                options = {**options, **scaling, **self._options}
                results = self._solver.solve(model, options=options, load_solutions=False)
        except ApplicationError as error:
            raise SolveError(f"the executable failed: {error}", "not converged") from None
        seconds = time.perf_counter() - started
        ending = results.solver.termination_condition
        if ending != _Ending.optimal or results.solver.status != pyo.SolverStatus.ok:
            reason = _FAILURES.get(ending, "not converged")
            raise SolveError(f"the executable found no solution ({ending})", reason)
        model.solutions.load_from(results)
        return seconds
