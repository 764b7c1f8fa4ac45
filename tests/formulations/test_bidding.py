import io
from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import minimize

from gridbid.clearing import clear_pool
from gridbid.data import Demand, InputError, Market, Producer
from gridbid.formulations import CournotProblem, Rule, cross_check
from gridbid.formulations.models.price_response import is_concave
from gridbid.formulations.models.situation import last_bids
from gridbid.formulations.planning.scaling import typical_sizes
from gridbid.formulations.planning.search import UnitCube
from gridbid.solvers import SolveError, Spsa

import oracle
from markets import PROBLEMS, duopoly, random_problem

BOTH = pytest.mark.parametrize("competition", PROBLEMS)


def with_speeds(problem):
    """The oracle has no default speed."""
    rules = {n: Rule(kind="naive") if r.speed is None else r for n, r in problem.rules.items()}
    return replace(problem, rules=rules)


@pytest.mark.parametrize("seed", range(12))
def test_ipopt_riccati_and_cvxpy_agree(seed):
    features = [(), ("contract",)][seed % 2]
    problem = random_problem(seed, "cournot", horizon=1 + seed % 5, periods=6, features=features)
    ipopt, *others = (problem.solve(solver) for solver in ("ipopt", "riccati", "cvxpy"))
    for plan in others:
        assert plan.schedule == approx(ipopt.schedule, rel=1e-6)
        assert plan.objective == approx(ipopt.objective, rel=1e-9)


@BOTH
@pytest.mark.parametrize("seed", range(5))
def test_the_plan_is_what_an_independent_optimiser_finds(seed, competition):
    problem = with_speeds(
        random_problem(seed, competition, periods=1, limits=competition == "cournot")
    )
    plan, start = problem.solve(), last_bids(problem)[:, 0, 0]
    earned = oracle.horizon_profit(problem, 0, plan.schedule[:, 0, 0])
    assert plan.objective == approx(earned, rel=1e-7)
    found = minimize(
        lambda x: -oracle.horizon_profit(problem, 0, start * np.exp(x)) / earned,
        np.zeros(3),
        method="Nelder-Mead",
        options={"xatol": 1e-5, "fatol": 1e-9},
    )
    assert -found.fun <= 1 + 1e-7
    if competition == "supply-function":
        assert plan.schedule[:, 0, 0] == approx(start * np.exp(found.x), rel=1e-3)


@pytest.mark.parametrize(
    ("competition", "limits", "seed"),
    [
        *product(["supply-function"], [False, True], [0, 1, 2, 4, 5, 6]),
        *product(["supply-function"], [True], [11, 16, 31, 53]),  # these have several optima
        *product(["cournot"], [True], range(3)),
    ],
)
def test_no_grid_or_multi_start_search_beats_the_plan(competition, limits, seed):
    problem = random_problem(seed, competition, limits=limits)
    plan, cube = problem.solve(), UnitCube(problem, last_bids(problem))
    earned = problem.profit(plan.schedule).sum(axis=0)
    assert plan.objective == approx(earned.sum(), rel=1e-6)

    axis, random = np.linspace(0, 1, 11), np.random.default_rng(seed)
    grid = np.array(list(product(axis, repeat=3)))[..., None].repeat(24, axis=2)
    values = cube.profit(grid)
    starts = np.argsort(-values, axis=0)[:40]
    points, values = (
        np.take_along_axis(grid, starts[:, None], 0),
        np.take_along_axis(values, starts, 0),
    )
    for radius in np.geomspace(0.1, 1e-3, 40):
        trials = np.clip(points + radius * random.standard_normal(points.shape), 0, 1)
        found = cube.profit(trials)
        points, values = (
            np.where((found > values)[:, None], trials, points),
            np.maximum(found, values),
        )
    assert (values.max(axis=0) <= earned + 1e-6 * typical_sizes(problem).profit).all()


@BOTH
def test_spsa_comes_within_a_thousandth(competition):
    problem = random_problem(1, competition)
    plan = problem.solve("spsa")
    assert plan.objective == approx(problem.solve().objective, rel=1e-3)
    assert plan.status.optimum == "approximate"


def test_the_planner_foresees_a_rivals_limit():
    """Held at 1000 MW, the rival leaves a monopoly over the rest."""
    problem = duopoly(b={"max_output": 1000}).problem("A", "2024-01-05")
    assert problem.solve().schedule == approx((100 - 10 - 10) / (0.02 + 0.004))


def test_the_planner_foresees_the_cap_on_a_step():
    scenario = duopoly("supply-function")
    last = clear_pool(
        scenario.market.outlook("2024-01-01"),
        {"A": 0.004, "B": 0.004},
        competition="supply-function",
    )
    problem = replace(scenario.problem("A", "2024-01-02"), last=last, rules={"B": Rule(speed=1e-8)})
    model = problem.model()
    plan = problem.solve(model=model)
    slopes = [
        0.004,
        model.first_rival_slope["B", 0](),
        *(model.rival_slope[s, "B", 0]() for s in (1, 2)),
    ]
    assert np.abs(np.diff(slopes)).max() == approx(0.004)
    assert plan.objective == approx(24 * oracle.horizon_profit(problem, 0, plan.schedule[:, 0, 0]))


