"""Ramps, energy budgets, contracts, curtailment, firms of several units, and users' blocks."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from gridbid.data import Demand, Market, Producer
from gridbid.strategies import MultiStep, Naive, OneStep
from gridbid.studies import Scenario, run

from markets import PROBLEMS, column, duopoly, hourly, random_market, random_problem

BOTH = pytest.mark.parametrize("competition", PROBLEMS)
SWING = Demand(intercept=hourly(100 + 30 * np.sin(np.arange(24 * 12) / 24 * 2 * np.pi)), slope=0.01)
DAY = "2024-01-04"


def changed(problem, name, **fields):
    producers = tuple(
        p.replace(**fields) if p.name == name else p for p in problem.outlook.producers
    )
    rounds = tuple(replace(now, producers=producers) for now in problem.outlook.rounds)
    return replace(problem, outlook=replace(problem.outlook, rounds=rounds))


@BOTH
def test_slack_limits_change_nothing(competition):
    problem = duopoly(competition, demand=SWING, a={"wind": 100}).problem("A", DAY)
    free = problem.solve("riccati" if competition == "cournot" else "ipopt")
    slack = {"ramp": 9000, "energy_budget": 1e6, "max_output": 2e4, "curtail": True}
    plan = changed(changed(problem, "A", **slack), "B", **slack).solve()
    assert plan.schedule == approx(free.schedule, rel=1e-6)
    assert plan.binding.empty


@pytest.mark.parametrize(
    "limits",
    [
        {"ramp": 100},
        {"energy_budget": 50_000},
        {"ramp": 150, "energy_budget": 60_000, "max_output": 3200, "min_output": 1900},
        {"wind": 6000, "curtail": True, "contract": 500, "contract_price": 40},
    ],
)
def test_ipopt_and_cvxpy_agree_where_limits_bind(limits):
    problem = duopoly(demand=SWING, a=limits).problem("A", DAY)
    ipopt, cvxpy = problem.solve(), problem.solve("cvxpy")
    assert ipopt.schedule == approx(cvxpy.schedule, rel=1e-5)
    assert ipopt.objective == approx(cvxpy.objective, rel=1e-8)
    assert not ipopt.binding.empty


@BOTH
@pytest.mark.parametrize(
    ("field", "value", "names"),
    [
        ("energy_budget", 50_000, {"energy_budget"}),
        ("ramp", 100, {"ramp_up", "ramp_down"}),
        ("max_output", 3300, {"max_output"}),
    ],
)
def test_shadow_prices_are_the_profit_of_a_looser_limit(competition, field, value, names):
    problem = changed(duopoly(competition, demand=SWING).problem("A", DAY), "A", **{field: value})
    # Naive rivals do not notice who is at a limit, so that the limit acts through its row alone.
    problem = replace(problem, rules={"B": Naive().rule}, before_midnight=None)
    binding, step = problem.solve().binding, value * 1e-4
    assert set(binding["constraint"]) == names
    looser, tighter = (changed(problem, "A", **{field: value + d}).solve() for d in (step, -step))
    slope = (looser.objective - tighter.objective) / (2 * step)
    assert binding["shadow_price"].sum() == approx(slope, rel=1e-3)


@BOTH
@pytest.mark.parametrize("feature", ["ramp", "energy_budget", "contract", "curtail", "owner"])
def test_the_model_predicts_what_the_market_then_does(competition, feature):
    problem = random_problem(2, competition, horizon=2, features=(feature,), producers=3)
    plan = problem.solve()
    path = problem.simulate(plan.schedule)
    assert path.price[:, 0] == approx(plan.price, abs=1e-4)
    assert plan.objective == approx(problem.profit(plan.schedule).sum(), rel=1e-6)
    random = np.random.default_rng(0)
    for size in (0.1, 0.01, 0.001):
        nearby = plan.schedule * (1 + size * random.standard_normal(plan.schedule.shape))
        assert problem.profit(nearby).sum() < plan.objective * (1 + 1e-7)


@BOTH
@pytest.mark.parametrize("strategy", [Naive(), OneStep(), MultiStep(horizon=2)])
def test_every_strategy_keeps_within_its_plant(competition, strategy):
    wind = hourly(np.random.default_rng(0).uniform(0, 500, 24 * 12))
    plant = {"ramp": 120, "energy_budget": 60_000, "max_output": 3000, "min_output": 500}
    own = plant | {"wind": wind, "wind_forecast": 250}
    scenario = duopoly(
        competition, days=4, demand=SWING, a=own, b=plant, strategies={"A": strategy}
    )
    thermal = column(run(scenario), "thermal")
    assert thermal.diff().abs().max().max() == approx(120)
    assert thermal.resample("D").sum().max().max() == approx(60_000)
    assert 500 - 1e-6 <= thermal.min().min() <= thermal.max().max() <= 3000 + 1e-6


def test_ramps_follow_the_calendar_across_day_types_and_quarter_hours():
    periods = np.arange(96 * 9)
    intercept = hourly(np.where(periods // 96 % 7 > 4, 50.0, 120.0), freq="15min")
    strategies = {"A": MultiStep(horizon=2)}
    settings = {"demand": Demand(intercept=intercept, slope=0.01), "day_types": "weekday-weekend"}
    thermal = column(
        run(duopoly(days=9, a={"ramp": 200}, strategies=strategies, **settings)), "thermal"
    )
    sunday_into_monday = thermal.loc["2024-01-07":, "A"]
    assert sunday_into_monday.diff().abs().max() == approx(50)
    assert sunday_into_monday["2024-01-08"].diff().iloc[1] == approx(50)


@pytest.mark.parametrize("strategy", [OneStep(), MultiStep(horizon=1)])
def test_a_contract_gives_allaz_and_vilas_equilibrium(strategy):
    """a - b = f * contract / (f + c), from the two first-order conditions."""
    contract = {"contract": 1400, "contract_price": 50}
    results = run(duopoly(days=50, a=contract, strategies={"A": strategy}))
    a, b = column(results, "output").iloc[-1]
    price = 100 - 0.01 * (a + b)
    assert [price - 0.01 * (a - 1400), price - 0.01 * b] == approx([10 + 0.004 * a, 10 + 0.004 * b])
    expected = price * (a - 1400) + 50 * 1400 - 10 * a - 0.002 * a**2
    assert column(results, "profit")["A"].iloc[-1] == approx(expected)


@BOTH
@pytest.mark.parametrize("strategy", [OneStep(), MultiStep(horizon=2)])
def test_one_owner_of_both_units_is_a_monopolist(competition, strategy):
    units = {"a": {"owner": "Firm"}, "b": {"owner": "Firm", "linear_cost": 14}}
    strategies = {"A": strategy, "B": strategy}
    days = 2 if strategy.informed else 150
    a, b = column(
        run(duopoly(competition, days=days, strategies=strategies, **units)), "output"
    ).iloc[-1]
    marginal_revenue = 100 - 0.02 * (a + b)
    assert [10 + 0.004 * a, 14 + 0.004 * b] == approx([marginal_revenue] * 2, rel=1e-4)


def test_a_firm_of_equal_units_plans_like_one_large_unit():
    whole = duopoly(demand=SWING).problem("A", DAY).solve("riccati")
    half = {"linear_cost": 10, "quadratic_cost": 0.008, "owner": "A"}
    rival = Producer(name="B", linear_cost=10, quadratic_cost=0.004)
    producers = [Producer(name="A1", **half), Producer(name="A2", **half), rival]
    market = Market(demand=SWING, producers=producers, day_types="single")
    problem = Scenario(market=market, competition="cournot").problem("A", DAY)
    last = whole.problem.last.take(slice(None))
    split = type(last)(
        *(np.array([v[0] / 2, v[0] / 2, v[1]]) for v in list(vars(last).values())[:7])
    )
    rules = {"B": OneStep(speed=1 / 0.034).rule}
    for solver in ("ipopt", "cvxpy"):
        plan = replace(problem, last=split, rules=rules).solve(solver)
        assert plan.schedule.sum(axis=1) == approx(whole.schedule[:, 0], rel=1e-6)


@pytest.mark.parametrize("strategy", [OneStep(), MultiStep(horizon=1)])
def test_wind_is_curtailed_until_marginal_revenue_is_zero(strategy):
    def last(curtail):
        windy = {"wind": 12_000, "curtail": curtail}
        return run(duopoly(days=60, a=windy, strategies={"A": strategy})).table.iloc[-2:]

    assert last(False)["price"].iloc[0] == approx(-20)
    a, b = last(True).itertuples()
    assert (a.thermal, a.curtailed) == approx((0, 12_000 - a.output), abs=1e-3)
    assert a.price == approx(0.01 * a.output)
    assert b.output > 0


def emission_cap(model, outlook):
    model.allowance = pyo.Param(mutable=True, initialize=0.0)
    model.bought = pyo.Var(model.steps, bounds=(0, 1000))
    model.cap = pyo.Constraint(
        model.steps, rule=lambda m, s: 0.5 * sum(m.output[s, :]) <= m.allowance + m.bought[s]
    )
    for step in model.steps:
        model.profit[step, 0].expr -= 5 * model.bought[step]
    return lambda outlook: model.allowance.set_value(20_000 + 1000 * outlook.times[0].day)


@BOTH
def test_a_users_block_works_in_the_loop_and_is_compiled_once(competition):
    calls = []

    def counted(model, outlook):
        calls.append(outlook)
        return emission_cap(model, outlook)

    strategies = {"A": MultiStep(constraints=[counted])}
    results = run(duopoly(competition, days=5, demand=SWING, strategies=strategies))
    emitted = 0.5 * column(results, "thermal")["A"].resample("D").sum()
    assert emitted.tolist() == approx([23_000, 24_000, 25_000, 26_000])
    assert len(calls) == 1
    first = results.binding.query("index == '0'").pivot(index="date", columns="constraint")
    assert first["shadow_price", "bought"].tolist() == approx(
        (first["shadow_price", "cap"] - 5).tolist()
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_week_with_every_feature_at_once(seed):
    features = ("ramp", "energy_budget", "contract", "curtail")
    market = random_market(seed, days=4, limits=True, features=features)
    results = run(
        Scenario(market=market, competition="cournot", strategies={"A": MultiStep(horizon=2)})
    )
    steepest = column(results, "thermal")["A"].diff().abs().max()
    assert steepest <= market.producers[0].ramp * (1 + 1e-9)
