"""The game in which each firm chooses its bidding strategy, and earns what the loop then pays."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from ..data.errors import InputError, require_known
from ..formulations.planning.planner import Solver
from ..solvers.status import SolveError
from . import normal_form
from .choices import CHOICES, Choice, named_choices, with_choices
from .scenario import Scenario
from .simulation import run
from .stability_analysis import radius_if_unstable

MOST_PROFILES = 256
MOST_MIXED = 8  # strategies of one firm, for mixed equilibria to be sought
TOLERANCE = 1e-6

Profile = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class StrategyGame:
    """A payoff table and what follows from it. A profile is a strategy's name for each firm."""

    payoffs: pd.DataFrame = field(repr=False)
    """Daily profit, with a column and an index level for each firm. NaN where a run failed."""
    _: KW_ONLY
    tolerance: float = TOLERANCE
    """A firm ignores gains up to this share of its largest payoff in absolute value."""
    failures: Mapping[Profile, str] = field(default_factory=dict)
    """Why a profile has no payoffs."""

    def __post_init__(self) -> None:
        _check_tolerance(self.tolerance)
        table = self.payoffs
        if not (isinstance(table, pd.DataFrame) and all(map(is_numeric_dtype, table.dtypes))):
            raise InputError("must be a pandas table of numbers", "payoffs")
        index = table.index
        if list(index.names) != list(table.columns):
            raise InputError("needs an index level named after each column, in order", "payoffs")
        if index.empty or not index.is_unique or len(index) != math.prod(map(len, self._choices)):
            raise InputError("needs one row for each profile", "payoffs")
        if np.isinf(self._array).any():
            raise InputError("must be finite, or NaN where unknown", "payoffs")

    @property
    def equilibria(self) -> list[Profile]:
        """Pure Nash equilibria: no firm gains by changing its strategy alone."""
        return self._profiles(normal_form.equilibria(self._array, self._margins)[0])

    @property
    def undecided(self) -> list[Profile]:
        """Profiles that no known payoff beats, but from which a firm can reach a failed one."""
        return self._profiles(normal_form.equilibria(self._array, self._margins)[1])

    @property
    def mixed_equilibria(self) -> list[dict[str, dict[str, float]]] | None:
        """Each firm's probabilities. None unless there are two firms, and a small, whole table."""
        if len(self._choices) != 2 or max(self._array.shape) > MOST_MIXED or not self._complete:
            return None
        return [
            {
                firm: {name: float(p) for name, p in zip(names, mix, strict=True) if p}
                for firm, names, mix in zip(self.payoffs, self._choices, mixes, strict=True)
            }
            for mixes in normal_form.mixed_equilibria(self._array)
        ]

    @property
    def dominant(self) -> dict[str, str | None]:
        """Each firm's strategy that is never worse than another, and sometimes better than each."""
        return {
            firm: None if choice is None else names[choice]
            for firm, names, choice in zip(self.payoffs, self._choices, self._dominant, strict=True)
        }

    @property
    def better_for_all(self) -> list[Profile]:
        """If every firm has a dominant strategy, the profiles that pay every firm more."""
        profile = tuple(choice for choice in self._dominant if choice is not None)
        if len(profile) < len(self._choices):
            return []
        return self._profiles(normal_form.better_for_all(self._array, profile, self._margins))

    @property
    def prisoners_dilemma(self) -> bool | None:
        """Whether all have a dominant strategy, yet do better elsewhere. None if a run failed."""
        return bool(self.better_for_all) if self._complete else None

    @property
    def summary(self) -> dict[str, Any]:
        def by_firm(values: Any) -> dict[str, Any]:
            return dict(zip(self.payoffs, values, strict=True))

        verdicts = dict.fromkeys(self.failures, "failed")
        verdicts |= dict.fromkeys(self.undecided, "undecided")
        verdicts |= dict.fromkeys(self.equilibria, "yes")
        profiles = zip(product(*self._choices), self._table.to_numpy(float), strict=True)
        return {
            "tolerance": self.tolerance,
            "profiles": [
                {
                    "strategies": by_firm(profile),
                    "daily_profit": None if np.isnan(row).any() else by_firm(row.tolist()),
                    "failure": self.failures.get(profile),
                    "equilibrium": verdicts.get(profile, "no"),
                }
                for profile, row in profiles
            ],
            "equilibria": list(map(by_firm, self.equilibria)),
            "undecided": list(map(by_firm, self.undecided)),
            "mixed_equilibria": self.mixed_equilibria,
            "dominant": self.dominant,
            "prisoners_dilemma": self.prisoners_dilemma,
            "better_for_all": list(map(by_firm, self.better_for_all)),
        }

    @cached_property
    def _choices(self) -> list[list[str]]:
        index = self.payoffs.index
        return [list(index.unique(level)) for level in index.names]

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = self.payoffs.set_axis(pd.MultiIndex.from_frame(self.payoffs.index.to_frame()))
        return rows.reindex(pd.MultiIndex.from_product(self._choices))

    @cached_property
    def _array(self) -> np.ndarray:
        return self._table.to_numpy(float).T.reshape(-1, *map(len, self._choices))

    @cached_property
    def _margins(self) -> np.ndarray:
        return self.tolerance * self.payoffs.abs().max().to_numpy(float)

    @cached_property
    def _dominant(self) -> list[int | None]:
        return [normal_form.dominant(self._array, i, m) for i, m in enumerate(self._margins)]

    @property
    def _complete(self) -> bool:
        return not np.isnan(self._array).any()

    def _profiles(self, chosen: np.ndarray) -> list[Profile]:
        return list(self._table.index[chosen.ravel()])


