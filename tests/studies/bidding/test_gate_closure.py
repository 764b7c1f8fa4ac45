"""Change what was not yet known at gate closure: no bid, sale or price up to then may move."""

from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from bidding_markets import ZONE, scenario, wavy

from gridbid.data import History, Imbalance, SyntheticWind
from gridbid.formulations import Risk, Uncertainty
from gridbid.strategies import Adaptive, Conjectural, MultiStep, OneStep, RothErev, Strategy
from gridbid.studies import backtest, next_bid

COMPETITIONS = ["cournot", "supply-function"]
HOUR, DAY = pd.Timedelta(hours=1), pd.DateOffset(days=1)


class Nosy(Strategy):
    """Its bid moves with everything that it is shown."""

    informed = True

    def bid(self, view):
        problem = view.insight.problem(3)
        names = "intercept", "slope", "wind", "contract", "contract_price"
        seen = [problem.outlook.stacked(name) for name in names]
        seen += [*vars(view.last).values(), view.intercept, view.wind, view.contract]
        seen += [view.insight.premium, [*problem.before_midnight.values()]]
        wobble = sum(np.sin(np.mean(values) / 100) for values in seen)
        return (3000 if view.competition == "cournot" else 0.01) * (1 + wobble / 100)


class Future:
    """Makes series that are scaled by `change` from when they were unknown to the bid for `day`."""

    def __init__(self, day, change, folder, start="2024-01-01"):
        self.day, self.change, self.folder = pd.Timestamp(day, tz=ZONE), change, folder
        self.start, self.seeds = start, iter(range(100))

    def _series(self, mean, unknown_from):
        values = wavy(mean, mean / 3, next(self.seeds), 8, self.start)
        return values.where(values.index < unknown_from, values * self.change)

    def metered(self, mean):
        return self._series(mean, (self.day - DAY).replace(hour=12))

    def auctioned(self, mean):
        return self._series(mean, self.day)

    def ahead(self, mean, lead=1):
        return self._series(mean, self.day + lead * DAY)

    def with_gap(self, series, around):
        """A file in which the values around a moment are to be interpolated."""
        gap = abs(series.index - around) < 3 * HOUR
        file = self.folder / f"{next(self.seeds)}.csv"
        series.mask(gap).rename("value").rename_axis("time").to_csv(file)
        return {"file": file, "column": "value", "fill": "interpolate"}


def observed(future):
    price = future.with_gap(future.auctioned(50), future.day)
    return {"price": price, "load": future.auctioned(9000)}


def premiums(future, pricing):
    return Imbalance(pricing=pricing, premium=future.metered(5), slope=0.01)


# Each gives keywords of `scenario`. A and B have wind throughout.
PLANTS = {
    "wind": lambda f: {},
    "ramps": lambda f: {"own": {"ramp": 60}, "rival": {"ramp": 40}},
    "budgets": lambda f: {"own": {"energy_budget": 40_000}, "rival": {"energy_budget": 50_000}},
    "limits": lambda f: {"own": {"min_output": 2400, "max_output": 2500}},
    "curtailment": lambda f: {"own": {"wind": f.metered(10_000), "curtail": True}},
    "contracts": lambda f: {"own": {"contract": f.ahead(300), "contract_price": f.ahead(40)}},
    "forecasts by lead": lambda f: {"own": {"wind_forecast": [f.ahead(500), f.ahead(500, 2)]}},
    "forecast reach": lambda f: {"own": {"wind_forecast": f.ahead(500), "forecast_reach": 12}},
    "gap in wind": lambda f: {"own": {"wind": f.with_gap(f.metered(500), f.day - 12 * HOUR)}},
    "synthetic wind": lambda f: {"rival": {"wind": SyntheticWind(mean=400)}},
    "one price": lambda f: {"imbalance": premiums(f, "one-price")},
    "two prices": lambda f: {"imbalance": premiums(f, "two-price"), "own": {"ramp": 60}},
    "one firm": lambda f: {"own": {"owner": "Us", "ramp": 60}, "rival": {"owner": "Us"}},
}
DEMANDS = {
    "line": lambda f: {"intercept": f.auctioned(160), "slope": f.auctioned(0.01)},
    "line, forecast": lambda f: DEMANDS["line"](f) | {"intercept_forecast": f.ahead(160)},
    "intercept": lambda f: observed(f) | {"intercept": 160},
    "elasticity": lambda f: observed(f) | {"elasticity": 0.5, "load_forecast": f.ahead(9000)},
    "responsiveness": lambda f: (
        observed(f) | {"responsiveness": f.auctioned(100), "price_forecast": f.ahead(50)}
    ),
}


