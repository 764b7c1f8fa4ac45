"""A fit on all the observed days, and its error on days that are left out in turn."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, count
from os import PathLike
from pathlib import Path
from typing import TypedDict

import numpy as np
import pandas as pd

from ....data.display.brief import Brief, Briefed, picked
from ....data.errors import InputError, located
from ....data.markets.fit import OF_PREMIUM, OF_STEPS, Fit
from ....data.markets.observed_price import ObservedPrice
from ....data.periods.features import MERIT_ORDER, Feature, beyond
from ....data.supply.segments import competitive_price
from ...scenarios.scenario import Scenario
from .estimation import MOST_STEPS, Sample

_SAMPLE = 4000  # periods in all, which the search clears again and again
_PARTS = 4  # of a lone scenario's days
_LEAST_DAYS = 2 * _PARTS
_MONTH = 30  # days


class FitSummary(TypedDict):
    values: dict[str, float]
    held_out: list[dict[str, str | float | None]]
    mae: float
    same_as_yesterday: float | None
    set_aside: list[Feature]
    currency: str | None


@dataclass(frozen=True, repr=False)
class FitResult(Briefed):
    """The fitted values, and their errors on days that the fit did not see."""

    values: Fit
    """Fitted on all the days. Give them to a `Market` or to `load_scenario` as `fit`."""
    prices: pd.DataFrame
    """By time, where a price was observed: `observed`, `held_out` (from a fit that saw none of that
    `part` of the days), `unfitted` (the merit order at cost) and `yesterday`."""
    set_aside: list[Feature]
    """What the markets have that the fit's merit order does not."""
    currency: str | None

    @property
    def errors(self) -> pd.DataFrame:
        """Mean absolute errors for each part of the days, and the bias of the held-out price."""
        errors = self._errors()
        table = errors.abs().groupby(self.prices["part"], sort=False).mean()
        return table.assign(bias=errors["mae"].groupby(self.prices["part"]).mean())

    @property
    def summary(self) -> FitSummary:
        errors, overall = self.errors.reset_index(names="days"), self._errors().abs().mean()
        return FitSummary(
            values={key: getattr(self.values, key) for key in OF_STEPS + OF_PREMIUM},
            held_out=errors.astype(object).where(errors.notna(), None).to_dict("records"),
            mae=float(overall["mae"]),
            same_as_yesterday=None if np.isnan(e := overall["same_as_yesterday"]) else float(e),
            set_aside=self.set_aside,
            currency=self.currency,
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the values as a TOML file, for `--fit` or `Fit.read`."""
        lines = ["# Written by `gridbid fit`, and yours to edit. Use it with --fit.", "#"]
        lines.append("# Mean absolute error on days that were left out of the fit:")
        for days, row in self.errors.iterrows():
            lines.append(
                f"#   {days}: {row.mae:.2f} (same as yesterday: {row.same_as_yesterday:.2f})"
            )
        spans = ", ".join(f"[{first}, {last}]" for first, last in self.values.fitted_on)
        for key, value in {**self.summary["values"], "fitted_on": f"[{spans}]"}.items():
            lines += ["", f"# {Fit.model_fields[key].description}", f"{key} = {value}"]
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")

    def _errors(self) -> pd.DataFrame:
        names = {"held_out": "mae", "yesterday": "same_as_yesterday", "unfitted": "unfitted"}
        return self.prices[list(names)].sub(self.prices["observed"], axis=0).rename(columns=names)

    def _brief(self) -> Brief:
        title = "A fit, with its mean absolute errors on days that it did not see"
        figures = picked(self.summary, "mae", "same_as_yesterday")
        return Brief(title, figures, self.errors.rename_axis("days"))


class _Observed:
    """A scenario's pool at its costs, and the periods that have an observed price."""

    def __init__(self, scenario: Scenario) -> None:
        market = scenario.market
        self.pool, calendar = market.timeline.unfitted(), market.timeline.calendar
        seen = ObservedPrice.of(market, scenario.history and scenario.history.price)
        if seen is None:
            raise InputError("is required: the observed price, to fit to", "history.price")
        self.periods = np.flatnonzero(np.isfinite(seen.values))
        self.days = calendar.day_numbers[self.periods]
        if (days := len(set(self.days))) < _LEAST_DAYS:
            cause = f"has values on {days} of the market's days, but a fit needs {_LEAST_DAYS}"
            raise InputError(cause, "history.price")
        self.dates = np.array([day.date for day in calendar.days])[self.days]
        unfitted = competitive_price(self.pool.now)
        if not np.isfinite(unfitted).all():
            raise InputError("is required, as load is at times above all capacity", "price_cap")
        yesterday = pd.Series(seen.values).shift(round(24 / calendar.hours)).to_numpy()
        prices = {"observed": seen.values, "unfitted": unfitted, "yesterday": yesterday}
        self.prices = pd.DataFrame(prices, calendar.times.rename("time")).iloc[self.periods]

    @property
    def span(self) -> tuple[dt.date, dt.date]:
        return self.dates[0], self.dates[-1]

    def parts(self, number: int) -> np.ndarray:
        """For each period, the name of its part, of this many runs of days."""
        names = np.empty(len(self.dates), object)
        for dates in np.array_split(np.unique(self.dates), number):
            names[(dates[0] <= self.dates) & (self.dates <= dates[-1])] = (
                f"{dates[0]} to {dates[-1]}"
            )
        return names


def fit(
    scenarios: Scenario | Sequence[Scenario], *, progress: Callable[[int, int], None] | None = None
) -> FitResult:
    """Find the `Fit` that brings a market's competitive price closest to its `history.price`.

    Give one scenario for each past year. The fit minimises the mean absolute error on a sample of
    up to 4,000 periods. It searches for `held_back`, `min_load_discount` and `start_markup` from a
    grid of starts, so its optimum is local. During the search, every 30 days have a price level of
    their own, so that a stale fuel price does not bend the other values. `price_shift` is then the
    median error that is left.

    To test the fit, each scenario is left out in turn and predicted from the others. A lone
    scenario is cut into four runs of days for that. `progress` is called with the steps done and
    their total.
    """
    scenarios = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
    years = _checked(scenarios)
    prices = pd.concat([year.prices for year in years])
    prices["part"] = np.concatenate([year.parts(1 if years[1:] else _PARTS) for year in years])
    parts = prices["part"].to_numpy()
    sampled, sample = _sample(years, prices["observed"].to_numpy())
    firsts, total = count(0, MOST_STEPS), (1 + len(set(parts))) * MOST_STEPS

    def estimate(used: np.ndarray) -> Fit:
        first = next(firsts)
        return sample.estimate(
            used[sampled], lambda done: progress and progress(first + done, total)
        )

    values = estimate(np.ones(len(parts), bool)).replace(fitted_on=[year.span for year in years])
    held_out = np.empty(len(parts))
    for year, rows in zip(years, _rows_of(years), strict=True):
        for part in dict.fromkeys(parts[rows]):
            price = competitive_price(year.pool.fitted(estimate(parts != part)))[year.periods]
            held_out[parts == part] = price[parts[rows] == part]
    set_aside = {feature: None for year in years for feature in beyond(year.pool.now, MERIT_ORDER)}
    currency = scenarios[0].market.currency
    return FitResult(values, prices.assign(held_out=held_out), list(set_aside), currency)


def _rows_of(years: Sequence[_Observed]) -> list[np.ndarray]:
    """Where each one's periods lie, in the table of them all."""
    ends = np.cumsum([len(year.periods) for year in years])
    return np.split(np.arange(ends[-1]), ends[:-1])


def _sample(years: Sequence[_Observed], observed: np.ndarray) -> tuple[np.ndarray, Sample]:
    """Which of all the periods are drawn, always the same ones, and their sample."""
    drawn = np.random.default_rng(0).permutation(len(observed)).argsort() < _SAMPLE
    periods = [year.periods[drawn[rows]] for year, rows in zip(years, _rows_of(years), strict=True)]
    months = [(y.days - y.days[0]) // _MONTH * len(years) + n for n, y in enumerate(years)]
    pools = [year.pool for year in years]
    return drawn, Sample(pools, periods, observed[drawn], np.concatenate(months)[drawn])


def _checked(scenarios: Sequence[Scenario]) -> list[_Observed]:
    if not scenarios or not all(isinstance(scenario, Scenario) for scenario in scenarios):
        raise InputError("give one Scenario or several, as from load_scenario", "scenarios")
    if len(currencies := {s.market.currency for s in scenarios} - {None}) > 1:
        raise InputError(
            f"must be in one currency, not {sorted(map(str, currencies))}", "scenarios"
        )
    years = []
    for number, scenario in enumerate(scenarios):
        with located(scenario._file or f"scenarios[{number}]"):
            years.append(_Observed(scenario))
    for one, other in combinations(years, 2):
        if (first := max(one.span[0], other.span[0])) <= min(one.span[1], other.span[1]):
            cause = f"two of them have prices for {first}, so neither could be left out unseen"
            raise InputError(cause, "scenarios")
    return years