@pytest.mark.parametrize("solver", ["ipopt", "riccati", "cvxpy", "spsa"])
def test_a_problem_that_is_not_concave_is_detected(solver):
    plants = [Producer(name=name, linear_cost=1.5, quadratic_cost=1e-4) for name in "AB"]
    market = Market(demand=Demand(intercept=54, slope=1 / 1505.6), producers=plants)
    last = clear_pool(market.outlook("2024-01-01"), {"A": 2e4, "B": 2e4}, competition="cournot")

    def problem(horizon):
        outlook = market.outlook("2024-01-02", horizon)
        return CournotProblem(
            outlook=outlook, producer="A", last=last, rules={"B": Rule(speed=1500)}
        )

    assert is_concave(problem(3)).all()
    with pytest.raises(SolveError, match=r"2024-01-02, period 0 \(00:00\).*not concave") as failure:
        problem(10).solve(solver)
    assert failure.value.reason == "unbounded"


@BOTH
def test_a_model_can_be_printed_changed_and_solved(competition):
    problem = duopoly(competition).problem("A", "2024-01-05")
    model, text = problem.model(), io.StringIO()
    model.pprint(ostream=text)
    assert all(name in text.getvalue() for name in ("reaction", "price", "total_profit"))
    model.cap = pyo.Constraint(expr=model.output[0, 5] <= 1000)
    model.output[0, 6].fix(900)
    plan = problem.solve(model=model)
    assert plan.output[0, 0, 5:7] == approx([1000, 900])
    assert plan.objective == approx(problem.profit(plan.schedule).sum())
    assert plan.binding[["constraint", "index"]].to_numpy().tolist() == [["cap", ()]]
    with pytest.raises(SolveError, match="only IPOPT and SCIP read"):
        problem.solve("spsa", model=model)


@BOTH
def test_an_infeasible_model_names_the_day_and_period(competition):
    problem = duopoly(competition, a={"max_output": 3000}).problem("A", "2024-01-05")
    model = problem.model()
    model.must_run = pyo.Constraint(expr=model.output[0, 7] >= 4000)
    with pytest.raises(SolveError, match=r"A's plan for 2024-01-05, period 7 \(07:00\).*must_run"):
        problem.solve(model=model)


def test_a_convex_model_takes_a_users_constraint():
    model = duopoly().problem("A", "2024-01-05").convex_model()
    model.add("outage", model.output[0, 5] <= 2500)
    assert model.solve().output[0, 0, 5] == approx(2500)


def test_the_cross_check_compares_solvers_and_says_which_do_not_apply():
    table = cross_check(duopoly().problem("A", "2024-01-05"), ["ipopt", "riccati", "cvxpy", Spsa()])
    assert table["gap"].between(0, 1e-6).all()
    assert table["bid_gap"].max() < 1e-3
    assert table.loc["riccati", "bids"].shape == (24,)
    assert (table["seconds"] > 0).all()

    limited = cross_check(duopoly(a={"max_output": 2000}).problem("A", "2024-01-05"))
    assert limited.loc["riccati", "status"] == "not applicable"
    assert "a limit of the planner binds" in limited.loc["riccati", "note"]
    assert limited.loc["cvxpy", "bids"] == approx(2000)

    lines = cross_check(duopoly("supply-function").problem("A", "2024-01-05"))
    assert lines.loc[["riccati", "cvxpy"], "status"].eq("not applicable").all()
    assert lines.loc[["ipopt", "spsa"], "status"].tolist() == ["local", "approximate"]


def test_solvers_without_rivals_limits_say_when_one_binds():
    problem = duopoly(b={"max_output": 1000}).problem("A", "2024-01-05")
    for solver in ("riccati", "cvxpy"):
        with pytest.raises(SolveError, match="a limit of a rival binds"):
            problem.solve(solver)


@BOTH
def test_a_monopolist_plans_the_monopoly_output(competition):
    producers = [Producer(name="A", linear_cost=10, quadratic_cost=0.004)]
    market = Market(demand=Demand(intercept=100, slope=0.01), producers=producers)
    last = clear_pool(market.outlook("2024-01-01"), {"A": 0.01}, competition=competition)
    problem = PROBLEMS[competition](
        outlook=market.outlook("2024-01-02", 2), producer="A", last=last
    )
    assert problem.solve().table["output"].to_numpy() == approx(90 / 0.024)


def test_a_price_below_cost_leaves_the_planner_idle():
    scenario = duopoly("supply-function", a={"linear_cost": 80})
    plan = scenario.problem("A", "2024-01-05").solve()
    assert plan.output == approx(0, abs=1e-3)
    assert plan.schedule == approx(0.004)


def test_unknown_names_are_refused():
    problem = duopoly().problem("A", "2024-01-05")
    with pytest.raises(InputError, match="did you mean 'riccati'"):
        problem.solve("ricatti")
    with pytest.raises(InputError, match="unknown producer 'Z'"):
        replace(problem, rules={"Z": Rule()})
