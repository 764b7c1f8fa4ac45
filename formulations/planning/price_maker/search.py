"""Find a price-maker's bids: IPOPT from several starts, then SCIP if asked or if it is cheap.

The model only proposes. Every proposal is cleared by the real clearing, and judged by that.
"""

import math
import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ....data.algebra import Values
from ....data.errors import InputError, suggestion
from ....solvers.certificate import Certificate, certified
from ....solvers.ipopt import Ipopt
from ....solvers.pyomo_types import Model
from ....solvers.status import SolveError, Status
from ..plan import Binding
from ..planner import checked_time_limit
from ..prepared import prepared
from .bidder import Bidder, Outcome
from .trials import peaks, scan, spliced

SOLVERS = ("auto", "ipopt", "scip")
TIES = (
    "Where several prices would clear the market, the model takes the one that suits the firm. "
    "The bids give up a sliver of output, so that the real clearing has no other choice."
)
_SLIVERS = (1e-6, 1e-4)  # of the output above the floor; the second is for a less exact solve
_RELAXATIONS = (1e-6, 1e-9)  # of a typical profit; looser ones let IPOPT leave the start's peak
_LOOSE = 1e-3  # for a start from which those fail
_NEARBY = {"mu_init": 1e-5, "bound_push": 1e-6, "bound_frac": 1e-6, "tol": 1e-8}
_STARTS, _REPEATS = 3, 3
_SMALL = 2_500  # the largest `Bidder.extent` that is bounded unasked
_SECONDS_UNASKED = 10.0


@dataclass(frozen=True)
class Proposal:
    outcome: Outcome
    status: Status
    """Its objective is the model's, with the real profit in place of the anticipated one."""
    binding: tuple[Binding, ...] = ()


class Search:
    """Keeps the lines that have mattered, and its compiled models, from one day to the next."""

    def __init__(self, solver: object = "ipopt", time_limit: float | None = None) -> None:
        if not isinstance(solver, str) or solver not in SOLVERS:
            name = str(getattr(solver, "name", solver))
            cause = f"{name!r} does not plan on a network; {suggestion(name, SOLVERS)}"
            raise InputError(cause, "solver")
        self._solver, self._seconds = solver, checked_time_limit(time_limit, solver)
        self._local_seconds = self._seconds / 2 if solver == "scip" else self._seconds
        self.lines: set[str] = set()
        self._compiled: dict[Hashable, tuple[Model, Ipopt]] = {}

    def best(
        self, bidder: Bidder, model: Model | None = None
    ) -> tuple[Proposal, Certificate | None]:
        started = time.perf_counter()
        attempt = _Attempt(self, bidder, model, started + self._local_seconds)
        attempt.climb()
        certificate = None
        if self._solver == "scip":
            certificate = attempt.bound(started + self._seconds)
        elif self._solver == "auto" and bidder.exact and bidder.extent <= _SMALL:
            deadline = min(started + self._seconds, time.perf_counter() + _SECONDS_UNASKED)
            with suppress(SolveError):  # the local answer stands, and claims no more than that
                certificate = attempt.bound(deadline)
        best = attempt.best()
        status = replace(best.status, seconds=time.perf_counter() - started)
        if certificate is not None:
            certificate = replace(certificate, objective=status.objective)
            status = certified(status, certificate)
        return replace(best, status=status), certificate

    def compiled(self, bidder: Bidder) -> tuple[Model, Ipopt]:
        """IPOPT's model has only the lines that have been seen congested."""
        lines = sorted(self.lines)
        if (shape := (bidder.extent, *lines)) not in self._compiled:
            self._compiled[shape] = bidder.model(lines), self.engine()
        bidder.load(self._compiled[shape][0])
        return self._compiled[shape]

    def engine(self) -> Ipopt:
        return Ipopt(**_NEARBY, max_wall_time=min(self._local_seconds, 1e6))


