import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.data import Demand, Imbalance, InputError
from gridbid.formulations.planning import compiled
from gridbid.solvers import SolveError
from gridbid.strategies import MultiStep, Naive, OneStep, Strategy
from gridbid.studies import Scenario, load_scenario, run
from gridbid.studies.loop.days import Loop

import oracle
from markets import PROBLEMS, column, duopoly, hourly, random_market

BOTH = pytest.mark.parametrize("competition", PROBLEMS)
CASES = ["{}-duopoly", "{}-three-with-wind", "finland-april-{}"]


def figures(summary):
    of_producers = [
        p[key] for p in summary["producers"].values() for key in ("mean_output", "daily_profit")
    ]
    return [summary["mean_price"], summary["daily_welfare"], *of_producers]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("competition", "solver"),
    [
        ("cournot", "ipopt"),
        ("cournot", "riccati"),
        ("cournot", "cvxpy"),
        ("supply-function", "ipopt"),
    ],
)
def test_the_reference_cases(shared, gridbid, case, competition, solver):
    path = shared / "cases" / f"{case.format(competition)}.toml"
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    found = gridbid("run", path, "--solver", solver, "--json").json
    assert figures(found) == approx(figures(expected), rel=1e-7)


@BOTH
@pytest.mark.parametrize("case", CASES[:2])
def test_spsa_is_within_a_thousandth_of_the_reference(shared, case, competition):
    path = shared / "cases" / f"{case.format(competition)}.toml"
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    assert figures(run(load_scenario(path), "spsa").summary) == approx(figures(expected), rel=1e-3)


@BOTH
def test_the_finnish_year_with_its_clock_changes_and_spikes(shared, competition):
    results = run(load_scenario(shared / "cases" / f"finland-year-{competition}.toml"))
    assert len(results.periods) == 362 * 24
    assert set(results.solves["optimum"]) == {"local"}
    if competition == "supply-function":
        assert column(results, "bid")["B"].diff(24).abs().round(12).eq(0.005).any()


