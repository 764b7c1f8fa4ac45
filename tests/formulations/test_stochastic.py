from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from gridbid.data import Imbalance, InputError
from gridbid.formulations import Risk, StochasticProblem, Uncertainty, cross_check
from gridbid.solvers import SolveError
from gridbid.strategies import MultiStep
from gridbid.studies import run

from markets import PROBLEMS, column, duopoly, random_problem

BOTH = pytest.mark.parametrize("competition", PROBLEMS)
NOISY = Uncertainty(scenarios=60, demand_error=0.06, wind_error=0.3)


def stochastic(competition, *, periods=2, seed=0, uncertainty=NOISY, **options):
    problem = random_problem(3, competition, periods=periods, producers=3, horizon=2)
    scenarios = uncertainty.sample(problem.outlook, seed)
    return StochasticProblem(problem=problem, scenarios=scenarios, **options)


def tail_mean(profits, tail=0.1):
    return np.sort(profits)[: round(tail * len(profits))].mean()


def test_without_aversion_the_cournot_bid_is_the_certainty_equivalent():
    # Every other scenario, so that their mean is not the forecast.
    whole = stochastic("cournot", periods=24)
    problem = replace(whole, scenarios=whole.scenarios[:30:2])
    rounds = [
        replace(
            now,
            intercept=np.mean([s.rounds[step].intercept for s in problem.scenarios], axis=0),
            wind=np.mean([s.rounds[step].wind for s in problem.scenarios], axis=0),
        )
        for step, now in enumerate(problem.outlook.rounds)
    ]
    certain = replace(problem.problem, outlook=replace(problem.outlook, rounds=tuple(rounds)))
    bids = problem.solve().bids.to_numpy()
    assert bids == approx(certain.solve("riccati").bids.to_numpy(), rel=1e-7)
    assert bids != approx(problem.problem.solve("riccati").bids.to_numpy(), rel=1e-3)


@BOTH
def test_one_certain_scenario_is_the_plain_problem(competition):
    problem = random_problem(1, competition, periods=4)
    plan = StochasticProblem(problem=problem, scenarios=[problem.outlook] * 2).solve()
    assert plan.objective == approx(problem.solve().objective, rel=1e-6)
    assert plan.output == approx(problem.solve().output, rel=1e-4)


@BOTH
@pytest.mark.parametrize("objective", ["cvar", "mean-variance"])
def test_aversion_trades_mean_for_safety_and_the_gain_holds_on_fresh_scenarios(
    competition, objective
):
    neutral = stochastic(competition)
    spread = neutral.profits(neutral.solve().bids).std()
    aversions = [0, 0.5, 0.95] if objective == "cvar" else [0, 0.08 / spread, 0.16 / spread]
    plans = [
        replace(neutral, risk=Risk(objective=objective, aversion=a)).solve() for a in aversions
    ]
    fresh = stochastic(competition, seed=1, uncertainty=NOISY.replace(scenarios=200))
    for problem in neutral, fresh:
        profits = [problem.profits(plan.bids).to_numpy() for plan in plans]
        safety = [tail_mean(p) if objective == "cvar" else -p.var() for p in profits]
        assert safety[0] < safety[1] < safety[2]
        assert profits[0].mean() > profits[1].mean() > profits[2].mean()


@BOTH
def test_the_objective_is_the_stated_measure_of_the_scenarios_profits(competition):
    problem = stochastic(competition, risk=Risk(objective="cvar", aversion=0.6, tail=0.2))
    plan = problem.solve()
    profits = problem.profits(plan.bids).to_numpy()
    assert plan.objective == approx(0.4 * profits.mean() + 0.6 * tail_mean(profits, 0.2), rel=1e-6)
    for factor in (0.98, 1.02):
        other = problem.profits(factor * plan.bids).to_numpy()
        assert 0.4 * other.mean() + 0.6 * tail_mean(other, 0.2) < plan.objective


