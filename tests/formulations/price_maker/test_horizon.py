"""Planning over a horizon on a network, and the global check of a pool's plan."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from gridbid.data import Demand, InputError, Market, Producer
from gridbid.data.grid import Line, Link, Network
from gridbid.formulations import Rule, cross_check
from gridbid.formulations.planning.price_maker.over_horizon import HorizonBidder
from gridbid.solvers import SolveError
from gridbid.strategies import MultiStep, Naive
from gridbid.studies import Scenario, run

from markets import duopoly

approx = pytest.approx
BOTH = pytest.mark.parametrize("competition", ["cournot", "supply-function"])
TIMES = pd.date_range("2024-01-01", periods=3 * 24, freq="h", tz="UTC")
INTERCEPT = pd.Series(100 + 20 * np.sin(np.arange(len(TIMES)) / 3.7), TIMES)
FEATURES = {
    "limits": {"max_output": 230, "min_output": 150},
    "wind and contract": {"wind": 60, "curtail": True, "contract": 100, "contract_price": 40},
    "ramp": {"ramp": 25},
    "budget": {"energy_budget": 5000},
    "owner": {"owner": "B"},
}


def market(rating, **of_first):
    lines = [Line(from_bus=a, to_bus=b, reactance=0.1) for a, b in [(1, 2), (2, 3)]]
    lines.append(Line(from_bus=1, to_bus=3, reactance=0.1, rating=rating or 0))
    return Market(
        network=rating and Network(buses=[1, 2, 3], lines=lines),
        demand=Demand(intercept=INTERCEPT, slope=0.1, shares={1: 1, 2: 2, 3: 5}),
        producers=[
            Producer(name="A", bus=1, linear_cost=10, quadratic_cost=0.03, **of_first),
            Producer(name="B", bus=2, linear_cost=15, quadratic_cost=0.05),
            Producer(name="C", bus=3, linear_cost=20, quadratic_cost=0.04, wind=30),
        ],
        day_types="single",
    )


def problem_of(market, competition, firm, horizon, periods):
    """The second day's problem, cut down to a few periods."""
    strategies = dict.fromkeys(
        [p.name for p in market.producers if p.firm == firm], MultiStep(horizon=horizon)
    )
    scenario = Scenario(market=market, competition=competition, strategies=strategies)
    whole = scenario.problem(firm, "2024-01-02")
    rounds = tuple(now.take(periods) for now in whole.outlook.rounds)
    outlook = replace(whole.outlook, rounds=rounds, times=whole.outlook.times[periods])
    return replace(whole, outlook=outlook, last=whole.last.take(periods))


@BOTH
def test_a_planner_on_a_grid_that_never_congests_bids_as_in_a_pool(competition):
    grid, pool = (
        run(Scenario(market=market(rating), competition=competition, strategies={"A": MultiStep()}))
        for rating in (5000, None)
    )
    for column in ("bid", "output", "price", "profit"):
        assert grid.table[column].to_numpy() == approx(pool.table[column], rel=1e-4)


@BOTH
@pytest.mark.parametrize("feature", FEATURES)
def test_the_network_model_alone_agrees_with_the_pools(competition, feature, monkeypatch):
    # One case has several optima. It starts from the pool's plan, which the model must then keep.
    if (competition, feature) != ("supply-function", "ramp"):
        monkeypatch.setattr(HorizonBidder, "other_starts", lambda self: [])
    plant = FEATURES[feature]
    periods = np.arange(24 if feature == "budget" else 2)
    grid, pool = (
        problem_of(market(rating, **plant), competition, "B", 2, periods).solve()
        for rating in (5000, None)
    )
    assert grid.status.optimum == "local"
    assert grid.objective == approx(pool.objective, rel=1e-5)
    assert grid.output == approx(pool.output, rel=1e-3)


@BOTH
def test_on_a_congested_grid_no_search_of_two_rounds_beats_the_plan(competition):
    problem = problem_of(market(60), competition, "C", 2, np.array([5]))
    plan = problem.solve()
    assert plan.cleared.congested.any(axis=1).all()
    assert plan.status.optimum == "local"
    assert plan.objective == approx(problem.profit(plan.schedule).sum())
    factors = np.array(list(itertools.product(np.geomspace(0.4, 2.5, 21), repeat=2))).T
    wide = problem.of_periods(np.zeros(factors.shape[1], int))
    best = wide.profit(plan.schedule[:, 0] * factors).sum(axis=0).max()
    assert best == approx(plan.objective, rel=1e-5)


