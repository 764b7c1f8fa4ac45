from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import fsolve, minimize_scalar
from scipy.special import softmax

from gridbid.data import Demand, InputError, Market, Producer
from gridbid.strategies import MultiStep, Naive, OneStep
from gridbid.strategies.learners import Adaptive, Conjectural, RothErev
from gridbid.studies import Scenario, run

from markets import hourly

EXAMPLES = Path(__file__).parents[3] / "examples"
A = Producer(name="A", linear_cost=3, quadratic_cost=0.025)
B = Producer(name="B", linear_cost=1.75, quadratic_cost=0.0175)
LEARNERS = [
    Conjectural(demand_noise=0.25),
    Conjectural(demand_noise=0.25, filter="average"),
    Conjectural(demand_noise=0.25, filter="regression"),
    Adaptive(),
    RothErev(),
]
every_learner = pytest.mark.parametrize("learner", LEARNERS, ids=repr)


def play(first, second, *, producers=(A, B), intercept=35, seed=0, **market):
    """A's and B's rows of the results."""
    market = Market(
        demand=Demand(intercept=intercept, slope=0.018),
        producers=producers,
        **{"day_types": "single"} | market,
    )
    strategies, competition = {"A": first, "B": second}, first.competitions[0]
    scenario = Scenario(market=market, competition=competition, strategies=strategies, seed=seed)
    table = run(scenario).table.set_index("time")
    return table[table["producer"] == "A"], table[table["producer"] == "B"]


def wandering(days, seed=0, mean=35):
    return hourly(mean + np.random.default_rng(seed).normal(0, 1, 24 * days))


def consistent_conjectures():
    """Each is the slope of the other's reply."""
    costs = np.array([B.quadratic_cost, A.quadratic_cost])
    return fsolve(lambda v: v + 0.018 / (0.018 * (2 + v[::-1]) + costs), [-0.3, -0.3])


def implied_conjecture(rows, producer):
    margin = rows["price"] - producer.marginal_cost(rows["thermal"])
    return margin.mean() / (0.018 * rows["output"].mean()) - 1


# What a learner may know


@every_learner
def test_a_rivals_private_cost_does_not_reach_a_learner(learner):
    # The rival's bids are held, so that its cost alone differs.
    rival = OneStep(speed=0, first_bid=500 if isinstance(learner, Conjectural) else 0.03)
    dearer = B.replace(quadratic_cost=0.028, fixed_cost=900)
    a, b = play(learner, rival, intercept=wandering(15))
    a2, b2 = play(learner, rival, intercept=wandering(15), producers=(A, dearer))
    assert (b2["profit"] < b["profit"]).all()
    assert a["bid"].nunique() > 5
    assert a["bid"].equals(a2["bid"])


@every_learner
def test_the_future_does_not_reach_a_learner(learner):
    def bids(change):
        later = change * (np.arange(24 * 15) >= 24 * 10)
        wind = wandering(15, seed=1) + 20 * later
        producers = [producer.replace(wind=wind) for producer in (A, B)]
        return play(learner, learner, intercept=wandering(15) + later, producers=producers)[0]

    same, other = bids(0), bids(30)
    assert same[:"2024-01-10"]["bid"].equals(other[:"2024-01-10"]["bid"])
    assert not same["2024-01-11":].equals(other["2024-01-11":])


@every_learner
def test_the_seed_decides_the_run(learner):
    first, again, other = (play(learner, learner, days=10, seed=seed)[0] for seed in (1, 1, 2))
    assert first.equals(again)
    assert first.equals(other) == isinstance(learner, Adaptive)


# The calendar


@every_learner
@pytest.mark.parametrize("start", ["2021-03-18", "2021-10-21"])
def test_quarter_hours_and_clock_changes_learn_as_hours_do(learner, start):
    if isinstance(learner, Conjectural):
        learner = learner.replace(demand_noise=0.0)
    zone = {"timezone": "Europe/Helsinki", "day_types": "weekday-weekend", "days": 20}
    times = pd.date_range(start, periods=96 * 21, freq="15min", tz=zone["timezone"])
    quarters = play(learner, learner, intercept=pd.Series(35.0, times), start=start, **zone)[0]
    hours = play(learner, learner, start=start, **zone | {"timezone": "UTC"})[0]
    for hour in (3, 12):
        ours, plain = (rows[rows.index.hour == hour]["bid"] for rows in (quarters, hours))
        # A chain that is skipped or doubled has the same rounds, though a day late.
        by_day = ours.groupby(ours.index.date).last()
        weekend = pd.to_datetime(by_day.index).day_of_week > 4
        if hour == 12 or not isinstance(learner, RothErev):
            expected = plain[plain.index.day_of_week > 4].to_numpy()[: weekend.sum()]
            assert by_day[weekend].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("learner", [Conjectural(), Adaptive()], ids=repr)
