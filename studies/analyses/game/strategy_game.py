"""The game in which each firm chooses its bidding strategy, and earns what the loop then pays."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from ....data.display.brief import Brief, Briefed, picked
from ....data.display.summary import Summary, number
from ....data.errors import InputError, require_known, require_type
from ....data.periods.firms import players_of
from ....formulations.planning.planner import Solver
from ....solvers.status import SolveError
from ...loop.days import Loop
from ...scenarios.choices import CHOICES, Choice, named_choices, with_choices
from ...scenarios.scenario import Scenario
from ..run.simulation import run
from ..stability import radius_if_unstable
from . import normal_form

MOST_PROFILES = 256
MOST_MIXED = 8  # strategies of one firm, for mixed equilibria to be sought
TOLERANCE = 1e-6

Profile = tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class StrategyGame(Briefed):
    """What each firm earns under each choice of strategies, and what firms would then choose.

    A profile is one strategy's name for each firm. `play_game` returns a game, and
    `StrategyGame(payoffs)` judges any table of that shape, so a part of a game needs no new runs.
    In every verdict, "more" and "less" mean by more than the `tolerance`.

    A profile fails if its loop is unstable or diverges, or if a plan or a clearing has no solution.
    It then has no payoffs, and no verdict depends on it: it is no equilibrium, dominance that would
    need it is not claimed, and `prisoners_dilemma` and `mixed_equilibria` are None.
    """

    payoffs: pd.DataFrame
    """Daily profit, with a column and an index level for each firm. NaN where a run failed."""
    _: KW_ONLY
    tolerance: float = TOLERANCE
    """A firm ignores gains up to this share of its largest payoff in absolute value."""
    failures: Mapping[Profile, str] = field(default_factory=dict)
    """Why a profile has no payoffs."""
    outcomes: pd.DataFrame | None = None
    """By profile: the mean price, the daily cost to buyers, and any error in the price."""
    about: Summary = field(default_factory=dict)
    """What the summary says of the market besides, such as its currency."""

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
        """Profiles that would be equilibria, but from which a firm can switch to a failed one."""
        return self._profiles(normal_form.equilibria(self._array, self._margins)[1])

    @property
    def mixed_equilibria(self) -> list[dict[str, dict[str, float]]] | None:
        """The equilibria in which firms may choose at random, as each firm's exact probabilities.

        Where ties give a range of equilibria, these are its corners. It is None unless there are
        two firms with at most 8 strategies each, and no profile failed.
        """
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
    def summary(self) -> Summary:
        """What `gridbid game --json` prints: the verdicts, and a list of `profiles`.

        Each profile has `strategies`, `daily_profit`, `mean_price`, `daily_cost_to_buyers`,
        `failure` and `equilibrium` ("yes", "no", "undecided" or "failed"). If a price was observed,
        `price_error` is the mean absolute error against it.
        """

        def by_firm(values: Iterable[object]) -> Summary:
            return dict(zip(self.payoffs, values, strict=True))

        verdicts = dict.fromkeys(self.failures, "failed")
        verdicts |= dict.fromkeys(self.undecided, "undecided")
        verdicts |= dict.fromkeys(self.equilibria, "yes")
        profiles = zip(product(*self._choices), self._table.to_numpy(float), strict=True)
        outcomes = {} if self.outcomes is None else self.outcomes.to_dict("index")
        return {
            "tolerance": self.tolerance,
            "profiles": [
                {
                    "strategies": by_firm(profile),
                    "daily_profit": None if np.isnan(row).any() else by_firm(row.tolist()),
                    **{key: number(value) for key, value in outcomes.get(profile, {}).items()},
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
            **self.about,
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

    def _brief(self) -> Brief:
        figures = {
            "equilibria": [f"({', '.join(each)})" for each in self.equilibria] or "none found",
            "prisoners_dilemma": self.prisoners_dilemma,
        }
        table = self.payoffs.add_prefix("profit of ")
        return Brief("A game of strategies, per day", figures | picked(self.about), table)


def play_game(
    scenario: Scenario,
    strategies: Sequence[Choice] | Mapping[str, Choice] = CHOICES,
    *,
    firms: Sequence[str] | None = None,
    solver: Solver = "ipopt",
    tolerance: float = TOLERANCE,
    progress: Callable[[int, int], None] | None = None,
) -> StrategyGame:
    """Run the scenario once for each way in which the firms can choose among `strategies`.

    `firms` are those that choose, by default all strategic firms. The others keep the scenario's
    strategy. A firm's payoff is the mean daily profit of all its units. More than 256 combinations
    are refused before any run, and `SolveError` is raised only if every one fails.

    `strategies` is a list of names or `Strategy` objects, or a mapping that gives them labels. With
    a name, a producer keeps those of its settings that the new strategy has too, and a `horizon` in
    its file counts whenever it plans. An object brings its own settings, and takes the producer's
    `first_bid` and `speed` unless it sets them.

    A firm ignores gains up to `tolerance` times its largest payoff in absolute value. Planners use
    `solver`. `progress` is called with the runs done and their total.
    """
    require_type(scenario, Scenario, "scenario")
    _check_tolerance(tolerance)
    choices, players = named_choices(strategies, least=2), _players(scenario, firms)
    if len(choices) ** len(players) > MOST_PROFILES:
        raise InputError(
            f"{len(choices)} strategies for each of {len(players)} firms are past the limit of "
            f"{MOST_PROFILES} profiles; choose fewer firms or fewer strategies"
        )
    index = pd.MultiIndex.from_product([list(choices)] * len(players), names=players)
    # All are built first, so that a strategy which does not suit the market is refused at once.
    variants = [
        with_choices(scenario, {f: choices[n] for f, n in zip(players, row, strict=True)})
        for row in index
    ]
    played, errors = {}, {}
    for profile, variant in zip(index, variants, strict=True):
        try:
            played[profile] = _played(variant, solver)
        except SolveError as error:
            errors[profile] = error
        if progress:
            progress(len(played) + len(errors), len(index))
    if len(errors) == len(index):
        first = errors[index[0]]
        raise SolveError(f"every profile failed; {'/'.join(index[0])}: {first}", first.reason)
    failures = {profile: str(error) for profile, error in errors.items()}
    runs = pd.MultiIndex.from_tuples(played, names=players)
    profits = [
        [each["firms"][firm]["daily_profit"] for firm in players] for each in played.values()
    ]
    return StrategyGame(
        pd.DataFrame(profits, runs, players).reindex(index),
        tolerance=tolerance,
        failures=failures,
        outcomes=pd.DataFrame(map(_outcome, played.values()), runs).reindex(index),
        about=_about(next(iter(played.values()))),
    )


def _check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"must be at least 0 and below 1, not {tolerance}", "tolerance")


def _players(scenario: Scenario, firms: Sequence[str] | None) -> list[str]:
    strategic = players_of(scenario.market.timeline.actual)
    if firms is None:
        firms = strategic
    if isinstance(firms, str) or len(firms) == 0:
        raise InputError("give a list of at least one firm", "firms")
    for firm in firms:
        if firm not in strategic and firm in scenario.market.timeline.actual.firms:
            raise InputError(f"{firm} offers at cost, so it has no strategy to choose", "firms")
        require_known(firm, strategic, "firm", "firms")
    return list(dict.fromkeys(firms))


def _played(scenario: Scenario, solver: Solver) -> Summary:
    # A short run of an unstable loop can end before it is seen to diverge.
    if radius := radius_if_unstable(Loop(scenario)):
        raise SolveError(f"the loop is unstable (spectral radius {radius:.3f})", "diverged")
    return run(scenario, solver).summary


def _outcome(played: Summary) -> dict[str, float]:
    error = {"price_error": played["observed"]["mae"]} if "observed" in played else {}
    return {key: played[key] for key in ("mean_price", "daily_cost_to_buyers")} | error


def _about(played: Summary) -> Summary:
    about: Summary = {
        key: played[key]
        for key in ("currency", "relaxed", "held_fixed", "set_aside")
        if key in played
    }
    if "observed" in played:
        about["price_was_input"] = played["observed"]["price_was_input"]
    return about