class _Attempt:
    """The search for one firm's bids."""

    def __init__(
        self, search: Search, bidder: Bidder, model: Model | None, deadline: float
    ) -> None:
        self._search, self._bidder, self._deadline = search, bidder, deadline
        self._given = None if model is None else (model, search.engine())
        self._extended = model is not None or bidder.extended
        self._separable = bidder.separable and not self._extended
        trials, others = scan(bidder), bidder.other_starts()
        self._starts = others + peaks(bidder, trials, _STARTS - len(others))
        # Spliced from several trials, a start may break the firm's ramps.
        self._trials = self._starts if self._separable else others + trials
        search.lines.update(*(outcome.congested for outcome in trials + self._starts))
        self._relaxations: Sequence[float] = _RELAXATIONS
        self._found: list[Proposal] = []
        self._failure = SolveError("no bid was found within the time limit", "not converged")

    def climb(self) -> None:
        for start in self._starts_in_turn():
            try:
                self._climb_from(start)
            except SolveError as error:
                if error.reason == "not applicable":
                    raise
                self._failure = error
        # A trial may lie on a peak that IPOPT slid off. It knows nothing of a user's constraints.
        if (self._found or self._late) and not self._extended:
            self._found += [
                Proposal(trial, Status("ipopt", "approximate", trial.total, 0.0))
                for trial in self._trials
            ]

    def bound(self, deadline: float) -> Certificate:
        """SCIP gets every line: leaving one out would change the problem, not relax it.

        The certificate's objective is left open, since SCIP's own bids may turn out the best.
        """
        from ....solvers.scip import Scip

        ceiling = math.inf if self._extended else self._bidder.ceiling()
        certificate = Certificate(
            objective=math.nan, bound=ceiling, finished=False, conditional=not self._bidder.exact
        )
        if time.perf_counter() > deadline:
            return certificate
        model = self._bidder.model() if self._given is None else self._given[0]
        self._bidder.start(model, (self.best().outcome if self._found else self._starts[0]).cleared)
        bound = Scip(time_limit=deadline - time.perf_counter()).solve(model)
        if bound.feasible or self._separable:
            self._keep(self._proposal(model, Status("scip", "approximate", 0.0, 0.0)))
        return replace(certificate, bound=min(bound.value, ceiling), finished=bound.finished)

    def best(self) -> Proposal:
        """In each period if they are independent. Among equals, the first: it has shadow prices."""
        if not (found := self._found):
            raise self._failure
        if not self._separable:
            return found[self._first_best([proposal.status.objective for proposal in found])]
        choice = self._first_best([proposal.outcome.profit for proposal in found])
        outcome = spliced(self._bidder, [proposal.outcome for proposal in found], choice)
        binding = [b for n, p in enumerate(found) for b in p.binding if choice[b.index[-1]] == n]
        least_sure = min((found[n].status for n in choice), key=lambda s: s.optimum == "local")
        return Proposal(outcome, replace(least_sure, objective=outcome.total), tuple(binding))

    def _starts_in_turn(self) -> Iterator[Outcome]:
        """Where periods are tied, the last start is each period's best from the earlier ones."""
        yield from self._starts
        if not self._separable and (outcomes := [proposal.outcome for proposal in self._found]):
            choice = self._first_best([outcome.profit for outcome in outcomes])
            if np.ptp(choice):
                yield spliced(self._bidder, outcomes, choice)

    def _keep(self, proposal: Proposal) -> None:
        """Bids from SCIP. If they are the best yet, IPOPT starts from them for shadow prices."""
        before = self.best().status.objective if self._found else -math.inf
        if proposal.status.objective - self._margin(proposal.status.objective) > before:
            self._search.lines |= proposal.outcome.congested
            with suppress(SolveError):
                self._climb_from(proposal.outcome)
        self._found.append(proposal)

    def _climb_from(self, start: Outcome) -> None:
        """Solve, and again while the real clearing shows something that the model left out."""
        for repeat in range(_REPEATS):
            if self._late:
                return
            model, engine = self._given or self._search.compiled(self._bidder)
            self._bidder.start(model, start.cleared)
            try:
                status, binding = self._tighten(model, engine, self._relaxations)
            except SolveError:
                status, binding = self._tighten(model, engine, (_LOOSE, *self._relaxations))
            self._found.append(proposal := self._proposal(model, status, binding))
            outcome, margin = proposal.outcome, self._margin(status.objective)
            if abs(proposal.status.objective - status.objective) < margin:
                return
            if outcome.congested - self._search.lines:
                self._search.lines |= outcome.congested
            elif self._bidder.exact or (repeat and outcome.total < start.total + margin):
                return
            start = outcome

    def _tighten(
        self, model: Model, engine: Ipopt, relaxations: Sequence[float]
    ) -> tuple[Status, tuple[Binding, ...]]:
        """The solution at the least relaxation that IPOPT manages."""

        def solve(relaxation: float) -> tuple[Status, tuple[Binding, ...]]:
            if self._late:
                raise self._failure
            model.relaxation.value = relaxation * self._bidder.sizes.profit
            try:
                status = engine.solve(model, refine=True)
            finally:
                model.relaxation.value = 0.0
            status = replace(status, optimum="approximate") if relaxation == _LOOSE else status
            return status, prepared(model).binding(engine)

        solved = solve(relaxations[0])
        for relaxation in relaxations[1:]:
            try:
                solved = solve(relaxation)
            except SolveError:
                self._relaxations = _RELAXATIONS[:1]  # failing is slow, and would happen again
                break
        return solved

    def _proposal(
        self, model: Model, status: Status, binding: tuple[Binding, ...] = ()
    ) -> Proposal:
        anticipated, users_terms = prepared(model).objective_parts()
        outcomes: list[Outcome] = []
        for sliver in _SLIVERS:
            outcomes.append(self._bidder.outcome(self._bidder.bids_in(model, sliver)))
            if outcomes[-1].total > anticipated - self._margin(anticipated):
                break
        best = max(outcomes, key=lambda outcome: outcome.total)
        if self._separable:
            best = spliced(self._bidder, outcomes, np.argmax([o.profit for o in outcomes], axis=0))
        return Proposal(best, replace(status, objective=best.total + users_terms), binding)

    def _first_best(self, values: Sequence[Values]) -> np.ndarray:
        best = np.max(values, axis=0)
        return np.argmax(np.array(values) >= best - self._margin(best), axis=0)

    def _margin(self, profit: Values) -> Values:
        """Profits closer than this differ only by a sliver."""
        return 1e-5 * np.abs(profit) + 1e-6 * self._bidder.sizes.profit

    @property
    def _late(self) -> bool:
        return time.perf_counter() > self._deadline
