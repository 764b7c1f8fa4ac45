"""Run a scenario from its first day to its last."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np

from ....data.errors import InputError, require_type
from ....data.markets.observed_price import ObservedPrice
from ....data.periods.calendar import Day
from ....formulations.planning.plan import Plan
from ....formulations.planning.planner import Solver
from ....solvers.status import SolveError
from ...loop.days import Loop
from ...scenarios.scenario import Scenario
from ..stability import radius_if_unstable
from .results import PlanLog, Results, collect

_RUNAWAY = 1e6  # times the market's size


def run(
    scenario: Scenario,
    solver: Solver = "ipopt",
    *,
    allow_divergence: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Simulate a scenario day by day: every firm bids, the market clears, and profits are paid.

    Planners use `solver`. `progress` is called with the days done and their total. On a fleet with
    commitment or stores, it is first called in the same way for the competitive dispatch.

    Before it starts, `run` looks through a few days for a round in which bids overshoot. If there
    is one, it computes the spectral radius as `stability` does (in a large market, of the likeliest
    chains alone), and warns if the loop is unstable. With more than 12 producers this check takes
    planners for one-step producers, and it is skipped if all speeds are the defaults.

    Output limits keep an unstable loop's bids finite. So the run raises `SolveError` as "diverged"
    once a bid swings back and forth without settling: a quantity by half its size, or a slope by
    the largest step allowed. `allow_divergence` plays on instead.
    """
    require_type(scenario, Scenario, "scenario")
    days = scenario.market.timeline.calendar.days
    if all(day.warm_up for day in days):
        cause = "the first day of each type is a warm-up, and there is no other"
        raise InputError(f"{cause} from {days[0].date} to {days[-1].date}", "days")
    observed = ObservedPrice.of(scenario.market, scenario.history and scenario.history.price)
    loop, log = Loop(scenario, solver, progress=progress), PlanLog()
    for done, (day, plans) in enumerate(played(loop, allow_divergence), start=1):
        for plan in plans:
            log.add(str(day.date), plan)
        if progress:
            progress(done, len(days))
    return collect(scenario, loop, log, observed)


def played(loop: Loop, allow_divergence: bool = False) -> Iterator[tuple[Day, list[Plan]]]:
    """Play each day in turn, watching for divergence, and yield it with its plans."""
    if radius := radius_if_unstable(loop):
        message = f"the loop is unstable (spectral radius {radius:.4g}); lower the producers' speed"
        warnings.warn(message, stacklevel=3)
    for day in loop.timeline.calendar.days:
        plans = loop.play(day)
        if not (allow_divergence or day.warm_up):
            _stop_if_diverged(loop, day, unstable=bool(radius))
        yield day, plans


def _stop_if_diverged(loop: Loop, day: Day, unstable: bool) -> None:
    """Limits keep an unstable loop's bids finite, so the sign is a swing that does not settle."""
    actual, periods = loop.auction.conditions, np.arange(day.periods.start, day.periods.stop)
    size = np.abs(actual.intercept[periods] / actual.slope[periods]).max() + 1.0
    wild = ~(loop.cleared.thermal[:, periods] < _RUNAWAY * size)
    how = "grows without limit"
    if unstable and not wild.any():
        rounds = [periods]
        for _ in range(3):
            rounds.insert(0, loop.calendar.previous[rounds[0]])
        bids = np.array([loop.cleared.bids[:, chain] for chain in rounds])
        changes = np.diff(bids, axis=0)
        large = 0.5 * bids[-2:].max(axis=0)
        if loop.game.name == "supply-function":
            # A rule's step at its cap. A planner's slope may well swing, with its wind alone.
            caps = 0.999 * actual.take(periods).column("quadratic_cost")
            large = np.where([[strategy.informed] for strategy in loop.strategies], np.inf, caps)
        reverses = (changes[1:] * changes[:-1] < 0).all(axis=0)
        wild = reverses & (np.abs(changes[-1]) >= np.maximum(large, 0.95 * np.abs(changes[0])))
        how = "swings from one extreme to the other; lower the producers' speed"
    if wild.any():
        i, period = np.argwhere(wild)[0]
        when = f"{day.date}, period {period} ({loop.timeline.local_times[periods[period]]:%H:%M})"
        raise SolveError(
            f"the loop diverged on {when}: {loop.producers[i].name}'s bid {how}", "diverged"
        )
