"""A result must not depend on how the market was written down."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.data import Demand, Market, Producer
from gridbid.strategies import MultiStep, Naive, OneStep
from gridbid.studies import Scenario, backtest, next_bid, play_game, run, stability

BOTH = pytest.mark.parametrize("competition", ["cournot", "supply-function"])
SCALED = ("min_output", "max_output", "wind", "contract")


def plants(seed):
    random = np.random.default_rng(seed)
    times = pd.date_range("2024-01-01", periods=24 * 4, freq="h", tz="UTC")

    def series(low, high):
        return pd.Series(random.uniform(low, high, len(times)), times)

    def costs():
        return {"linear_cost": random.uniform(5, 20), "quadratic_cost": random.uniform(3e-3, 8e-3)}

    firms = {
        "A": costs() | {"wind": series(0, 600), "contract": series(0, 500), "contract_price": 40},
        "B": costs() | {"max_output": random.uniform(2500, 3500)},
        "C": costs() | {"wind": series(0, 300)},
    }
    return Demand(intercept=series(110, 150), slope=0.01), firms


def written(seed, competition, plays, shares=(1.0,), reverse=False, **market):
    """Each firm as units that are these shares of one plant."""
    demand, firms = plants(seed)
    units = [
        Producer(
            name=f"{firm}{n}",
            owner=firm,
            **plant
            | {key: plant[key] * share for key in SCALED if key in plant}
            | {"quadratic_cost": plant["quadratic_cost"] / share},
        )
        for firm, plant in firms.items()
        for n, share in enumerate(shares)
    ]
    market = Market(demand=demand, producers=units[::-1] if reverse else units, **market)
    return Scenario(market=market, competition=competition, strategies=plays)


def of_run(scenario):
    results = run(scenario)
    firms = results.summary["firms"]
    means = [firms[firm][key] for firm in "ABC" for key in ("mean_output", "daily_profit")]
    return [*results.periods["price"], *means]


def of_bid(scenario):
    return next_bid(scenario, "A").table.drop(columns="time").to_numpy()


def of_backtest(scenario):
    table = backtest(scenario, "B", ["one-step"]).table
    return table[["bid", "output", "price", "profit"]].to_numpy()


def of_game(scenario):
    return play_game(scenario, ["naive", "one-step"], firms=["A", "B"]).payoffs.to_numpy()


@BOTH
@pytest.mark.parametrize(
    ("seed", "figures"), list(enumerate([of_run, of_bid, of_backtest, of_game]))
)
def test_neither_splitting_plants_nor_their_order_matters(competition, seed, figures):
    plays = {"C": Naive()} if seed % 2 else {}
    whole = figures(written(seed, competition, plays))
    shares = np.random.default_rng(seed).dirichlet([3] * 3).tolist()
    assert figures(written(seed, competition, plays, shares, True)) == approx(whole, rel=1e-7)


@BOTH
@pytest.mark.parametrize("fleet", [{}, {"strategic": ["A", "B"]}], ids=["units", "fleet"])
def test_nor_do_they_matter_to_a_planner(competition, fleet):
    plays = {"B": MultiStep(horizon=2)}
    whole = of_run(written(7, competition, plays, **fleet))
    assert of_run(written(7, competition, plays, (0.3, 0.7), True, **fleet)) == approx(whole, 1e-4)


@BOTH
def test_nor_to_stability(competition):
    def radius(*shares, reverse=False, **fleet):
        return stability(
            written(8, competition, {}, shares, reverse, days=2, **fleet)
        ).spectral_radius

    whole, firms = radius(1.0), {"strategic": ["A", "B", "C"]}
    assert radius(1.0, reverse=True) == approx(whole, rel=1e-4)
    assert radius(0.3, 0.7, **firms) == approx(radius(1.0, **firms), rel=1e-4)
    # Units that bid apart can also be disturbed against each other, which fades more slowly.
    assert whole <= radius(0.3, 0.7) < 1


def with_idle_unit(competition, days, strategy=None):
    producers = [
        Producer(name="Base", owner="Us", linear_cost=8, quadratic_cost=0.002, max_output=900),
        Producer(name="Peaker", owner="Us", linear_cost=110, quadratic_cost=0.05, max_output=150),
        Producer(name="Rest", quadratic_cost=0.0055),
    ]
    demand = Demand(intercept=130, slope=0.01)
    market = Market(demand=demand, producers=producers, days=days, day_types="single")
    plays = {"Us": strategy or OneStep(), "Rest": Naive()}
    return Scenario(market=market, competition=competition, strategies=plays)


@pytest.mark.parametrize(
    ("competition", "strategy"),
    [
        ("cournot", OneStep()),
        ("supply-function", OneStep()),
        ("supply-function", OneStep(speed=1e-9)),
        ("supply-function", MultiStep(horizon=2)),
    ],
)
def test_an_idle_units_offer_does_not_depend_on_how_long_it_has_been_idle(competition, strategy):
    days = 3, 10 if strategy.informed else 30
    soon, late = (next_bid(with_idle_unit(competition, n, strategy), "Peaker") for n in days)
    assert soon.table["output"].max() == approx(0, abs=1e-3)
    offer = ["price", "end_price", "volume"]
    pd.testing.assert_frame_equal(soon.orders[offer], late.orders[offer], atol=1e-3)
    if competition == "supply-function":
        assert late.summary["bids"] == approx([0.05] * 24), "its true cost"


def test_a_unit_that_a_planner_withholds_shows_no_slope():
    scenario = with_idle_unit("supply-function", 2, MultiStep(horizon=2))
    base, peaker, rest = scenario.market.producers
    producers = [base.replace(max_output=4000), peaker.replace(linear_cost=25), rest]
    table = run(scenario.replace(market=scenario.market.replace(producers=producers))).table
    withheld = table["producer"] == "Peaker"
    assert table.loc[withheld, "price"].min() > 25
    assert table["bid"].isna().equals(withheld)