def test_a_chain_learns_from_its_own_rounds_alone(learner):
    intercept = wandering(21)
    own = (intercept.index.hour == 5) & (intercept.index.day_of_week < 5)
    runs = [
        play(learner, learner, intercept=series, day_types="weekday-weekend")[0]["bid"]
        for series in (intercept, intercept.where(own, 60.0))
    ]
    kept = runs[0].index.isin(intercept.index[own])
    assert runs[0][kept].to_numpy() == pytest.approx(runs[1][kept].to_numpy(), rel=1e-12)


# Conjectures


def test_plain_learners_reach_the_consistent_conjectures():
    a, b = play(Conjectural(first_bid=446.99), Conjectural(first_bid=709.98), days=60)
    learnt = implied_conjecture(a.tail(24), A), implied_conjecture(b.tail(24), B)
    assert learnt == pytest.approx(consistent_conjectures(), abs=1e-3)


def test_the_regression_tells_a_rivals_answer_from_moving_demand():
    learner = Conjectural(filter="regression")
    a, b = play(learner, learner, intercept=wandering(400))
    learnt = implied_conjecture(a.tail(2400), A), implied_conjecture(b.tail(2400), B)
    assert learnt == pytest.approx(consistent_conjectures(), abs=0.015)


@pytest.mark.parametrize(
    "plant",
    [{}, {"wind": 150}, {"wind": 150, "max_output": 100}, {"wind": 2000, "curtail": True}],
    ids=str,
)
def test_a_bid_maximises_the_profit_that_is_conjectured(plant):
    producer = A.replace(**plant)
    learner = Conjectural(conjecture=-0.3, threshold=1e9, demand_bias=1.5)
    a, _ = play(learner, Naive(first_bid=500), producers=(producer, B), days=3)
    bid, wind = a["bid"].iloc[-1], plant.get("wind", 0)

    def loss(sold):
        price = 36.5 - 0.018 * (sold + 500 - 0.3 * (sold - bid))
        return producer.variable_cost(max(sold - wind, 0)) - price * sold

    most = wind + min(producer.max_output, 2000)
    assert bid == pytest.approx(minimize_scalar(loss, bounds=(0, most)).x, abs=1e-3)


# Adaptive supply functions


def test_adaptive_bidders_reach_the_supply_function_equilibrium():
    def profit(own, rival, producer):
        margin = (35 - 3) / (1 + 0.018 / own + 0.018 / rival)
        return (3 + margin) * margin / own - producer.variable_cost(margin / own)

    producers = A, B.replace(linear_cost=3)
    rows = play(Adaptive(), Adaptive(), producers=producers, days=150)
    slopes = [each["bid"].iloc[-1] for each in rows]
    for producer, own, rival in zip(producers, slopes, slopes[::-1], strict=True):
        best = minimize_scalar(
            lambda slope, rival=rival, producer=producer: -profit(slope, rival, producer),
            bounds=(0.01, 0.1),
            options={"xatol": 1e-9},
        )
        assert own == pytest.approx(best.x, rel=1e-3)


@pytest.mark.parametrize("speed", [None, 1e-7])
def test_what_is_inferred_is_what_a_one_step_bidder_is_told(speed):
    producers = A.replace(wind=80), B.replace(linear_cost=3)
    # Until there are `lags` rounds, the forecast is the last round, and so is exact.
    inferred = play(Adaptive(lags=10, speed=speed), Naive(), producers=producers, days=9)[0]
    market = Market(demand=Demand(intercept=35, slope=0.018), producers=producers, days=5)
    strategies = {"A": OneStep(speed=speed), "B": Naive()}
    told = run(Scenario(market=market, competition="supply-function", strategies=strategies)).table
    told = told[told["producer"] == "A"]["bid"].to_numpy()
    assert told[-1] > 1.01 * told[0]
    assert inferred["bid"].to_numpy()[: len(told)] == pytest.approx(told)


def test_an_adaptive_bidder_that_is_priced_out_keeps_its_bid():
    a, _ = play(Adaptive(), Naive(), producers=(A.replace(linear_cost=50), B), days=10)
    assert (a["bid"] == A.quadratic_cost).all()


# Reinforcement


def placed(learner, earnings, days, seed=0):
    """The offers that it places, when each has set earnings."""
    times = pd.date_range("2024-01-01", periods=24, freq="h")
    view = SimpleNamespace(
        producer=A, hours=1.0, times=times, chains=np.arange(24), memory={}, last=None
    )
    view.random, offers = np.random.default_rng(seed), []
    for _ in range(days):
        slope = learner.bid(view)
        share = (slope / A.quadratic_cost - 1) / (learner.steepest - 1)
        offers.append(round(share * (learner.offers - 1)))
        profit = np.full(24, earnings[offers[-1]])
        view.last = SimpleNamespace(bid=np.full(24, slope), profit=profit)
    return offers