@BOTH
@pytest.mark.parametrize("pricing", [None, "one-price", "two-price"])
def test_a_scenarios_profit_is_what_the_loop_would_settle(competition, pricing):
    imbalance = pricing and Imbalance(pricing=pricing, premium=3, slope=0.01)
    plant = {"wind": 200, "wind_forecast": 900, "max_output": 3300}
    strategies = {"A": MultiStep(horizon=1)}
    scenario = duopoly(competition, days=2, a=plant, strategies=strategies, imbalance=imbalance)
    results, problem = run(scenario), scenario.problem("A", "2024-01-02")
    actual = replace(problem.outlook, rounds=(scenario.market.timeline.actual.take(slice(24, 48)),))
    over_one = StochasticProblem(
        problem=problem, scenarios=[actual], imbalance=imbalance, premium=3
    )
    profit = over_one.profits(column(results, "bid")[["A"]]).item()
    assert profit == approx(results.summary["producers"]["A"]["daily_profit"], rel=1e-6)


@BOTH
@pytest.mark.parametrize(
    "plant", [{}, {"max_output": 2900}, {"ramp": 30}, {"wind": 7000, "curtail": True}]
)
def test_it_plays_in_the_loop_within_limits_and_repeats_with_its_seed(competition, plant):
    risk = Risk(objective="cvar", aversion=0.5, tail=0.25)
    strategy = MultiStep(horizon=2, risk=risk, uncertainty=Uncertainty(scenarios=4))
    scenario = duopoly(competition, days=3, a={"wind": 400} | plant, strategies={"A": strategy})
    results = run(scenario)
    assert results.solves["optimum"].tolist() == ["local"] * 2
    thermal = column(results, "thermal")["A"]
    assert thermal.between(0, plant.get("max_output", np.inf)).all()
    assert thermal.diff().abs().max() <= plant.get("ramp", np.inf) + 1e-9
    if not plant:
        assert run(scenario).table.equals(results.table)
        assert not run(scenario.replace(seed=1)).table.equals(results.table)


def test_scenarios_have_the_stated_mean_spread_and_correlation():
    outlook = duopoly(a={"wind": 1000}, b={"wind": 500}).market.outlook("2024-01-02", 2)
    drawn = Uncertainty(scenarios=2001, wind_error=0.1, correlation=0.4).sample(outlook)
    wind = np.array([scenario.stacked("wind") for scenario in drawn])
    assert wind.mean(axis=0) == approx(outlook.stacked("wind"))
    assert wind[:, :, 0].std(axis=(0, 2)) == approx([100, 100 * 2**0.5], rel=0.05)
    assert np.corrcoef(wind[:, 0, 0].ravel(), wind[:, 0, 1].ravel())[0, 1] == approx(0.4, abs=0.05)
    assert np.corrcoef(wind[:, 0, 0, 0], wind[:, 0, 0, 8])[0, 1] == approx(1 / np.e, abs=0.08)


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="aversion: is a weight"):
        Risk(objective="cvar", aversion=2)
    with pytest.raises(InputError, match="aversion: needs objective"):
        Risk(aversion=1)
    with pytest.raises(InputError, match="scenarios: give one or more"):
        replace(stochastic("cournot"), scenarios=[])
    with pytest.raises(InputError, match=r"bids: .*\(1, 2\)"):
        stochastic("cournot").profits([1, 2, 3])
    with pytest.raises(SolveError, match="only the bundled IPOPT"):
        run(duopoly(strategies={"A": MultiStep(risk=Risk())}), "riccati")


def with_a_slack_constraint(problem, name):
    def block(model, outlook):
        setattr(model, name, pyo.Constraint(expr=model.output[0, 0] <= 1e6))

    return replace(problem, problem=replace(problem.problem, constraints=[block]))


@BOTH
def test_the_name_of_a_users_constraint_changes_no_plan(competition):
    problem = stochastic(competition, uncertainty=Uncertainty(scenarios=2))
    usual = problem.solve()
    for name in "line", "total_profit":
        named = with_a_slack_constraint(problem, name)
        assert named.solve().schedule == approx(usual.schedule, rel=1e-5)
        assert named.profits(usual.bids).mean() == approx(usual.objective)
    with pytest.raises(InputError, match="`shared` lists"):
        with_a_slack_constraint(problem, "shared").solve()


def test_the_cross_check_takes_it_too():
    table = cross_check(stochastic("cournot"), ["ipopt", "riccati"])
    assert table["status"].tolist() == ["local", "not applicable"]