def test_a_bound_is_global_only_if_it_does_not_rest_on_how_rivals_read_congestion():
    for horizon, optimum in (1, "global"), (2, "local"):
        plan = problem_of(market(60), "cournot", "C", horizon, np.array([5])).solve("scip")
        assert plan.certificate.gap < 1e-4
        assert (plan.status.optimum, plan.certificate.conditional) == (optimum, horizon > 1)


@BOTH
def test_it_plans_in_zones_beside_a_bus_that_nobody_uses(competition):
    """The link brings 100 MW to C's zone, where it then faces price = intercept - 0.16 * load."""
    lines, links = (
        [Line(from_bus=1, to_bus=2, reactance=1)],
        [Link(from_bus=2, to_bus=3, capacity=100)],
    )
    zones = market(60).replace(network=Network(buses=[1, 2, 3, 4], lines=lines, links=links))
    problem = problem_of(zones, competition, "C", 1, np.array([5]))
    intercept = problem.outlook.rounds[0].intercept.item()
    thermal = (intercept - 0.16 * (100 + 2 * 30) - 20) / (2 * 0.16 + 0.04)
    assert problem.solve().output.item() == approx(thermal + 30, rel=1e-4)


def test_a_users_block_is_built_once_and_binds_every_day():
    built = []

    def cap(model, outlook):
        built.append(outlook)
        model.cap = pyo.Constraint(model.steps, rule=lambda m, s: sum(m.output[s, :]) <= 2400)

    strategies = {"C": MultiStep(horizon=1, constraints=[cap])}
    results = run(Scenario(market=market(60), competition="cournot", strategies=strategies))
    thermal = results.table.query("producer == 'C'")["thermal"].to_numpy().reshape(2, 24)
    assert thermal.sum(axis=1) == approx([2400, 2400], rel=1e-5)
    assert results.binding["constraint"].tolist() == ["cap", "cap"]
    assert len(built) == 1


def test_cross_check_gives_a_row_for_each_solver():
    problem = problem_of(market(60), "cournot", "C", 1, np.array([5]))
    table = cross_check(problem).drop("ipopt-executable", errors="ignore")
    solved = {"ipopt": "local", "scip": "global"}
    refused = dict.fromkeys(["riccati", "cvxpy", "spsa"], "not applicable")
    assert table["status"].to_dict() == solved | refused
    assert table["gap"].max() < 1e-5
    assert problem.solve().status.optimum == "global"
    with pytest.raises(InputError, match="unknown solver"):
        cross_check(problem, ["ipot"])


class BestResponse(Rule):
    def next_output(self, at):
        b, c = at.producer.linear_cost, at.producer.quadratic_cost
        return (at.residual.intercept - b) / (2 * at.residual.slope + c)


class Cubic(Producer):
    def variable_cost(self, thermal):
        return super().variable_cost(thermal) + 1e-4 * thermal**3

    def marginal_cost(self, thermal):
        return super().marginal_cost(thermal) + 3e-4 * thermal**2


@pytest.mark.parametrize(
    ("competition", "feature"),
    [
        *itertools.product(["cournot", "supply-function"], ["owner", "wind and contract", "cubic"]),
        ("cournot", "own rule"),
        ("cournot", "cut"),
        ("cournot", "wind unpaid"),
    ],
)
def test_a_simulated_path_meets_every_equation_of_the_model(competition, feature):
    """The rules and the clearing in numbers against the same in symbols, under congestion."""
    grid = market(60, **FEATURES.get(feature, {}))
    if feature == "cubic":
        grid = grid.replace(producers=[Cubic(**dict(plant)) for plant in grid.producers])
    problem = problem_of(grid, competition, "C", 3, np.array([5, 17]))
    if feature == "own rule":
        problem = replace(problem, rules={"A": BestResponse()})
    if feature == "cut":
        glut = replace(problem.last, bids=problem.last.bids * [[60], [1], [0.2]])
        problem = replace(problem, last=glut, rules={"A": Rule(kind="naive")})
        assert problem.model().thermal_cut[0, "A", 0]() > 100
    problem = replace(problem, wind_revenue=feature != "wind unpaid")
    model, bids = problem.model(), problem.last.bids[2]
    assert problem.last.congested.any()
    for row in model.component_data_objects(pyo.Constraint):
        assert row.slack() > -2e-3, row.name
    assert model.total_profit() == approx(problem.profit([bids] * 3).sum(), rel=1e-4)