def market(future, competition, plants="wind", demand=None, sold_as_forecast=False, **more):
    given = PLANTS[plants](future)
    for who in ("own", "rival"):
        wind = {"wind": future.metered(500)}
        if sold_as_forecast and not isinstance(given.get(who, {}).get("wind"), SyntheticWind):
            wind["wind_forecast"] = future.ahead(500)
        given[who] = wind | given.get(who, {})
    line = DEMANDS[demand](future) if demand else {"intercept": 160, "slope": 0.01}
    more = {"plays": {"A": OneStep(), "B": OneStep()}} | more
    return scenario(competition, demand=line, start=future.start, **given | more)


def assert_backtest_is_blind(
    folder, competition, strategy, day="2024-01-03", start="2024-01-01", **features
):
    days = (pd.Timestamp(day) - pd.Timestamp(start)).days + 2

    def table(change, days):
        future = Future(day, change, folder, start)
        rows = backtest(market(future, competition, days=days, **features), "A", [strategy]).table
        return rows.set_index(["knowledge", "time"]).loc["forecast"]

    first, second = table(1.0, days + 1), table(1.3, days)
    # The auction meets demand as it comes, so only the bids are blind to that day's demand.
    columns = ["bid"] if features.get("demand") else ["bid", "output", "price"]
    moved = (first[columns] / second[columns] - 1).abs().dropna().max(axis=1)
    decided = moved.index < pd.Timestamp(day, tz=ZONE) + DAY
    assert moved[decided].max() < 1e-7
    assert moved[~decided].max() > 1e-5, "the change is one that matters later"


@pytest.mark.parametrize("competition", COMPETITIONS)
@pytest.mark.parametrize("plants", PLANTS)
def test_a_backtest_with_any_plant(competition, plants, tmp_path):
    assert_backtest_is_blind(tmp_path, competition, Nosy(), plants=plants)


@pytest.mark.parametrize(("demand", "competition"), list(zip(DEMANDS, cycle(COMPETITIONS))))
def test_a_backtest_with_any_demand(demand, competition, tmp_path):
    assert_backtest_is_blind(tmp_path, competition, Nosy(), demand=demand)


@pytest.mark.parametrize(
    ("competition", "strategy", "plants"),
    [
        ("cournot", MultiStep(horizon=2), "ramps"),
        ("supply-function", MultiStep(horizon=2), "contracts"),
        (
            "cournot",
            MultiStep(horizon=1, uncertainty=Uncertainty(scenarios=3), risk=Risk()),
            "two prices",
        ),
        ("cournot", Conjectural(demand_noise=1.0), "ramps"),
        ("supply-function", Adaptive(), "ramps"),
        ("supply-function", RothErev(), "budgets"),
    ],
)
def test_a_backtest_of_any_strategy(competition, strategy, plants, tmp_path):
    assert_backtest_is_blind(tmp_path, competition, strategy, plants=plants)


@pytest.mark.parametrize(
    ("start", "day"),
    [
        ("2024-01-01", "2024-01-02"),  # looks back to the first day
        ("2024-01-05", "2024-01-08"),  # a Monday looks back to Friday, but ramps from Sunday
        ("2024-03-29", "2024-04-01"),  # ramps from a day of 23 hours
        ("2024-10-25", "2024-10-28"),  # and from one of 25 hours
    ],
)
def test_a_backtest_on_any_day(start, day, tmp_path):
    assert_backtest_is_blind(tmp_path, "cournot", Nosy(), day, start, plants="ramps")


def tomorrow(folder, change, competition, history=False, **features):
    future = Future("2024-01-05", change, folder)
    plays = {"A": Nosy(), "B": Nosy()}
    given = market(
        future, competition, sold_as_forecast=True, end="2024-01-04", plays=plays, **features
    )
    if history:
        output = {"A": future.with_gap(future.auctioned(2500), future.day)}
        given = given.replace(history=History(output=output, load=future.auctioned(9000)))
    return next_bid(given, "A").table


FEATURES = [
    *({"plants": name} for name in PLANTS),
    *({"demand": name} for name in DEMANDS),
    *({"plants": name, "history": True} for name in ("ramps", "two prices")),
]


@pytest.mark.parametrize(
    ("features", "competition"), list(zip(FEATURES, cycle(COMPETITIONS))), ids=str
)
def test_tomorrows_bid(competition, features, tmp_path):
    first, second = (tomorrow(tmp_path, change, competition, **features) for change in (1.0, 1.3))
    pd.testing.assert_frame_equal(first, second, rtol=1e-7)