def play_game(
    scenario: Scenario,
    strategies: Sequence[Choice] | Mapping[str, Choice] = CHOICES,
    *,
    firms: Sequence[str] | None = None,
    solver: Solver = "ipopt",
    tolerance: float = TOLERANCE,
    progress: Callable[[int, int], None] | None = None,
) -> StrategyGame:
    """Run the scenario once for each way in which `firms` (by default, all) can choose.

    A strategy's name keeps each producer's other settings. An object brings its own, and takes
    only `first_bid` and `speed` from the producer, where it leaves them out. A mapping gives the
    strategies names. `progress` is called with the profiles done and their total.
    """
    _check_tolerance(tolerance)
    choices, units = named_choices(strategies, least=2), _units(scenario, firms)
    if len(choices) ** len(units) > MOST_PROFILES:
        raise InputError(
            f"{len(choices)} strategies for each of {len(units)} firms are past the limit of "
            f"{MOST_PROFILES} profiles; choose fewer firms or fewer strategies"
        )
    index = pd.MultiIndex.from_product([list(choices)] * len(units), names=list(units))
    # All are built first, so that a strategy which does not suit the market is refused at once.
    variants = [_variant(scenario, units, [choices[name] for name in row]) for row in index]
    rows, errors = [], {}
    for profile, variant in zip(index, variants, strict=True):
        try:
            rows.append(_profits(variant, units, solver))
        except SolveError as error:
            rows.append([np.nan] * len(units))
            errors[profile] = error
        if progress:
            progress(len(rows), len(index))
    if len(errors) == len(index):
        first = errors[index[0]]
        raise SolveError(f"every profile failed; {'/'.join(index[0])}: {first}", first.reason)
    failures = {profile: str(error) for profile, error in errors.items()}
    payoffs = pd.DataFrame(rows, index, list(units))
    return StrategyGame(payoffs, tolerance=tolerance, failures=failures)


def _check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"must be at least 0 and below 1, not {tolerance}", "tolerance")


def _units(scenario: Scenario, firms: Sequence[str] | None) -> dict[str, list[str]]:
    """The producers of each firm that chooses."""
    units: dict[str, list[str]] = {}
    for producer in scenario.market.producers:
        units.setdefault(producer.firm, []).append(producer.name)
    if firms is None:
        return units
    if isinstance(firms, str) or len(firms) == 0:
        raise InputError("give a list of at least one firm", "firms")
    for firm in firms:
        require_known(firm, units, "firm", "firms")
    return {firm: units[firm] for firm in firms}


def _variant(scenario: Scenario, units: dict[str, list[str]], choices: list[Choice]) -> Scenario:
    return with_choices(scenario, dict(zip(units, choices, strict=True)))


def _profits(scenario: Scenario, units: dict[str, list[str]], solver: Solver) -> list[float]:
    # A short run of an unstable loop can end before it is seen to diverge.
    if radius := radius_if_unstable(scenario):
        raise SolveError(f"the loop is unstable (spectral radius {radius:.3f})", "diverged")
    producers = run(scenario, solver).summary["producers"]
    return [sum(producers[name]["daily_profit"] for name in names) for names in units.values()]
