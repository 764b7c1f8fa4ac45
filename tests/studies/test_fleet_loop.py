"""The closed loop on a fleet, in which firms bid and the true merit order clears."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.data import Demand, InputError, Market, Producer
from gridbid.formulations import Risk, equilibrium
from gridbid.strategies import Adaptive, Conjectural, MultiStep, Naive, OneStep, RothErev
from gridbid.studies import Scenario, load_results, load_scenario, play_game, run

FLEET = Path(__file__).parents[2] / "examples" / "fleet" / "fleet.toml"
BOTH = pytest.mark.parametrize("competition", ["cournot", "supply-function"])
FIRMS = "Alder", "Birch", "Cedar"


@pytest.fixture(scope="module")
def fleet():
    scenario = load_scenario(FLEET)
    return scenario.replace(market=scenario.market.replace(days=12))


def small(competition, plays=None, a=None, **market):
    """A and B have two flat units each, against a fringe whose marginal cost is 0.02 * output."""
    producers = [
        Producer(name=f"{firm}{n}", owner=firm, linear_cost=cost, max_output=size, **more)
        for firm in "AB"
        for n, (cost, size) in enumerate([(10, 500), (20, 4000)])
        for more in [a if a and firm == "A" and n == 0 else {}]
    ]
    producers.append(Producer(name="Fringe", quadratic_cost=0.02))
    usual = {"demand": Demand(intercept=200, slope=0.02), "days": 3, "strategic": ["A", "B"]}
    market = Market(producers=producers, day_types="single", **usual | market)
    return Scenario(market=market, competition=competition, strategies=plays or {})


@pytest.mark.parametrize("contract", [0, 900])
def test_cournot_firms_come_to_the_closed_form_from_afar(contract):
    # Demand less the fringe is price = 100 - 0.01 * output, and marginal cost is 20.
    plays = {"A": OneStep(first_bid=200), "B": OneStep(first_bid=4400)}
    signed = {"contract": contract, "contract_price": 50}
    results = run(small("cournot", plays, signed, days=35))
    a, b = (8000 + 2 * contract) / 3, (8000 - contract) / 3
    last, price = results.table.tail(48).groupby("producer").last(), 100 - 0.01 * (a + b)
    assert last["output"].tolist() == approx([a, b], rel=1e-4)
    profit = (price - 20) * a + 10 * 500 + (50 - price) * contract
    assert last.loc["A", ["price", "profit"]].tolist() == approx([price, profit], rel=1e-4)


@BOTH
@pytest.mark.parametrize("strategy", [OneStep, MultiStep])
def test_with_quadratic_costs_it_is_the_thesiss_loop(competition, strategy):
    times = pd.date_range("2024-01-01", periods=24 * 4, freq="h", tz="UTC")
    intercept = pd.Series(np.random.default_rng(0).uniform(100, 140, len(times)), times)
    producers = [
        Producer(name="A", linear_cost=10, quadratic_cost=0.004),
        Producer(name="B", linear_cost=14, quadratic_cost=0.006),
    ]
    market = Market(demand=Demand(intercept=intercept, slope=0.01), producers=producers)
    first = {"first_bid": 2500 if competition == "cournot" else 0.008}
    plays = {"A": strategy(**first), "B": OneStep(**first)}
    plain = Scenario(market=market, competition=competition, strategies=plays)
    capped = run(plain.replace(market=market.replace(price_cap=3000)))
    columns = ["bid", "output", "price", "profit"]
    assert capped.units is not None
    pd.testing.assert_frame_equal(capped.table[columns], run(plain).table[columns], rtol=1e-5)


def test_offers_at_cost_give_the_competitive_outcome_with_commitment_and_stores(fleet):
    at_cost = fleet.replace(competition="supply-function", strategies=dict.fromkeys(FIRMS, Naive()))
    results, static = run(at_cost), equilibrium(fleet.market, "competitive")
    prices = static.periods.set_index("time")["price"][results.periods["time"]]
    assert results.periods["price"].tolist() == approx(prices.tolist(), abs=1e-6)
    assert len(results.summary["held_fixed"]) == 2


@BOTH
def test_the_accounts_add_up(fleet, competition):
    results = run(fleet.replace(competition=competition))
    summary, periods, days = results.summary, results.periods, results.summary["days"]
    assert results.units["mean_output"].sum() == approx(periods["load"].mean())
    assert summary["daily_cost_to_buyers"] == approx(periods.eval("price * load").sum() / days)
    profits = results.table.groupby("producer")["profit"].sum() / days
    assert {f: summary["firms"][f]["daily_profit"] for f in FIRMS} == approx(profits.to_dict())
    error = (periods["price"] - periods["observed"]).abs().mean()
    assert summary["observed"]["mae"] == approx(error)


@BOTH
def test_one_step_firms_stay_near_the_static_outcome_and_planning_pays(fleet, competition):
    scenario = fleet.replace(competition=competition)
    reacting, planning = run(scenario), run(scenario.replace(strategies={"Alder": MultiStep()}))
    prices = (equilibrium(fleet.market, c).periods for c in (competition, "competitive"))
    times = reacting.periods["time"]
    static, competitive = (each.set_index("time")["price"][times].mean() for each in prices)
    assert abs(reacting.summary["mean_price"] - static) < (static - competitive) / 3
    before, after = (r.summary["firms"]["Alder"]["daily_profit"] for r in (reacting, planning))
    assert after > 1.005 * before
    assert set(planning.solves["solver"]) == {"ipopt"}


@BOTH
def test_at_the_cap_load_goes_unserved_and_nobody_withholds(competition):
    short = small(competition, demand=Demand(fixed=40_000), price_cap=500)
    results = run(short)
    assert results.summary["mean_price"] == approx(500)
    assert results.summary["mean_unserved"] == approx(40_000 - 9000 - 500 / 0.02)


@pytest.mark.parametrize(
    ("competition", "learner"),
    [("cournot", Conjectural()), ("supply-function", Adaptive()), ("supply-function", RothErev())],
)
def test_a_learner_bids_for_a_firm(fleet, competition, learner):
    scenario = fleet.replace(competition=competition)
    learning, reacting = (
        run(scenario.replace(strategies=plays)).summary["firms"]["Birch"]["daily_profit"]
        for plays in ({"Birch": learner}, {})
    )
    assert learning != reacting
    assert 0.4 * reacting < learning < 1.3 * reacting  # Roth-Erev is still trying offers at random


def test_what_plays_no_part_is_named():
    a = {"ramp": 100, "wind": 50, "wind_forecast": 60}
    summary = run(small("cournot", a=a, imbalance={"pricing": "one-price"})).summary
    assert summary["set_aside"][-2:] == ["producers.A0.wind_forecast", "imbalance"]
    assert "ramp" in " ".join(summary["set_aside"] + summary["held_fixed"])
    with pytest.warns(UserWarning, match="Fringe is not strategic"):
        run(small("cournot", {"Fringe": Naive()}))


@pytest.mark.parametrize(
    ("plays", "market", "message"),
    [
        ({"A0": Naive()}, {}, "strategies.A: on a fleet the firm bids"),
        ({"A": Naive(), "A0": Naive()}, {}, "to A or to its unit A0, not to both"),
        ({"A": MultiStep(risk=Risk())}, {}, "strategies.A.risk: is not for a fleet"),
        ({}, {"strategic": None, "demand": Demand(fixed=5000)}, "quantity bids set no price"),
    ],
)
def test_what_cannot_be_played_is_refused(plays, market, message):
    with pytest.raises(InputError, match=message):
        run(small("cournot", plays, **market))


def test_a_game_gives_the_cost_to_buyers():
    scenario = small("supply-function")
    summary = play_game(scenario, ["naive", "one-step"]).summary
    at_cost, *_, marked_up = summary["profiles"]
    assert list(at_cost["strategies"]) == ["A", "B"]
    assert at_cost["daily_cost_to_buyers"] == approx(24 * 20 * 9000)
    assert marked_up["daily_cost_to_buyers"] == run(scenario).summary["daily_cost_to_buyers"]
    with pytest.raises(InputError, match="Fringe offers at cost"):
        play_game(scenario, firms=["Fringe"])


def test_the_commands(gridbid, tmp_path):
    shown = gridbid("run", FLEET, "--out", tmp_path / "run").out
    for words in "4 others", "cost to buyers (EUR)", "Held fixed: Stores", "mean absolute error":
        assert words in shown
    assert len(load_results(tmp_path / "run").units) == 64
    assert "on the lines that a run fits" in gridbid("stability", FLEET).out
    assert "Bid of Birch for 2024-03-04" in gridbid("bid", FLEET, "--producer", "Birch").out
