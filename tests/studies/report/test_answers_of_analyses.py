"""The answers and charts of games, stability, studies and sweeps, against figures known by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.data import Demand, Market, Producer
from gridbid.strategies import Naive, OneStep
from gridbid.studies import Scenario, plot, stability, sweep
from gridbid.studies.analyses.game.strategy_game import StrategyGame
from gridbid.studies.published import Figure, Finding, Study
from gridbid.studies.report import kinds


def report(result):
    saved = kinds.as_saved(result)
    return kinds.named(saved.kind).report(saved)


def game(payoffs, firms="AB", **more):
    index = pd.MultiIndex.from_product([["low", "high"]] * len(firms), names=list(firms))
    return StrategyGame(pd.DataFrame(payoffs, index, list(firms), float), **more)


def cells(result):
    return plot(result)["Payoff matrix"].data[0].text


def test_a_dilemma_is_marked_where_both_reply_best():
    dilemma = game([(3, 3), (0, 5), (5, 0), (1, 1)])
    assert report(dilemma).answer == (
        "In the one pure equilibrium, every firm plays high. "
        "It is a prisoner's dilemma: all earn more at low/low."
    )
    assert list(map(list, cells(dilemma))) == [
        ["A: 3.00<br>B: 3.00", "A: 0.00<br>B: <b>5.00</b>"],
        ["A: <b>5.00</b><br>B: 0.00", "A: <b>1.00</b><br>B: <b>1.00</b><br><i>equilibrium</i>"],
    ]


def test_matching_pennies_has_only_a_mixed_equilibrium():
    answer = report(game([(1, 0), (0, 1), (0, 1), (1, 0)])).answer
    assert answer.startswith("There is no pure equilibrium")
    assert answer.endswith("There is a mixed one.")


def test_a_failed_profile_leaves_its_neighbours_undecided():
    rows = [(3, 3), (0, 5), (5, 0), (np.nan, np.nan)]
    broken = game(rows, failures={("high", "high"): "diverged"})
    answer = report(broken).answer
    assert answer == "No pure equilibrium could be shown. 1 of 4 profiles failed to run."
    assert cells(broken)[1][1] == "<i>failed</i>"
    assert "undecided" in cells(broken)[0][1]


@pytest.mark.parametrize("firms", ["A", "ABC", "ABCDEFGH"])
def test_any_number_of_firms_has_its_equilibrium_in_the_right_cell(firms):
    """The first firm likes high, and the others low."""
    choices = np.array(list(np.ndindex(*[2] * len(firms))))
    marked = np.char.find(cells(game(choices * ([1] + [-1] * (len(firms) - 1)), firms)), "equil")
    assert np.argwhere(marked >= 0).tolist() == [[len(marked) // 2, 0]]


def duopoly(strategy, competition="cournot"):
    plants = [Producer(name=name, linear_cost=10, quadratic_cost=0.5) for name in "AB"]
    market = Market(demand=Demand(intercept=100, slope=1), producers=plants, days=3, currency="EUR")
    strategies = dict.fromkeys("AB", strategy)
    return Scenario(market=market, competition=competition, strategies=strategies)


@pytest.mark.parametrize(("speed", "used"), [(0.2, 0.2), (2, 2), (None, 1 / 3.5)])
def test_the_radius_against_speed_is_the_closed_form(speed, used):
    """A round multiplies a disturbance by 1 - speed * (3 or 1 times the slope, plus the cost)."""
    found = pickle.loads(pickle.dumps(stability(duopoly(OneStep(speed=speed)))))
    figure = plot(found)["Spectral radius against speed"]
    curve, own = figure.data

    def radius(k):
        return np.maximum(abs(1 - 3.5 * k), abs(1 - 1.5 * k))

    assert curve.y == approx(radius(curve.x), rel=1e-5)
    assert (own.x[0], own.y[0]) == approx((used, radius(used)))
    assert curve.x.max() > max(used, 2 / 3.5)
    assert figure.layout.shapes[-1].x0 == approx(2 / 3.5, rel=1e-4)
    assert report(found).answer.endswith(f"stable up to 0.5714; this scenario's is {used:.4g}.")


def test_bids_without_a_speed_claim_none():
    assert stability(duopoly(OneStep(), "supply-function")).speed_range is None
    told = report(stability(duopoly(Naive())))
    assert told.answer.endswith("No speed that all producers share makes it unstable.")
    assert [chart.title for chart in told.lead] == ["Spectral radius"]


def test_a_study_leads_with_its_score_and_misses():
    values = [("near", 100, 104), ("far", 0.5, 0.4), ("off", 2e5, 2.2e5), ("unprinted", None, 1)]
    findings = [Finding("p. 2", "It rises", False, "it falls"), Finding("p. 3", "So", True, "")]
    told = report(Study("A paper", [Figure("table 1", *each) for each in values], findings))
    assert told.answer == (
        "This study matches 1 of 3 published figures within 5%, and bears out 1 of 2 claims. "
        "The largest miss is -20.0%, in table 1: far."
    )
    assert told.lead[0].traces[0]["y"] == approx([-0.2, 0.1])
    assert list(told.lead[1].rows["claim"]) == ["It rises"]
    assert told.sections[0].parts[0].columns()[2].texts == ["0.500", "200,000"]


@pytest.fixture(scope="module")
def swept():
    """Naive producers repeat their 20 MW, so the price is the intercept less 40 times the slope."""
    vary = {"seed": [1, 2], "demand.slope": [1, 1.25, -1], "demand.intercept": [100, 130]}
    return kinds.as_saved(sweep(duopoly(Naive(first_bid=20)), vary, workers=1))


def test_a_sweep_names_the_key_that_moves_the_price_most(swept):
    told = report(swept)
    assert told.answer == (
        "The key demand.intercept moves the mean price most, by 30.00 EUR/MWh on average; "
        "demand.slope moves it by 10.00. Over all runs, it goes from 50.00 to 90.00 EUR/MWh. "
        "4 of 12 runs failed."
    )
    assert told.lead[1].title == "Mean price against demand.intercept"


def test_effects_that_cancel_on_average_still_count(swept):
    runs = swept.runs.copy()
    sign = np.where(runs["demand.intercept"] == 100, 1, -1)
    runs["mean_price"] += 100 * sign * np.where(runs["seed"] == 1, 1, -1) - runs["demand.intercept"]
    crossed = type(swept)("sweep", swept.summary, {"runs": runs})
    assert "move the mean price alike, by 200.00 EUR/MWh" in report(crossed).answer