def test_splitting_a_rival_into_units_changes_no_plan():
    whole = market(60)
    halves = [whole.producers[0].replace(name=n, owner="A", quadratic_cost=0.06) for n in "XY"]
    split = whole.replace(producers=[*halves, *whole.producers[1:]])
    one, two = (problem_of(m, "cournot", "C", 2, np.array([5])).solve() for m in (whole, split))
    assert two.objective == approx(one.objective, rel=1e-6)


@BOTH
def test_it_prints_on_a_page(competition):
    grid = market(60, ramp=25, **FEATURES["wind and contract"])
    page = str(problem_of(grid, competition, "C", 3, np.array([5, 6])))
    assert len(page.splitlines()) <= 70
    assert max(map(len, page.splitlines())) <= 140
    assert "reaction[s,j,t]" in page
    assert "stationarity[" in page


def test_a_planner_that_fixed_load_depends_on_needs_a_price_cap():
    pocket = market(60).replace(demand=Demand(bus=3, fixed=400), days=2)
    strategies = {"A": Naive(), "B": Naive(), "C": MultiStep(horizon=1)}
    scenario = Scenario(market=pocket, competition="supply-function", strategies=strategies)
    with pytest.raises(SolveError, match=r"C's plan for 2024-01-02.*set shedding_price"):
        run(scenario)
    results = run(scenario.replace(market=pocket.replace(shedding_price=300)), "scip")
    # With B alone sending, 180 MW reach bus 3. Wind brings 30, and C sells the rest at the cap.
    assert results.summary["producers"]["C"]["mean_output"] == approx(220, rel=1e-3)
    assert results.summary["buses"]["3"]["mean_price"] == approx(300, rel=1e-3)
    assert results.solves["gap"].item() < 1e-4
    with pytest.raises(InputError, match="'spsa' does not plan on a network"):
        run(scenario, "spsa")


@pytest.mark.parametrize("plant", [{}, FEATURES["limits"]])
def test_a_pools_plan_is_certified_and_brute_force_agrees(plant):
    pool = market(None, **plant)
    pool = pool.replace(producers=pool.producers[:2])
    problem = problem_of(pool, "supply-function", "B", 2, np.array([0, 12]))
    plan = problem.solve("scip")
    assert plan.status.optimum == "global"
    slopes = np.array(list(itertools.product(np.geomspace(0.02, 2, 150), repeat=2))).T
    best = sum(
        problem.of_periods(np.full(slopes.shape[1], chain)).profit(slopes).sum(axis=0).max()
        for chain in range(2)
    )
    assert 0.995 * plan.certificate.bound < best <= plan.certificate.bound


def tax_in_the_profit(model, outlook):
    for index, profit in model.profit.items():
        profit.expr -= 2 * model.output[index]


def tax_in_another_objective(model, outlook):
    model.total_profit.deactivate()
    taxed = model.total_profit.expr - 2 * sum(model.output.values())
    model.taxed = pyo.Objective(expr=taxed, sense=pyo.maximize)


@pytest.mark.parametrize("tax", [tax_in_the_profit, tax_in_another_objective])
def test_a_pools_certified_plan_counts_a_users_terms(tax):
    problem = problem_of(market(None), "supply-function", "B", 1, np.array([0]))
    taxed = replace(problem, constraints=[tax])
    plan = taxed.solve("scip")
    assert plan.objective == approx(taxed.solve().objective)
    assert plan.status.optimum == "global"


def test_a_check_that_runs_out_of_time_claims_no_global_optimum():
    problem = problem_of(market(None), "supply-function", "B", 3, np.array([0]))
    model = problem.model()
    plan = problem.solve("scip", model=model, time_limit=0.5)
    assert (plan.status.optimum, plan.certificate.finished) == ("local", False)
    assert plan.certificate.gap > 1e-4
    assert model.price[0, 0].bounds == (None, None)


def test_a_pools_run_reports_scips_bounds_for_supply_functions_only():
    settings = {"days": 2, "strategies": {"A": MultiStep(horizon=1)}}
    solve = run(duopoly("supply-function", **settings), "scip").solves.iloc[0]
    assert solve["optimum"] == "global"
    assert solve["bound"] == approx(solve["objective"], rel=1e-4)
    with pytest.raises(InputError, match="scip does not apply to cournot"):
        run(duopoly(**settings), "scip")
    with pytest.raises(InputError, match="time_limit: is for scip"):
        duopoly(**settings).problem("A", "2024-01-02").solve(time_limit=5)
