"""What a planner does when a problem has several optima, or IPOPT cannot finish."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from gridbid.clearing import clear_pool
from gridbid.data import Demand
from gridbid.formulations import Rule, SupplyFunctionProblem
from gridbid.solvers import Ipopt, SolveError

from markets import duopoly, hourly, random_problem


def one_chain(intercepts, a, b, last_slope, speed=None):
    demand = Demand(intercept=hourly(np.repeat(intercepts, 24)), slope=0.01)
    market, bids = duopoly(days=4, a=a, b=b, demand=demand).market, dict.fromkeys("AB", last_slope)
    return SupplyFunctionProblem(
        outlook=market.outlook("2024-01-02", horizon=3),
        producer="A",
        last=clear_pool(market.outlook("2024-01-01"), bids, competition="supply-function"),
        rules={"B": Rule(speed=speed)},
    ).of_periods(np.array([0]))


def before_a_peak():
    """The optimum next to the last bids earns 7% less than withholding at first."""
    costs = {"quadratic_cost": 0.008}
    return one_chain([80, 50, 110, 140], costs, costs, 0.013, speed=2e-9)


def best_on_a_grid(problem):
    grid = np.array(list(product([*np.geomspace(0.005, 0.05, 25), 1, 100], repeat=3))).T
    return problem.of_periods(np.zeros(grid.shape[1], int)).profit(grid).sum(axis=0).max()


def stall(monkeypatch, when):
    solve = Ipopt.solve

    def stalling(self, model, *, refine=False):
        if when(model, refine):
            raise SolveError("it stalled", "not converged")
        return solve(self, model, refine=refine)

    monkeypatch.setattr(Ipopt, "solve", stalling)


def test_the_planner_withholds_before_a_peak_to_make_its_rival_overshoot():
    plan, best = before_a_peak().solve(), best_on_a_grid(before_a_peak())
    assert best <= plan.objective < 1.01 * best
    assert (plan.status.optimum, plan.output[0].item() < 10) == ("local", True)


def test_better_bids_that_ipopt_cannot_refine_are_kept_as_approximate(monkeypatch):
    problem = before_a_peak()
    refined = problem.solve()
    stall(monkeypatch, lambda model, refine: refine)
    plan = problem.solve()
    assert plan.status.optimum == "approximate"
    assert plan.objective == approx(problem.profit(plan.schedule).sum(), rel=1e-12)
    assert plan.objective == approx(refined.objective, rel=1e-4)
    # The search knows nothing of changes to a model, so there its bids prove nothing.
    edited = problem.solve(model=problem.model())
    assert (edited.status.optimum, edited.objective < 0.95 * plan.objective) == ("local", True)


def test_a_day_that_stalls_is_planned_hour_by_hour(monkeypatch):
    problem = random_problem(3, "cournot", periods=4, limits=True)
    together = problem.solve()
    stall(monkeypatch, lambda model, refine: len(model.periods) > 1)
    plan = problem.solve()
    assert plan.schedule == approx(together.schedule, rel=1e-6)
    assert plan.objective == approx(together.objective, rel=1e-9)


def test_a_day_that_stalls_in_every_way_has_no_plan(monkeypatch):
    stall(monkeypatch, lambda model, refine: True)
    with pytest.raises(SolveError, match="A's plan for 2024-01-02: it stalled"):
        random_problem(3, "cournot", periods=4).solve()


def test_a_planner_that_sells_at_its_cost_reports_what_its_bids_earn():
    """It has sold too much forward, and holds the price where its model is 0.1% off."""
    plant = {"linear_cost": 25, "quadratic_cost": 0.003, "contract": 2000, "contract_price": 40}
    problem = one_chain([45, 80, 60, 70], plant, {"quadratic_cost": 0.002}, 0.003)
    plan = problem.solve()
    assert plan.objective == approx(problem.profit(plan.schedule).sum(), rel=1e-5)
