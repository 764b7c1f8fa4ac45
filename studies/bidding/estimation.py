"""Rivals' speeds and costs, from how their output moved from round to round."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ...data.display.brief import Brief, Briefed, by_name
from ...data.display.summary import Summary
from ...data.errors import InputError, require_type
from ...data.periods.features import THESIS, beyond
from ...data.plants.producer import Producer
from ...formulations.models.games import GAMES
from ...formulations.models.rules import Rule
from ...solvers.status import SolveError
from ...strategies import OneStep
from ..loop.auctions.fleet import fleet_features
from ..scenarios.scenario import Scenario
from .observed import Observed, observe

PARAMETERS = ("speed", "linear_cost", "quadratic_cost")
_FEWEST_DAYS = 3
_ROUNDING = 1e-4  # of the output: no observation is trusted to be more exact
_STILL = 0.01  # of the usual speed: a rival this slow shows nothing of its costs
_VAGUE = 0.5  # of a parameter's usual size: a standard error past it determines nothing


@dataclass(frozen=True, repr=False)
class RivalEstimates(Briefed):
    """The one-step rule that best predicts each rival's next output."""

    table: pd.DataFrame
    """A row for each rival that was observed, and one for the others together.

    Each parameter has its standard error, and is NaN if the history does not determine it. `rmse`
    is the error of the predicted output in MW, and `scenario_rmse` that with the scenario's
    values. `r_squared` is the share of the squared changes between rounds that the rule explains.
    """
    days: int
    scenario: Scenario
    """The one given, with rivals that follow the estimated rule as far as it is determined."""

    @property
    def summary(self) -> Summary:
        rows = self.table.astype(object).where(self.table.notna(), None)
        return {"days": self.days, "rivals": rows.to_dict("records")}

    def _brief(self) -> Brief:
        keys = "speed", "linear_cost", "quadratic_cost", "r_squared"
        rivals = by_name("rival", {row["rival"]: row for row in self.summary["rivals"]}, *keys)
        return Brief("Estimates of the rivals", {"days": self.days}, rivals)


def estimate_rivals(scenario: Scenario, producer: str) -> RivalEstimates:
    """Estimate each rival's speed and costs from the scenario's `history`.

    The one-step rule is fitted by least squares on each rival's next output. That needs at least
    three days that follow an observed day of their type, and gains from many more. Standard errors
    allow for errors that go together within a day.

    A value is not determined if its standard error is above half of its usual size in that market.
    The scenario's value then stays, and the two costs are taken only together. No history reveals
    fixed costs, or the costs of a rival that never adjusts or always runs at a limit. Nothing is
    revealed unless demand or the bidder's own output varies. Rivals that are seen only in total get
    one set of values, as if they were alike.

    The fit takes capacities, wind, contracts and the demand line from the scenario, and assumes
    that rivals foresaw the demand. It leaves out ramps and energy budgets. A rival that plans ahead
    is fitted as if it did not. One speed serves all periods, whereas the default speed follows each
    period's market, so check that `rmse` is below `scenario_rmse`.
    """
    require_type(scenario, Scenario, "scenario")
    _require_steady_plants(scenario)
    observed, calendar = observe(scenario, producer), scenario.market.timeline.calendar
    periods = np.flatnonzero(observed.complete & observed.complete[calendar.previous])
    periods = periods[[not calendar.days[n].warm_up for n in calendar.day_numbers[periods]]]
    days = np.unique(calendar.day_numbers[periods], return_inverse=True)[1]
    if (count := len(set(days))) < _FEWEST_DAYS:
        cause = f"needs {_FEWEST_DAYS} days that follow an observed day of their type, not {count}"
        raise InputError(f"estimating rivals {cause}", "history")
    fit = _Fit(
        scenario, producer, observed.take(calendar.previous[periods]), observed.take(periods)
    )
    table = fit.table(fit.solve(), days)
    return RivalEstimates(table, count, _with_estimates(scenario, fit.groups, table))