@pytest.mark.parametrize(
    ("competition", "wind_revenue"),
    [("cournot", None), ("supply-function", False), ("supply-function", True)],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_one_step_loop_follows_the_profits_numerical_derivative(
    seed, competition, wind_revenue
):
    cournot = competition == "cournot"
    market = random_market(seed, days=4, limits=cournot)
    producers, data = market.producers, market.timeline.actual
    share = 60 / data.slope.mean() / len(producers)
    speed = 0.2 / data.slope.mean() if cournot else 0.2 * producers[0].quadratic_cost / share**2
    firsts = [share if cournot else 2 * p.quadratic_cost for p in producers]
    options = {} if cournot else {"wind_revenue": wind_revenue}
    strategies = {
        p.name: OneStep(speed=speed, first_bid=first, **options)
        for p, first in zip(producers, firsts, strict=True)
    }
    results = run(Scenario(market=market, competition=competition, strategies=strategies))

    state = firsts
    if cournot:
        state = [
            oracle.within(share - w, p) for p, w in zip(producers, data.wind[:, 5], strict=True)
        ]
    for t in range(24 + 5, 96, 24):
        known = (
            speed,
            data.intercept[t],
            data.slope[t],
            state,
            data.wind[:, t - 24],
            data.wind[:, t],
        )
        step = oracle.cournot_step if cournot else oracle.slope_step
        state = [step(producers, i, *known, **options) for i in range(len(producers))]
        bids = column(results, "bid").iloc[t - 24].to_numpy()
        assert bids == approx(state + data.wind[:, t] * cournot, rel=1e-6)


def test_a_rival_at_its_limit_does_not_soften_the_residual_demand():
    """With B held at 500 MW, A's best slope is that of a monopolist: f + c."""
    results = run(duopoly("supply-function", days=40, b={"max_output": 500}))
    assert column(results, "bid")["A"].iloc[-1] == approx(0.014)


@BOTH
@pytest.mark.parametrize("seed", range(4))
def test_the_default_speed_settles_any_market(seed, competition):
    market = random_market(seed, producers=8, limits=competition == "cournot")
    producers = [producer.replace(wind=None) for producer in market.producers]
    steady = Demand(intercept=100, slope=market.timeline.actual.slope[0])
    market = market.replace(demand=steady, producers=producers, days=90)
    bids = column(run(Scenario(market=market, competition=competition)), "bid")
    assert bids.iloc[-1].to_numpy() == approx(bids.iloc[-25].to_numpy(), rel=1e-4, abs=1e-6)


def test_naive_producers_and_the_warm_up():
    wind = hourly(np.random.default_rng(0).uniform(0, 900, 24 * 12))
    strategies = {"A": Naive(first_bid=3000), "B": Naive(first_bid=2000)}
    results = run(duopoly(a={"wind": wind}, strategies=strategies, day_types="weekday-weekend"))
    assert column(results, "output").to_numpy() == approx(np.tile([3000, 2000], (240, 1)))
    assert set(results.table["time"].dt.day) == set(range(1, 13)) - {1, 6}
    assert results.summary["producers"]["B"]["daily_profit"] == approx(24 * (40 * 2000 - 8000))
    lines = run(duopoly("supply-function", strategies={"A": Naive(first_bid=1), "B": Naive()}))
    assert lines.table["bid"].to_numpy() == approx(0.004)


@BOTH
def test_money_follows_the_length_of_a_period(competition):
    def summary(freq, periods):
        demand = Demand(intercept=hourly(np.full(periods, 100.0), freq=freq), slope=0.01)
        options = {"strategies": {"A": MultiStep()}, "a": {"fixed_cost": 50}}
        return figures(run(duopoly(competition, days=3, demand=demand, **options)).summary)

    assert summary("15min", 96 * 3) == approx(summary("h", 72))


@pytest.mark.parametrize(
    ("imbalance", "actual", "thermal", "extra"),
    [
        (None, 700, 2300, 0),
        (None, 3500, 0, 0),  # the surplus beyond the plant's floor is spilled
        (None, 0, 2800, -200 * 50),  # what is short of its ceiling is bought
        (Imbalance(pricing="one-price", premium=8), 700, 2500, 200 * 58),
        (Imbalance(pricing="one-price", premium=8), 300, 2500, -200 * 58),
        (Imbalance(pricing="two-price", premium=8), 700, 2500, 200 * 50),
        (Imbalance(pricing="two-price", premium=8), 300, 2500, -200 * 58),
        (Imbalance(pricing="two-price", premium=-8), 300, 2500, -200 * 50),
        (Imbalance(pricing="two-price", slope=0.05), 700, 2500, 200 * 40),
    ],
)
def test_a_forecast_error_is_covered_or_settled(imbalance, actual, thermal, extra):
    plant = {"wind": actual, "wind_forecast": 500, "max_output": 2800}
    strategies = {"A": Naive(first_bid=3000), "B": Naive(first_bid=2000)}
    row = run(duopoly(days=2, a=plant, strategies=strategies, imbalance=imbalance)).table.iloc[0]
    assert (row["price"], row["output"], row["thermal"]) == approx((50, 3000, thermal))
    assert row["profit"] == approx(50 * 3000 - 10 * thermal - 0.002 * thermal**2 + extra)


class Undercut(Strategy):
    share: float = 0.9

    def bid(self, view):
        view.memory["days"] = view.memory.get("days", 0) + 1
        view.last.bid[:] = view.intercept[:] = 0  # which must harm nobody
        return 1000 * self.share ** view.memory["days"]


def test_a_users_strategy_plays_with_its_own_memory():
    scenario = duopoly(days=3, strategies={"A": Undercut(share=0.5, first_bid=1000)})
    for results in run(scenario), run(scenario):
        assert column(results, "bid")["A"].iloc[::24].tolist() == [500, 250]
        assert column(results, "bid")["B"].min() > 2000
        assert results.summary["producers"]["A"]["strategy"] == "Undercut"


def test_a_strategy_that_bids_nonsense_or_runs_away_is_reported():
    with pytest.raises(InputError, match="on 2024-01-02: the bid of A is not a finite"):
        run(duopoly(strategies={"A": Undercut(share=np.nan)}))
    with pytest.raises(SolveError, match=r"diverged .* A's bid grows without limit"):
        run(duopoly(strategies={"A": Undercut(share=1000)}))


@BOTH
def test_a_model_that_is_used_again_gives_exactly_the_same_run(competition):
    def table(intercept):
        demand = Demand(intercept=intercept, slope=0.01)
        return run(duopoly(competition, days=4, demand=demand, strategies={"A": MultiStep()})).table

    compiled._KEPT.models.clear()
    fresh = table(100)
    table(104)
    assert table(100).equals(fresh)
    assert [entry.engine.compilations for entry in compiled._KEPT.models.values()] == [1]


def plans_of(scenario):
    loop = Loop(scenario)
    return [plan for day in loop.calendar.days for plan in loop.play(day)]


def assert_same_as_solved_alone(plan):
    alone = plan.problem.solve(model=plan.problem.model())
    assert plan.objective == approx(alone.objective, rel=1e-8)
    assert plan.output == approx(alone.output, rel=1e-5, abs=1e-2)
    limits = [{limit[:2]: limit[2] for limit in each.shadow_prices} for each in (plan, alone)]
    assert limits[0] == approx(limits[1], rel=1e-4)


def swinging_demand(start, days, zone="UTC"):
    times = pd.date_range(start, periods=24 * days + 1, freq="h", tz=zone)
    swings = np.random.default_rng(0).uniform(80, 120, len(times))
    return Demand(intercept=pd.Series(swings, times), slope=0.01)


@BOTH
@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])
def test_a_day_of_23_or_25_hours_is_planned_on_the_usual_days_model(competition, start):
    compiled._KEPT.models.clear()
    market = {"demand": swinging_demand(start, 4, "Europe/Oslo"), "timezone": "Europe/Oslo"}
    strategies = {"A": MultiStep(horizon=2)}
    odd = plans_of(
        duopoly(competition, days=3, a={"max_output": 2900}, strategies=strategies, **market)
    )[-1]
    assert len(compiled._KEPT.models) == 1
    assert len(odd.bids) in (23, 25)
    assert odd.shadow_prices
    assert_same_as_solved_alone(odd)


@pytest.mark.parametrize(
    ("competition", "rival"), [("cournot", {}), ("cournot", {"ramp": 150}), ("supply-function", {})]
)
def test_a_plan_does_not_depend_on_those_solved_before_it(competition, rival):
    settings = {"demand": swinging_demand("2024-01-01", 5), "strategies": {"A": MultiStep()}}
    for plan in plans_of(duopoly(competition, days=5, b=rival, **settings))[1:]:
        assert_same_as_solved_alone(plan)
