"""A researcher's own rule or cost is followed by the loop, the planner and the cross-check."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import fsolve

from gridbid.data import InputError, Producer
from gridbid.formulations import Rule, cross_check
from gridbid.strategies import MultiStep, OneStep
from gridbid.studies import run

from markets import PROBLEMS, column, duopoly

DAY = "2024-01-04"


class BestResponse(Rule):
    def next_output(self, at):
        b, c = at.producer.linear_cost, at.producer.quadratic_cost
        return (at.residual.intercept - b) / (2 * at.residual.slope + c)


class BestSlope(Rule):
    def next_slope(self, at):
        return at.residual.slope + at.producer.quadratic_cost


class Saturating(Rule):
    def next_output(self, at):
        return 60 * at.residual.intercept / (1 + at.residual.intercept / 100)


class Cubic(Producer):
    def variable_cost(self, x):
        return super().variable_cost(x) + 1e-6 * x**3

    def marginal_cost(self, x):
        return super().marginal_cost(x) + 3e-6 * x**2


def with_cubic(scenario, name):
    plants = [
        Cubic(name=name, linear_cost=10, quadratic_cost=0.004) if p.name == name else p
        for p in scenario.market.producers
    ]
    return scenario.replace(market=scenario.market.replace(producers=plants))


def test_against_a_best_response_the_planner_leads_like_stackelberg():
    """Each MW today takes f / (2f + c) off the rival's output in the last round, and no more."""
    problem = replace(duopoly().problem("A", DAY), rules={"B": BestResponse()})
    problem = replace(problem, outlook=duopoly().market.outlook(DAY, 2))
    first = (90 - 0.01 * problem.last.thermal[0, 0]) / 0.024

    def conditions(x):
        second = (90 - 0.01 * x[0]) / 0.024
        lead = 0.01 * x[1] * 0.01 / 0.024
        return [90 - 0.01 * first - 0.024 * x[0] + lead, 90 - 0.01 * second - 0.024 * x[1]]

    for solver in ("ipopt", "riccati", "cvxpy"):
        assert problem.solve(solver).schedule[:, 0, 0] == approx(fsolve(conditions, [1e3, 1e3]))


@pytest.mark.parametrize(
    ("competition", "rule"), [("cournot", Saturating()), ("supply-function", BestSlope())]
)
def test_the_loop_does_what_the_planner_foresaw(competition, rule):
    scenario = duopoly(competition, days=4, strategies={"A": MultiStep(horizon=2), "B": rule})
    plan, results = scenario.problem("A", "2024-01-03").solve(), run(scenario)
    foreseen = plan.problem.simulate(plan.schedule)
    assert column(results, "bid")["B"][DAY].to_numpy() == approx(foreseen.bids[1, 1])
    assert plan.price == approx(foreseen.price[:, 0])
    assert foreseen.bids[1, 1] != approx(replace(plan.problem, rules={}).opening[1], rel=0.01)


def test_solvers_that_need_a_linear_rule_say_so():
    problem = replace(duopoly().problem("A", DAY), rules={"B": Saturating()})
    table = cross_check(problem, ["ipopt", "spsa", "riccati", "cvxpy"])
    assert table["status"].tolist() == ["local", "approximate", "not applicable", "not applicable"]
    assert table.loc["spsa", "gap"] < 1e-4
    assert "its rule is not linear" in table.loc["riccati", "note"]


def test_a_rule_for_the_other_game_is_refused():
    with pytest.raises(InputError, match=r"rules\.B: BestSlope is not a rule for cournot"):
        replace(duopoly().problem("A", DAY), rules={"B": BestSlope()})


@pytest.mark.parametrize("competition", PROBLEMS)
@pytest.mark.parametrize("strategy", [OneStep(), MultiStep(horizon=1)])
def test_a_cubic_cost_sets_the_bid_and_the_profit(competition, strategy):
    results = run(with_cubic(duopoly(competition, days=18, strategies={"A": strategy}), "A"))
    a, b = results.table.iloc[-2:].itertuples()
    slope = 0.01 if competition == "cournot" else 1 / (100 + 1 / b.bid)
    x = a.output
    assert a.price - slope * x == approx(10 + 0.004 * x + 3e-6 * x**2, rel=1e-4)
    assert a.profit == approx(a.price * x - 10 * x - 0.002 * x**2 - 1e-6 * x**3)


@pytest.mark.parametrize("competition", PROBLEMS)
@pytest.mark.parametrize("name", "AB")
def test_the_model_and_the_simulation_agree_on_a_cubic_cost(competition, name):
    problem = with_cubic(duopoly(competition), name).problem("A", DAY).of_periods(np.arange(2))
    table = cross_check(problem, ["ipopt", "spsa", "riccati"])
    assert table["status"].tolist() == ["local", "approximate", "not applicable"]
    assert table["gap"].max() < 1e-3
    plan = problem.solve()
    assert plan.objective == approx(problem.profit(plan.schedule).sum(), rel=1e-9)


@pytest.mark.parametrize(
    "at_least_zero",
    [lambda x: max(x, 0), lambda x: np.clip(x, 0, None), lambda x: np.sqrt(x * x)],
)
def test_a_rule_that_takes_only_numbers_is_named(at_least_zero, caplog):
    class Clipped(BestResponse):
        def next_output(self, at):
            return at_least_zero(super().next_output(at))

    problem = replace(duopoly("cournot").problem("A", DAY), rules={"B": Clipped()})
    with pytest.raises(InputError, match=r"^Clipped.next_output: fails .* use arithmetic"):
        problem.solve()
    assert not caplog.records


def test_the_advised_maximum_gives_the_plan_of_the_rule_without_it():
    class Clipped(BestResponse):
        def next_output(self, at):
            wanted = super().next_output(at)
            return (wanted + abs(wanted)) / 2

    problem = duopoly("cournot").problem("A", DAY)
    one, other = (replace(problem, rules={"B": r()}).solve() for r in (Clipped, BestResponse))
    assert one.objective == approx(other.objective, rel=1e-6)


def test_a_cost_that_takes_only_numbers_is_named():
    class Kinked(Producer):
        def variable_cost(self, x):
            return super().variable_cost(x) + 1e-3 * np.maximum(x - 500, 0) ** 2

        def marginal_cost(self, x):
            return super().marginal_cost(x) + 2e-3 * np.maximum(x - 500, 0)

    scenario = duopoly("cournot")
    plants = [Kinked(name="A", linear_cost=10), scenario.market.producers[1]]
    market = scenario.market.replace(producers=plants)
    with pytest.raises(InputError, match=r"Kinked.variable_cost: fails"):
        run(scenario.replace(market=market, strategies={"A": MultiStep()}))