def _require_steady_plants(scenario: Scenario) -> None:
    market = scenario.market
    found = fleet_features(market, scenario.competition)
    found.update(beyond(market.timeline.actual, THESIS | {"own cost"}).items())
    if found:
        feature, field = next(iter(found.items()))
        cause = f"rivals cannot be estimated in a market with {feature}"
        raise InputError(f"{cause}; bid without --estimate", field)


class _Fit:
    """Parameters are shaped (group, parameter) and flattened, in units of their usual `sizes`."""

    def __init__(self, scenario: Scenario, producer: str, last: Observed, now: Observed) -> None:
        self._last, self._now, self._game = last, now, GAMES[scenario.competition]
        # A ramp or a budget ties periods together, and these may be any periods.
        self._plants = [p.uncoupled() for p in scenario.market.producers]
        self._rules = [scenario.strategy(p.name).rule for p in self._plants]
        others = now.conditions.units(producer) + now.hidden
        self.groups = [[j] for j in range(len(self._plants)) if j not in others]
        self.groups += [now.hidden] if now.hidden else []
        if not self.groups:
            raise InputError(f"{producer} has no rival to estimate", "producers")
        self._seen = now.round()
        self._output = self._by_group(self._seen.output)
        self._sizes = np.array([self._usual_sizes(group) for group in self.groups])

    def solve(self) -> np.ndarray:
        start = np.array([self._stated(group) for group in self.groups]) / self._sizes
        start[:, 0] = np.where(np.isnan(start[:, 0]), 0.5, start[:, 0].clip(0.1, 1.0))
        start[:, 2] = start[:, 2].clip(min=0.01)
        least = np.tile([0.0, -np.inf, 1e-9], len(self.groups))
        found = least_squares(
            self._scaled_errors, start.ravel(), bounds=(least, np.inf), gtol=1e-12
        )
        if not found.success:
            raise SolveError(f"estimating rivals failed: {found.message}", "not converged")
        return found.x.reshape(start.shape)

    def table(self, point: np.ndarray, days: np.ndarray) -> pd.DataFrame:
        errors = self._errors(*self._trial(point))
        spread = self._standard_errors(point, days)
        determined = spread < _VAGUE
        determined[:, 1:] &= determined[:, :1] & (point > np.maximum(_STILL, 2 * spread))[:, :1]
        names = [", ".join(self._plants[j].name for j in group) for group in self.groups]
        columns: dict[str, list[str] | np.ndarray] = {"rival": names}
        for n, name in enumerate(PARAMETERS):
            for key, values in (name, point), (f"{name}_error", spread):
                columns[key] = np.where(determined, values * self._sizes, np.nan)[:, n]
        changes = _rms(self._output - self._by_group(self._last.round().output))
        moved = changes > _ROUNDING * _rms(self._output)
        columns["r_squared"] = 1 - (_rms(errors) / np.where(moved, changes, np.nan)) ** 2
        columns["rmse"] = _rms(errors)
        columns["scenario_rmse"] = _rms(self._errors(self._plants, self._rules))
        return pd.DataFrame(columns)

    def _errors(self, plants: list[Producer], rules: list[Rule]) -> np.ndarray:
        """Predicted less observed MW, by group and period."""
        before = replace(self._last.conditions, producers=tuple(plants))
        now = replace(self._now.conditions, producers=tuple(plants))
        last, output = replace(self._last, conditions=before).round(), self._seen.output.copy()
        for j in (j for group in self.groups for j in group):
            plant = plants[j]
            output[j] = bid = self._game.next_bid(rules[j], self._game.position(j, last, now))
            if self._game.name == "supply-function":
                along_line = (self._now.price - plant.linear_cost) / bid
                output[j] = self._seen.wind[j] + along_line.clip(plant.min_output, plant.max_output)
        return self._by_group(output) - self._output

    def _scaled_errors(self, point: np.ndarray) -> np.ndarray:
        errors = self._errors(*self._trial(point.reshape(self._sizes.shape)))
        return (errors / np.maximum(_rms(self._output), 1.0)[:, None]).ravel()

    def _trial(self, point: np.ndarray) -> tuple[list[Producer], list[Rule]]:
        plants, rules = list(self._plants), list(self._rules)
        for group, (speed, *costs) in zip(self.groups, (point * self._sizes).tolist(), strict=True):
            for j in group:
                plants[j] = plants[j].model_copy(
                    update=dict(zip(PARAMETERS[1:], costs, strict=True))
                )
                rules[j] = rules[j].model_copy(update={"kind": "one-step", "speed": speed})
        return plants, rules

    def _standard_errors(self, point: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The larger of the classical ones and those that let a day's errors go together."""
        errors = self._scaled_errors(point)
        # At a speed of nil the costs drop out, which would hide that they could stand in for it.
        moving = np.maximum(point, [_STILL, -np.inf, 0.0]).ravel()
        base, step = self._scaled_errors(moving), 1e-6
        shifted = [self._scaled_errors(moving + step * unit) for unit in np.eye(point.size)]
        left, singular, right = np.linalg.svd((np.array(shifted) - base).T / step, False)
        influence = right.T / np.maximum(singular, 1e-30) @ left.T
        noise = np.maximum(_rms(errors.reshape(self._output.shape)), _ROUNDING).repeat(len(days))
        classical = np.linalg.norm(influence * noise, axis=1)
        by_day = np.array(
            [np.bincount(np.tile(days, len(point)), row * errors) for row in influence]
        )
        clustered = np.linalg.norm(by_day, axis=1) * np.sqrt(1 + 1 / days.max())
        return np.maximum(classical, clustered).reshape(point.shape)

    def _stated(self, group: list[int]) -> np.ndarray:
        values = [
            (self._rules[j].speed, self._plants[j].linear_cost, self._plants[j].quadratic_cost)
            for j in group
        ]
        return np.array(values, dtype=float).mean(axis=0)

    def _usual_sizes(self, group: list[int]) -> list[float]:
        slope, price = self._now.conditions.slope.mean(), max(np.abs(self._now.price).mean(), 1e-3)
        plant = self._plants[group[0]]
        if self._game.name == "cournot":
            speed = 1 / ((len(self._plants) + 1) * slope + plant.quadratic_cost)
            return [speed, price, slope + plant.quadratic_cost]
        bid = float(np.median(self._seen.bids[group]))
        return [bid / max(np.mean(self._seen.thermal[group] ** 2), 1.0), price, bid]

    def _by_group(self, output: np.ndarray) -> np.ndarray:
        return np.array([output[group].sum(axis=0) for group in self.groups])


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=-1))


def _with_estimates(scenario: Scenario, groups: list[list[int]], table: pd.DataFrame) -> Scenario:
    """Costs are taken only together, since an error in one is made up for by the other."""
    producers, strategies = list(scenario.market.producers), dict(scenario.strategies)
    for group, row in zip(groups, table.to_dict("records"), strict=True):
        costs = {name: row[name] for name in PARAMETERS[1:]}
        for j in group:
            if np.isfinite(list(costs.values())).all():
                producers[j] = producers[j].replace(**costs)
            old = scenario.strategy(producers[j].name)
            if np.isfinite(row["speed"]) or old.informed:
                speed = row["speed"] if np.isfinite(row["speed"]) else old.speed
                like = old if isinstance(old, OneStep) else OneStep(first_bid=old.first_bid)
                strategies[producers[j].name] = like.replace(speed=speed)
    with warnings.catch_warnings(action="ignore"):  # its series have had their warnings
        market = scenario.market.replace(producers=producers)
    estimated = scenario.replace(market=market, strategies=strategies)
    estimated._file, estimated._digests = scenario._file, scenario._digests
    return estimated