def test_offers_are_drawn_with_the_chances_of_the_printed_rule():
    learner = RothErev(offers=3, recency=0.3, experimentation=0.4, aspiration=50, temperature=0.4)
    earnings, propensities = [10, 60, 30], np.full(3, 50.0)
    surprise, variance = np.zeros((2, 3, 3))
    before = 0
    for offer in placed(learner, earnings, 6000):
        chances, chosen = softmax(propensities / 20), np.arange(3) == offer
        surprise[before] += chosen - chances
        variance[before] += chances * (1 - chances)
        response = np.where(chosen, 0.6 * earnings[offer], 0.4 * propensities / 2)
        propensities, before = 0.7 * propensities + response, offer
    assert np.abs(surprise / np.sqrt(variance)).max() < 3.5


def test_huge_propensities_do_not_overflow():
    learner = RothErev(aspiration=1, temperature=1e-9)
    with np.errstate(all="raise"):
        offers = placed(learner, np.full(100, 1e12), 2000)
    assert len(set(offers)) == 1


def test_a_reinforcement_learner_comes_to_earn_more():
    first, last = [], []
    for seed in range(3):
        a, _ = play(RothErev(), Naive(), days=150, seed=seed)
        assert (a["bid"].groupby(a.index.date).nunique() == 1).all()
        first.append(a["profit"].head(24 * 20).mean())
        last.append(a["profit"].tail(24 * 20).mean())
    assert np.mean(last) > 1.15 * np.mean(first)


def test_reinforcement_heeds_neither_fixed_costs_nor_the_currency():
    def offers(producers, intercept, slope):
        market = Market(
            demand=Demand(intercept=intercept, slope=slope), producers=producers, days=80
        )
        strategies = dict.fromkeys("AB", RothErev())
        table = run(Scenario(market=market, competition="supply-function", strategies=strategies))
        return table.table["bid"].to_numpy() / slope

    in_cents = [
        p.replace(linear_cost=100 * p.linear_cost, quadratic_cost=100 * p.quadratic_cost)
        for p in (A.replace(fixed_cost=1e7), B)
    ]
    assert offers(in_cents, 3500, 1.8) == pytest.approx(offers((A, B), 35, 0.018))


# With others, and from files


@pytest.mark.parametrize("learner", [Conjectural(), Adaptive(), RothErev()], ids=repr)
def test_a_learner_plays_against_a_planner(learner):
    a, b = play(learner, MultiStep(horizon=2), days=6)
    assert a["bid"].nunique() > 1
    assert min(a["profit"].min(), b["profit"].min()) > 0


def test_the_examples_name_every_learner(gridbid):
    named = set()
    for file in ("learners.toml", "learners_on_a_grid.toml"):
        summary = gridbid("run", EXAMPLES / file, "--json").json
        named |= {producer["strategy"] for producer in summary["producers"].values()}
    assert named == {"conjectural", "adaptive", "roth-erev", "multi-step"}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('strategy = "conjectural"', "conjectural cannot bid in supply-function competition"),
        ('strategy = "roth-erev"\noffers = 10', "A.experimentation: must be at most recency"),
        ('strategy = "roth-erev"\nsteepest = 1', "A.steepest: should be greater than 1"),
        ('strategy = "adaptive"\nforgetting = 98', "A.forgetting: should be less than or equal"),
        ('strategy = "adaptive"\nlag = 3', "lags"),
        ('strategy = "conjectural"\nfilter = "kalman"', "'average' or 'regression'"),
        ('strategy = "conjectural"\nlowest_conjecture = -2', "A.lowest_conjecture"),
    ],
)
def test_a_bad_setting_is_named(gridbid, tmp_path, setting, message):
    file = tmp_path / "bad.toml"
    file.write_text(
        'competition = "supply-function"\ndemand = { intercept = 35, slope = 0.018 }\n'
        f'[[producers]]\nname = "A"\nquadratic_cost = 0.02\n{setting}\n'
    )
    finished = gridbid("run", file)
    assert finished.status == 2
    assert message in " ".join(finished.err.split())


def test_no_setting_takes_the_name_of_a_producers_field():
    for kind in (Conjectural, Adaptive, RothErev):
        assert not kind.model_fields.keys() & Producer.model_fields.keys()
    with pytest.raises(InputError, match="unknown key"):
        Adaptive(wind=3)
