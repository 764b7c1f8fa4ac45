"""Whether the closed loop forgets a disturbance, or amplifies it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...data.display.brief import Brief, Briefed, picked
from ...data.display.summary import Summary
from ...data.errors import InputError, require_type
from ...data.periods.calendar import Day
from ...data.periods.outlook import Outlook
from ...formulations.models.rules import stable_speed
from ...solvers.status import SolveError
from ...strategies import MultiStep, Naive, OneStep
from ...strategies.names import name_of
from ..loop.auctions.fleet import FleetAuction
from ..loop.auctions.pool import PROBLEMS
from ..loop.days import Loop
from ..loop.linearisation import Linearisation
from ..scenarios.scenario import Scenario

_ROUNDS, _SCREENED_ROUNDS = 6, 3  # of a plan
_SCREENED = 12  # days of each type, times producers
# Sizes, as periods times producers squared: the entries of the rounds' matrices.
_MOST_SCREENED, _MOST_AT_ONCE, _MOST = 500_000, 5_000_000, 200_000_000
_MOST_IN_A_CURVE = 5_000
_SHARES_OF_BOUNDARY = np.array([0.02, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.3])
_ON_A_FLEET = "This is of the strategic firms' bids, on the lines that a run fits to the fleet."


@dataclass(frozen=True, repr=False)
class Stability(Briefed):
    """Whether a small disturbance of the bids dies out or grows. `stability` returns this."""

    spectral_radius: float
    """The factor by which a disturbance grows from one round to the next, in the worst chain."""
    largest_stable_speed: float | None
    """The highest `speed` that is stable if all producers use it. None if every speed is."""
    chains: pd.DataFrame
    """The spectral radius of each chain, that is, of each time of day on each type of day."""
    relaxed: tuple[str, ...] = ()
    """Sentences that say how the market was simplified for this analysis."""
    speed_range: tuple[float, float] | None = None
    """The scenario's lowest and highest speed. None if no bid moves at a speed: a naive one does
    not move, and by default a supply function moves half way to its best reply."""
    _about: Summary = field(default_factory=dict, compare=False)
    _curve: Callable[[], pd.DataFrame] | None = field(default=None, compare=False)

    @cached_property
    def by_speed(self) -> pd.DataFrame | None:
        """The `spectral_radius` at some values of a `speed` that all producers share.

        It is computed when first asked for. Unless `of_all_times`, it is the largest of a few
        chains: those that turn unstable first, the slowest, and the worst at the present speeds.
        """
        return self._curve() if self._curve else None

    @property
    def stable(self) -> bool:
        """Whether the spectral radius is below 1."""
        return self.spectral_radius < 1

    @property
    def summary(self) -> dict[str, object]:
        worst = self.chains.loc[self.chains["spectral_radius"].round(6).idxmax()]  # first of equals
        return {
            "stable": self.stable,
            "spectral_radius": self.spectral_radius,
            "largest_stable_speed": self.largest_stable_speed,
            "worst_chain": {"day_type": worst["day_type"], "time": worst["time"]},
            "speed_range": self.speed_range and list(self.speed_range),
            **self._about,
            **({"relaxed": list(self.relaxed)} if self.relaxed else {}),
        }

    def _brief(self) -> Brief:
        keys = "stable", "spectral_radius", "largest_stable_speed"
        return Brief("Stability", picked(self.summary, *keys))


def stability(scenario: Scenario) -> Stability:
    """Find whether a scenario's bids settle after a small disturbance, and up to which speed.

    Each round has a matrix that says how its bids move with those of the round before. These are
    multiplied over the n rounds of a chain (one time of day on one type of day), after the warm-up.
    The n-th root of the product's spectral radius is the growth of a disturbance per round.

    - Supply functions are linearised at each round's equilibrium. One with a contract and almost no
      output has no steady linearisation, and can be called unstable when it is not.
    - A planner's row of the matrix says how its best first bid moves. At most six rounds of its
      horizon are counted.
    - A bid that never moves, such as a naive quantity, is left out.
    - Output limits, ramps, energy budgets and the cap on a slope's step are left out. They can hold
      an unstable loop still.
    - On a fleet, this judges the firms' bids on the lines that a run fits to the fleet.
    - Units of one firm that bid separately can be disturbed against each other, so splitting a
      plant can raise the radius.

    Learners, your own strategies and networks are refused. So is a market whose periods times the
    square of its producers exceed 200 million, which is a year of hours with 150 producers.
    """
    require_type(scenario, Scenario, "scenario")
    loop = Loop(scenario)
    if obstacle := _obstacle(loop):
        raise obstacle
    if (size := _size(loop, _played(loop))) > _MOST:
        cause = f"periods times producers squared is {size:,}, past the limit of {_MOST:,}"
        raise InputError(f"{cause} for stability; take fewer days", "days")
    chains = _Chains(loop, _played(loop))
    radii = chains.radii()
    table = chains.labels().assign(spectral_radius=radii)
    relaxed = (_ON_A_FLEET,) if isinstance(loop.auction, FleetAuction) else ()
    boundary, deciding = chains.largest_stable_speed()
    speeds = chains.speed_range()
    about = {"competition": scenario.competition, "currency": scenario.market.currency}
    curve = partial(chains.by_speed, boundary, speeds, [*deciding, int(radii.argmax())])
    return Stability(float(radii.max()), boundary, table, relaxed, speeds, about, curve)


def radius_if_unstable(loop: Loop) -> float | None:
    """A quick check for the start of a run: a few days screen, and all of them confirm.

    A market too large for that is judged by the likeliest chains of those few days.
    """
    if _obstacle(loop) or not _is_worth_screening(loop):
        return None
    days, sample = _played(loop), list[Day]()
    for kind in sorted({day.day_type for day in days}):
        alike = [day for day in days if day.day_type == kind]
        count = max(1, _SCREENED // len(loop.producers))
        sample += alike[:: -(-len(alike) // count)]
    try:
        # A loop turns unstable by overshooting. One that is merely slow has no such round.
        rounds = _SCREENED_ROUNDS if len(loop.producers) <= _SCREENED else 0
        screened = _Chains(loop, sample, rounds)
        likeliest = screened.likeliest(_MOST_SCREENED)
        if screened.overshoot(likeliest) < 0.7:
            return None
        if _size(loop, days) > _MOST_AT_ONCE:
            radius = screened.radii(chains=likeliest).max()
        else:
            radius = _Chains(loop, days).radii().max()
    except SolveError:
        return None  # the run will meet it too, and name the day
    return float(radius) if radius > 1 else None


def _is_worth_screening(loop: Loop) -> bool:
    """In a crowd only the rules are screened, and their default speeds keep the loop stable."""
    has_speeds = any(strategy.rule.speed is not None for strategy in loop.strategies)
    return has_speeds or len(loop.producers) <= _SCREENED


def _played(loop: Loop) -> list[Day]:
    return [day for day in loop.timeline.calendar.days if not day.warm_up]


def _size(loop: Loop, days: list[Day]) -> int:
    periods = sum(day.periods.stop - day.periods.start for day in days)
    return periods * len(loop.producers) ** 2


def _obstacle(loop: Loop) -> InputError | None:
    if loop.market.network is not None:
        return InputError("stability is known for a pool, not for a grid", "network")
    for name, strategy in zip(loop.auction.bidders, loop.strategies, strict=True):
        if type(strategy) not in (Naive, OneStep, MultiStep):
            cause = (
                f"stability is known for naive, one-step and multi-step, not {name_of(strategy)}"
            )
            return InputError(cause, f"producers.{name}.strategy")
    return None if _played(loop) else InputError("there is no day after the warm-up", "days")


class _Chains:
    """The rounds of some days, numbered by chain.

    `rounds` is how many of a plan's count. With none, planners follow their one-step rules.
    """

    def __init__(self, loop: Loop, days: list[Day], rounds: int = _ROUNDS) -> None:
        timeline, auction = loop.timeline, loop.auction
        self._strategies = dict(zip(auction.bidders, loop.strategies, strict=True))
        by_firm = dict(zip(auction.bidders.values(), loop.strategies, strict=True))
        planners = {firm: s for firm, s in by_firm.items() if rounds and isinstance(s, MultiStep)}
        horizon = max((planner.horizon for planner in planners.values()), default=1)
        self._outlook = _joined([auction.outlook(day, horizon) for day in days])
        rules = {name: strategy.rule for name, strategy in self._strategies.items()}
        self._loop = Linearisation(PROBLEMS[loop.game.name], self._outlook, rules, planners, rounds)
        periods = np.concatenate([np.arange(day.periods.start, day.periods.stop) for day in days])
        numbers = timeline.calendar.chain_numbers()[periods]
        _, self._first, self._chain = np.unique(numbers, return_index=True, return_inverse=True)
        self._day, self._days = timeline.calendar.day_numbers[periods], timeline.calendar.days

    def labels(self) -> pd.DataFrame:
        kinds = [self._days[number].day_type for number in self._day[self._first]]
        times = self._outlook.times[self._first].strftime("%H:%M")
        return pd.DataFrame({"day_type": kinds, "time": times})

    def likeliest(self, size: int) -> list[int]:
        """The chains where a speed moves a bid the most: one, or as many as fit in that size."""
        rounds = np.bincount(self._chain)
        ranked = np.argsort(-np.bincount(self._chain, self._gains()) / rounds, stable=True)
        fitting = (np.cumsum(rounds[ranked]) * len(self._strategies) ** 2 <= size).sum()
        return ranked[: max(1, fitting)].tolist()

    def overshoot(self, chains: list[int]) -> float:
        """The largest factor by which any one round of these chains reverses a disturbance."""
        matrices = self._loop.of(np.flatnonzero(np.isin(self._chain, chains))).matrices()
        return float(-np.linalg.eigvals(matrices).real.min())

    def radii(self, speed: float | None = None, chains: list[int] | None = None) -> np.ndarray:
        """Of all chains or some, at the scenario's speeds or a shared one."""
        loop = self._loop
        if speed is not None:
            rules = {name: rule.replace(speed=speed) for name, rule in loop.rules.items()}
            loop = replace(loop, rules=rules)
        wanted = np.unique(chains or self._chain)
        size = np.isin(self._chain, wanted).sum() * len(self._strategies) ** 2
        radii = []
        for batch in np.array_split(wanted, min(len(wanted), size // _MOST_AT_ONCE + 1)):
            rows = np.flatnonzero(np.isin(self._chain, batch))
            try:
                matrices = loop.of(rows).matrices()
            except SolveError as error:
                if error.where:  # a period of the batch
                    error.where = (*error.where[:-1], rows[int(error.where[-1])])
                raise
            chain = np.searchsorted(batch, self._chain[rows])
            radii.append(_growth(matrices, chain, self._day[rows]))
        return np.concatenate(radii)

    def _gains(self) -> np.ndarray:
        """Roughly, how far a speed of 1 moves a bid against a disturbance, in each period."""
        now, count = self._outlook.rounds[0], len(self._strategies)
        cost = now.column("quadratic_cost").max(axis=0)
        if self._loop.kind.game.name == "supply-function":
            return (now.intercept / now.slope / count) ** 2 / (2 * cost) + 1e-300
        return (count + 1) * now.slope + cost

    def speed_range(self) -> tuple[float, float] | None:
        game, now = self._loop.kind.game, self._outlook.rounds[0]
        first = np.array([game.first_bid(i, now) for i in range(len(now.producers))])
        last, speeds = game.clear(now, first, None), []
        for i, producer in enumerate(now.producers):
            if (rule := self._loop.rules[producer.name]).kind == "naive":
                continue
            if rule.speed is None and game.name == "supply-function":
                return None
            at = game.position(i, last, now)
            speeds.append(np.ravel(stable_speed(at) if rule.speed is None else rule.speed))
        if not speeds:
            return None
        return float(np.concatenate(speeds).min()), float(np.concatenate(speeds).max())

    def by_speed(
        self, boundary: float | None, present: tuple[float, float] | None, chains: list[int]
    ) -> pd.DataFrame:
        """Up to a little past the boundary and the present speeds."""
        gains = np.bincount(self._chain, self._gains()) / np.bincount(self._chain)
        scale, fastest = boundary or 2 / gains.max(), max(present or [0.0])
        speeds = scale * _SHARES_OF_BOUNDARY
        if fastest > speeds[-1]:
            speeds = np.append(speeds, np.linspace(speeds[-1], 1.05 * fastest, 4))
        if present and 0 < present[0] == present[1]:
            speeds = np.append(speeds, fastest)
        chains = [*chains, int(gains.argmin())]
        size = len(self._chain) * len(self._strategies) ** 2
        if size <= _MOST_IN_A_CURVE and not self._loop.planners:
            chains = list(range(len(gains)))

        def radius(speed: float) -> float:
            try:
                return float(self.radii(speed, chains).max())
            except SolveError:  # a planner's problem has become unbounded
                return np.nan

        table = pd.DataFrame({"speed": np.unique(speeds)})
        whole = len(set(chains)) == len(gains)
        return table.assign(spectral_radius=table["speed"].map(radius), of_all_times=whole)

    def largest_stable_speed(self) -> tuple[float | None, list[int]]:
        """Search on the likeliest chain, and again with any other that turns out to be worse.

        Also returns the chains that were searched.
        """
        gains, chains = self._gains(), self.likeliest(0)
        speed: float | None = 1 / gains[self._chain == chains[0]].mean()
        while speed := _boundary(partial(self._excess, chains=chains), speed or 0.0):
            excess = self._excess(speed * (1 - 1e-3))
            if excess.max() < 0 or int(excess.argmax()) in chains:
                break
            chains += np.argsort(-excess)[: min(4, int((excess >= 0).sum()))].tolist()
        return speed, chains

    def _excess(self, speed: float, chains: list[int] | None = None) -> np.ndarray:
        try:
            return np.minimum(self.radii(speed, chains) - 1, 1.0)
        except SolveError as error:  # a planner's problem has become unbounded
            excess = np.full(len(self._first), -1.0)
            excess[chains or self._chain[int(error.where[-1])]] = 1.0
            return excess


def _growth(matrices: np.ndarray, chain: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Each chain's spectral radius per round. The product is kept near one, lest it overflow."""
    count = chain.max() + 1
    # A bid that never moves is an input to the loop, not a part of its state.
    moves = np.zeros((count, matrices.shape[1]), bool)
    np.logical_or.at(moves, chain, np.abs(matrices - np.eye(matrices.shape[1])).max(axis=2) > 1e-7)
    matrices = matrices * moves[chain, :, None]
    product = np.tile(np.eye(matrices.shape[1]), (count, 1, 1))
    logarithm, rounds = np.zeros(count), np.zeros(count)
    for rows in np.split(np.arange(len(day)), np.flatnonzero(np.diff(day)) + 1):
        here, step = chain[rows], matrices[rows] @ product[chain[rows]]
        size = np.abs(step).max(axis=(1, 2)) + 1e-300
        product[here] = step / size[:, None, None]
        logarithm[here], rounds[here] = logarithm[here] + np.log(size), rounds[here] + 1
    radius = np.abs(np.linalg.eigvals(product)).max(axis=1)
    return radius ** (1 / rounds) * np.exp(logarithm / rounds)


def _boundary(excess: Callable[[float], np.ndarray], speed: float) -> float | None:
    """The speed near this one at which the largest excess changes sign."""
    from scipy.optimize import brentq

    stable = excess(speed).max() < 0
    for _ in range(14):
        other = speed * 2 if stable else speed / 2
        if (excess(other).max() < 0) != stable:
            return float(brentq(lambda k: excess(k).max(), speed, other, xtol=1e-300, rtol=1e-5))
        speed = other
    return None if stable else 0.0


def _joined(outlooks: list[Outlook]) -> Outlook:
    """Several days' outlooks side by side, as one long day."""
    rounds = [same[0].join(same[1:]) for same in zip(*(o.rounds for o in outlooks), strict=True)]
    times = outlooks[0].times.append([outlook.times for outlook in outlooks[1:]])
    return replace(outlooks[0], rounds=tuple(rounds), times=times)
