"""Whether the closed loop forgets a disturbance, or amplifies it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.calendar import Day
from ..data.errors import InputError
from ..data.outlook import Outlook
from ..solvers.status import SolveError
from ..strategies import MultiStep, Naive, OneStep
from ..strategies.names import name_of
from .linearisation import Linearisation
from .scenario import Scenario

_SCREENED_DAYS = 8  # of each type


@dataclass(frozen=True)
class Stability:
    spectral_radius: float
    """The factor by which a disturbance grows per round, in the worst chain."""
    largest_stable_speed: float | None
    """The most that all producers could share; None if no speed makes the loop unstable."""
    chains: pd.DataFrame = field(repr=False)
    """The radius of each chain, by day type and time of day."""

    @property
    def stable(self) -> bool:
        return self.spectral_radius < 1

    @property
    def summary(self) -> dict[str, Any]:
        worst = self.chains.loc[self.chains["spectral_radius"].idxmax()]
        return {
            "stable": self.stable,
            "spectral_radius": self.spectral_radius,
            "largest_stable_speed": self.largest_stable_speed,
            "worst_chain": {"day_type": worst["day_type"], "time": worst["time"]},
        }


def stability(scenario: Scenario) -> Stability:
    """The spectral radius of each chain's monodromy matrix, the product of its rounds' matrices.

    Output limits and the cap on a step are left out. Supply functions are linearised at each
    round's equilibrium.
    """
    for name, strategy in scenario.strategies.items():
        if type(strategy) not in (Naive, OneStep, MultiStep):
            cause = (
                f"stability is known for naive, one-step and multi-step, not {name_of(strategy)}"
            )
            raise InputError(cause, f"producers.{name}.strategy")
    days = [day for day in scenario.market.timeline.calendar.days if not day.warm_up]
    if not days:
        raise InputError("there is no day after the warm-up", "days")
    chains = _radii(scenario, days)
    return Stability(float(chains["spectral_radius"].max()), _boundary(scenario, days), chains)


def radius_if_unstable(scenario: Scenario) -> float | None:
    """A quick check for the start of a run: a few days screen, and all of them confirm."""
    strategies = [scenario.strategy(producer.name) for producer in scenario.market.producers]
    if any(type(strategy) not in (Naive, OneStep, MultiStep) for strategy in strategies):
        return None
    days = [day for day in scenario.market.timeline.calendar.days if not day.warm_up]
    sample: list[Day] = []
    for kind in {day.day_type for day in days}:
        alike = [day for day in days if day.day_type == kind]
        sample += alike[:: -(-len(alike) // _SCREENED_DAYS)]
    try:
        radius = _radii(scenario, sample)["spectral_radius"].max()
        if radius > 0.97 and len(sample) < len(days):
            radius = _radii(scenario, days)["spectral_radius"].max()
    except SolveError:
        return None  # the run will meet it too, and name the day
    return float(radius) if radius > 1 else None


def _radii(scenario: Scenario, days: list[Day], speed: float | None = None) -> pd.DataFrame:
    timeline, producers = scenario.market.timeline, scenario.market.producers
    strategies = [scenario.strategy(producer.name) for producer in producers]
    rules = {p.name: s.rule for p, s in zip(producers, strategies, strict=True)}
    if speed is not None:
        rules = {name: rule.replace(speed=speed) for name, rule in rules.items()}
    horizon = max(getattr(strategy, "horizon", 1) for strategy in strategies)
    outlook = _joined([timeline.outlook(day, horizon) for day in days])
    # A bid that never moves is an input to the loop, not a part of its state.
    moving = [
        i
        for i, (strategy, rule) in enumerate(zip(strategies, rules.values(), strict=True))
        if strategy.informed or (rule.kind != "naive" and rule.speed != 0)
    ]
    matrices = Linearisation(scenario, outlook, rules).matrices()[:, moving][:, :, moving]
    periods = np.concatenate([np.arange(d.periods.start, d.periods.stop) for d in days])
    numbers = timeline.calendar.chain_numbers()[periods]
    _, first, chain = np.unique(numbers, return_index=True, return_inverse=True)
    radii = _growth(matrices, chain, timeline.calendar.day_numbers[periods])
    kinds = [
        timeline.calendar.days[n].day_type for n in timeline.calendar.day_numbers[periods[first]]
    ]
    return pd.DataFrame(
        {
            "day_type": kinds,
            "time": outlook.times[first].strftime("%H:%M"),
            "spectral_radius": radii,
        }
    )


def _growth(matrices: np.ndarray, chain: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Each chain's spectral radius per round. The product is kept near one, lest it overflow."""
    count = chain.max() + 1
    if matrices.shape[1] == 0:
        return np.zeros(count)
    product = np.tile(np.eye(matrices.shape[1]), (count, 1, 1))
    logarithm, rounds = np.zeros(count), np.zeros(count)
    for rows in np.split(np.arange(len(day)), np.flatnonzero(np.diff(day)) + 1):
        here, step = chain[rows], matrices[rows] @ product[chain[rows]]
        size = np.abs(step).max(axis=(1, 2)) + 1e-300
        product[here] = step / size[:, None, None]
        logarithm[here], rounds[here] = logarithm[here] + np.log(size), rounds[here] + 1
    radius = np.abs(np.linalg.eigvals(product)).max(axis=1)
    return radius ** (1 / rounds) * np.exp(logarithm / rounds)


def _boundary(scenario: Scenario, days: list[Day]) -> float | None:
    from scipy.optimize import brentq

    def excess(speed: float) -> float:
        try:
            return min(_radii(scenario, days, speed)["spectral_radius"].max() - 1, 1.0)
        except SolveError:  # a planner's problem has become unbounded
            return 1.0

    now = scenario.market.timeline.actual
    crowd, slope = len(now.producers) + 1, now.slope.max()
    cost = max(producer.quadratic_cost for producer in now.producers)
    speed = 1 / (crowd * slope + cost)
    if scenario.competition == "supply-function":
        speed = 2 * cost * (len(now.producers) / np.mean(np.abs(now.intercept) / now.slope)) ** 2
    stable = excess(speed) < 0
    for _ in range(14):
        other = speed * 2 if stable else speed / 2
        if (excess(other) < 0) != stable:
            return float(brentq(excess, speed, other, xtol=1e-300, rtol=1e-5))
        speed = other
    return None if stable else 0.0


def _joined(outlooks: list[Outlook]) -> Outlook:
    """Several days' outlooks side by side, as one long day."""
    rounds = [same[0].join(same[1:]) for same in zip(*(o.rounds for o in outlooks), strict=True)]
    times = outlooks[0].times.append([outlook.times for outlook in outlooks[1:]])
    return replace(outlooks[0], rounds=tuple(rounds), times=times)
