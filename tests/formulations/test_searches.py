"""The searches that give IPOPT its start under limits, against brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

from gridbid.formulations.planning.best_reply import best_reply
from gridbid.formulations.planning.ramp_search import best_path
from gridbid.solvers import Ipopt, SolveError
from gridbid.solvers.bridge.active_set import ActiveSet

from markets import random_problem


@pytest.mark.parametrize("seed", range(8))
def test_the_last_rounds_closed_form_is_the_best_of_all_slopes(seed):
    options = {"limits": True, "features": ["contract"] * (seed % 2), "periods": 6}
    problem = random_problem(seed, "supply-function", horizon=1, **options)
    problem = replace(problem, wind_revenue=seed % 4 < 2)
    profit, _, _ = best_reply(problem, problem.outlook.rounds[0], problem.opening)
    slopes = problem.outlook.producers[0].quadratic_cost * np.geomspace(0.01, 1e6, 6000)
    tried = problem.of_periods(np.arange(6).repeat(len(slopes))).profit(np.tile(slopes, 6)[None])
    best = tried.reshape(6, -1).max(axis=1)
    assert (profit >= best - 1e-9 * abs(best)).all()
    assert profit == approx(best, rel=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_under_ramps_no_combination_of_slopes_beats_the_plan(seed):
    options = {"limits": True, "features": ["ramp"], "producers": 3}
    problem = random_problem(seed, "supply-function", horizon=2, periods=2, **options)
    plan = problem.solve()
    assert plan.objective == approx(problem.profit(plan.schedule).sum(), rel=1e-7)
    assert plan.objective >= problem.profit(best_path(problem)).sum() * (1 - 1e-9)
    slopes = problem.outlook.producers[0].quadratic_cost * np.array([0.02, 1, 2, 1e3])
    best = max(problem.profit(np.reshape(bids, (2, 2))).sum() for bids in product(slopes, repeat=4))
    assert best <= plan.objective * (1 + 1e-7)


def test_the_scout_and_ipopt_alone_walk_to_the_same_plan(monkeypatch):
    options = {"limits": True, "features": ["ramp"], "producers": 3}
    problem = random_problem(2, "supply-function", horizon=2, periods=8, **options)
    scouted = problem.solve()
    monkeypatch.setattr(ActiveSet, "solve", lambda *arguments: None)
    alone = problem.solve()
    assert scouted.objective == approx(alone.objective, rel=1e-6)
    assert scouted.status.iterations < alone.status.iterations


def test_a_search_that_ipopt_cannot_refine_is_not_called_an_optimum(monkeypatch):
    problem = random_problem(1, "supply-function", periods=3, limits=True)
    refined = problem.solve()

    def stalling(self, model, *, refine=False):
        raise SolveError("it stalled", "not converged")

    monkeypatch.setattr(Ipopt, "solve", stalling)
    plan = problem.solve()
    assert (plan.status.solver, plan.status.optimum) == ("search", "approximate")
    assert plan.objective == approx(problem.profit(plan.schedule).sum(), rel=1e-12)
    assert plan.objective == approx(refined.objective, rel=1e-3)
