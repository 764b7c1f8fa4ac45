import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from gridbid.clearing import PoolModel, clear_pool
from gridbid.data import Demand, InputError, Market, Producer
from gridbid.solvers import SolveError
from gridbid.solvers.convex.continuous import solve_convex

import oracle
from markets import hourly, random_market

DAY = "2024-01-01"


def random_bids(market, competition, seed):
    random, now = np.random.default_rng(seed), market.outlook(DAY).rounds[0]
    share = 60 / now.slope.mean() / len(market.producers)
    scales = {
        p.name: share if competition == "cournot" else p.quadratic_cost for p in market.producers
    }
    return {name: scale * random.uniform(0.1, 4, 24) for name, scale in scales.items()}


def outlook_of(*plants, intercept=100.0, slope=1.0):
    producers = [Producer(name="ABC"[i], **plant) for i, plant in enumerate(plants)]
    demand = Demand(intercept=intercept, slope=slope)
    return Market(demand=demand, producers=producers).outlook(DAY)


@pytest.mark.parametrize("competition", ["cournot", "supply-function"])
@pytest.mark.parametrize("features", [(), ("curtail",)])
@pytest.mark.parametrize("seed", range(8))
def test_the_closed_form_is_the_declared_models_optimum(seed, features, competition):
    market = random_market(seed, limits=True, features=features, producers=5)
    outlook, bids = market.outlook(DAY), random_bids(market, competition, seed)
    cleared = clear_pool(outlook, bids, competition=competition)
    solved = PoolModel(outlook, bids, competition=competition).solve()
    assert cleared.price[0] == approx(solved["price"], abs=1e-4)
    size = cleared.output.max()
    assert cleared.output.sum(axis=0) == approx(solved["output"].sum(axis=1), abs=1e-5 * size)
    priced = np.abs(cleared.price[0]) > 1e-6  # at zero, any sharing of curtailment is optimal
    assert cleared.output.T[priced] == approx(solved["output"].to_numpy()[priced], abs=1e-5 * size)


def test_upper_and_lower_limits_that_bind_together():
    # Unlimited, the price is 40: A is above its maximum and B below its minimum. Holding both
    # would be wrong, for once A is held the price rises and B leaves its minimum.
    outlook = outlook_of({"max_output": 5}, {"min_output": 25})
    cleared = clear_pool(outlook, {"A": 1, "B": 2}, competition="supply-function")
    price, outputs = oracle.clear_lines(outlook.producers, 100, 1, [1, 2], [0, 0])
    assert cleared.price[0] == approx(price) == approx(190 / 3)
    assert cleared.thermal[:, 0] == approx(outputs)
    assert cleared.responsiveness[:, 0] == approx([0, 0.5])


def test_wind_that_may_be_curtailed_keeps_the_price_from_going_negative():
    def cleared(*plants):
        return clear_pool(outlook_of(*plants), {"A": 1, "B": 1}, competition="supply-function")

    assert cleared({"wind": 90}, {"wind": 30}).price[0] == approx(-20)
    shared = cleared({"wind": 90, "curtail": True}, {"wind": 30, "curtail": True})
    assert (shared.price[0, 0], *shared.curtailed[:, 0]) == approx([0, 15, 5])
    too_little = cleared({"wind": 115}, {"wind": 5, "curtail": True})
    assert (too_little.price[0, 0], too_little.curtailed[1, 0]) == approx([-15, 5])


def test_a_users_constraint_moves_the_models_price():
    model = PoolModel(outlook_of({}, {}), {"A": 1, "B": 1}, competition="supply-function")
    model.add("cap", model.thermal[0] <= 10)
    assert model.solve()["price"].to_numpy() == approx(45)


@pytest.mark.parametrize(("competition", "bid"), [("cournot", 60), ("supply-function", 0.1)])
def test_ramps_start_from_the_output_before_midnight(competition, bid):
    outlook = outlook_of({"ramp": 7})
    cleared = clear_pool(outlook, {"A": bid}, competition=competition, before_midnight={"A": 10})
    assert cleared.thermal[0, :4] == approx([17, 24, 31, 38])
    assert cleared.price[0, :2] == approx([83, 76])


def test_water_values_match_a_joint_clearing():
    intercept = 100 + 40 * np.sin(np.arange(24.0))
    plants = {"energy_budget": 300, "max_output": 20}, {"energy_budget": 200}, {"linear_cost": 20}
    outlook = outlook_of(*plants, intercept=hourly(intercept))
    cleared = clear_pool(outlook, dict.fromkeys("ABC", 0.5), competition="supply-function")
    x = cp.Variable((3, 24), nonneg=True)
    load = cp.sum(x, axis=0)
    welfare = (
        intercept @ load - cp.sum_squares(load) / 2 - cp.sum_squares(x) / 4 - 20 * cp.sum(x[2])
    )
    limits = [cp.sum(x[0]) <= 300, cp.sum(x[1]) <= 200, x[0] <= 20]
    solve_convex(cp.Problem(cp.Maximize(welfare), limits))
    assert cleared.thermal == approx(x.value, abs=2e-3)
    assert cleared.restraint[:2, 0] == approx([row.dual_value for row in limits[:2]], rel=1e-4)


def test_a_budget_below_the_minimum_output_is_infeasible():
    outlook = outlook_of({"min_output": 10, "energy_budget": 200})
    with pytest.raises(SolveError, match=r"A cannot produce less than 240\.0 MWh"):
        clear_pool(outlook, {"A": 20}, competition="cournot")


@pytest.mark.parametrize(
    ("bids", "words"),
    [
        ({"A": 1}, "nothing for B"),
        ({"A": 1, "B": 1, "b": 1}, "unknown producer 'b'"),
        ({"A": 1, "B": 0}, "B bids must be positive"),
        ({"A": 1, "B": np.nan}, "B is not a finite"),
        ({"A": 1, "B": [1, 2]}, "one number or 24"),
    ],
)
def test_bad_bids_are_named(bids, words):
    with pytest.raises(InputError, match=words):
        clear_pool(outlook_of({}, {}), bids, competition="supply-function")
