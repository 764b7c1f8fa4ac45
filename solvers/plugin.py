"""The bridge under Pyomo's own interface: `SolverFactory("gridbid.ipopt")`."""

import io
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.common.errors import ApplicationError
from pyomo.common.tee import TeeStream
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.opt import OptSolver, SolverResults
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

from .bridge import options as ipopt_options
from .bridge.nlp import Point
from .bridge.options import GENERAL, Option, OptionError, Options
from .bridge.pyomo_results import add_solution, ending, infeasible
from .bridge.session import Session
from .pyomo_models.refusals import check_is_model
from .pyomo_types import Model
from .status import SolveError

# The bridge writes no problem file and starts no process, so these have nothing to act on.
_ABOUT_FILES = {"keepfiles", "use_signal_handling", *NLWriter.CONFIG}


@pyo.SolverFactory.register("gridbid.ipopt", doc="IPOPT through gridbid's compile-once bridge")
class PyomoPlugin(IPOPT):
    """Pyomo's `ipopt` plugin, with a call to the bridge where that runs a program."""

    def __init__(self, **keywords: object) -> None:
        if keywords.get("executable") is not None:
            raise ValueError("gridbid.ipopt runs no executable; SolverFactory('ipopt') does")
        super().__init__(**{"name": "gridbid.ipopt", **keywords})
        self._problem_format = None  # so that Pyomo writes no file
        self._session = Session(GENERAL)

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def _default_executable(self) -> str:
        return sys.executable

    def _get_version(self) -> tuple[int, ...]:
        return ipopt_options.version()

    def _presolve(self, model: Model, **keywords: object) -> None:
        check_is_model(model)
        OptSolver._presolve(self, **{k: v for k, v in keywords.items() if k not in _ABOUT_FILES})
        if not hasattr(model, "solutions"):  # an inner block
            model.solutions = ModelSolutions(model)
        self._model = model

    def _apply_solver(self) -> Bunch:
        options = ipopt_options.understood(self.options)
        if self._timelimit:
            options["max_wall_time"] = min(self._timelimit, ipopt_options.time_limit(options))
        files = [file for file in (self._log_file, options.pop("output_file", None)) if file]
        detail: Option = options.pop("file_print_level", 5)
        if self._tee or files:
            options.setdefault("print_level", detail if files else 5)
        started, log = time.perf_counter(), io.StringIO()
        try:
            if self._tee:
                with TeeStream(log, sys.stdout) as both, redirect_stdout(both.STDOUT):
                    self._results = self._solved(options)
            else:
                with redirect_stdout(log):
                    self._results = self._solved(options)
        except OptionError as error:
            raise ApplicationError(str(error)) from None
        self._last_solve_time = self._results.solver.time = time.perf_counter() - started
        self._rc, self._log = 0, log.getvalue()
        for file in files:
            Path(str(file)).write_text(self._log, encoding="utf-8")
        return Bunch(rc=self._rc, log=self._log)

    def _postsolve(self) -> SolverResults:
        results, self._results, self._model = self._results, None, None
        return results

    def _solved(self, options: Options) -> SolverResults:
        symbols = pyo.SymbolMap()
        try:
            point = self._best_point(options)
            results = ending(point)
            add_solution(results, symbols, point, self._suffixes)
        except SolveError as error:
            if error.reason != "infeasible":
                raise
            results = infeasible(error)
        results.solver.name, results.problem.name = self.name, self._model.name
        self._model.solutions.add_symbol_map(symbols)
        self._smap_id = id(symbols)
        return results

    def _best_point(self, options: Options) -> Point:
        session = self._session
        if not session.holds_its_solution():
            session.solution = None  # a new start must lead where it would lead a new solver
        point = session.run(self._model, options)
        if point.solved or point.outcome.startswith("Maximum") or not point.program.substituted:
            return point
        # Substitution changes IPOPT's path, so a failure counts only on the model as written.
        return Session(GENERAL, substitute=False).run(self._model, options)
