"""The merit order, against a convex program and against cases worked by hand."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing.merit_order import MeritOrder, clear_merit_order
from gridbid.data import Demand, InputError, Market, Producer
from gridbid.data.supply.curve import Curve
from gridbid.solvers import SolveError

TIMES = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC")


def day_of(producers, demand, **market):
    return Market(producers=producers, demand=demand, days=1, **market).timeline.actual


def random_day(seed):
    """Round numbers, so that offers tie. Load runs from below must-run to above all capacity."""
    random = np.random.default_rng(seed)

    def series(low, high):
        return pd.Series(10.0 * random.integers(low, high, 24), TIMES)

    producers = []
    for n in range(7):
        kinds = [
            {"linear_cost": series(-3, 9)},
            {"linear_cost": 20, "quadratic_cost": series(0, 3) / 100},
            {"steps": [(30, 10), (60, 20), (90, 150)], "quadratic_cost": 0.1 * (n % 2)},
            {"linear_cost": 20, "wind": series(0, 5), "curtail": bool(n % 2)},
        ]
        limits = {"min_output": 20 * (n % 3 == 0), "max_output": 100, "availability": series(0, 14)}
        contract = {"contract": series(0, 4), "contract_price": 30}
        owner = "ABC"[random.integers(3)] if n > 1 else "AB"[n]
        producers.append(
            Producer(name=n, owner=owner, **kinds[random.integers(4)], **limits, **contract)
        )
    line = {"intercept": series(2, 30), "slope": 0.5} if seed % 2 else {}
    demand = Demand(fixed=series(0, 25) * (3 - 2 * (seed % 2)), **line)
    return day_of(producers, demand, price_cap=120, price_floor=-10)


def most_welfare(now, markups):
    """The same clearing as one program. A markup m adds m * (output - contract)**2 / 2 of cost."""
    thermal, wind = cp.Variable(now.wind.shape), cp.Variable(now.wind.shape)
    elastic, unserved, spilled = (cp.Variable(24, nonneg=True) for _ in range(3))
    cost = now.price_cap * cp.sum(unserved) - now.price_floor * cp.sum(spilled)
    rows = [wind <= now.wind, wind >= now.wind * (1 - now.column("curtail"))]
    for x, plant in zip(thermal, now.producers, strict=True):
        rows += [x >= plant.min_output, x <= plant.capacity]
        cost += cp.sum(
            cp.multiply(plant.linear_cost, x) + cp.multiply(plant.quadratic_cost, x**2) / 2
        )
        start, last = 0, 0
        for end, price in plant.steps:
            cost += (price - last) * cp.sum(cp.pos(x - start) if start else x)
            start, last = end, price
    for firm, markup in markups.items():
        units = now.firms[firm]
        cost += markup * cp.sum_squares(cp.sum((thermal + wind - now.contract)[units], axis=0)) / 2
    if now.has_line:
        cost -= (now.intercept - now.slope * now.fixed) @ elastic - now.slope @ elastic**2 / 2
    else:
        rows.append(elastic == 0)
    balance = now.fixed + elastic - unserved + spilled == cp.sum(thermal + wind, axis=0)
    cp.Problem(cp.Minimize(cost), [*rows, balance]).solve(solver="CLARABEL")
    return balance.dual_value, thermal.value


@pytest.mark.parametrize("markups", [{}, {"A": 0.03, "B": 0.01}])
@pytest.mark.parametrize("seed", range(4))
def test_prices_are_those_of_the_welfare_program(seed, markups):
    now = random_day(seed)
    # A load off the round numbers has one price only.
    now = replace(now, fixed=now.fixed + 1.7, intercept=now.intercept + 1.7 * now.slope)
    cleared = clear_merit_order(now, markups)
    price, thermal = most_welfare(now, markups)
    assert cleared.price == approx(price, abs=2e-3)
    assert cleared.output.sum(axis=0) == approx(cleared.load)
    assert cleared.load + cleared.unserved == approx(now.load_at(cleared.price))
    inside = (price > -9.9) & (price < 119.9)
    for plant, ours, theirs in zip(now.producers, cleared.thermal, thermal, strict=True):
        unique = inside & (np.asarray(plant.quadratic_cost) > 0)
        assert ours[unique] == approx(theirs[unique], abs=0.1)
        assert (ours <= plant.capacity + 1e-9).all()
        assert (ours >= plant.min_output - 1e-9)[cleared.spilled == 0].all()


@pytest.mark.parametrize("seed", range(8))
def test_a_firms_sales_and_profit_are_those_of_its_plants(seed):
    now = random_day(seed)
    order = MeritOrder(now)
    offers = {"A": order.offer("A", 0.7 * (seed % 3)), "B": order.offer("B", np.linspace(0, 2, 24))}
    cleared = order.clear(offers)
    price, sold = cleared.price, cleared.sold["A"]
    assert sold == approx(cleared.output[now.firms["A"]].sum(axis=0), abs=1e-6)
    profit = sum(
        price * (cleared.output[i] - now.contract[i])
        + 30 * now.contract[i]
        - now.producers[i].variable_cost(cleared.thermal[i])
        for i in now.firms["A"]
    )
    kept = cleared.spilled == 0
    assert order.profit("A", price, sold)[kept] == approx(profit[kept], abs=1e-5)


@pytest.mark.parametrize("markup", [0, 0.05])
@pytest.mark.parametrize("size", [100, np.inf])
@pytest.mark.parametrize("quadratic", [0, 0.1])
def test_two_halves_of_a_plant_get_what_the_whole_does(quadratic, size, markup):
    def outcome(parts):
        own = {"linear_cost": 20, "quadratic_cost": quadratic * parts, "max_output": size / parts}
        plants = [Producer(name=n, owner="A", **own) for n in range(parts)]
        rival = Producer(name="B", linear_cost=20, max_output=50)
        load = Demand(fixed=pd.Series(np.linspace(1, 149, 24), TIMES))
        cleared = clear_merit_order(day_of([rival, *plants], load), {"A": markup})
        assert np.ptp(cleared.output[1:], axis=0) == approx(0, abs=1e-9)
        return np.array([cleared.price, cleared.output[0]])

    assert outcome(2) == approx(outcome(1))


def test_a_load_at_the_end_of_a_step_pays_that_steps_price():
    plants = [Producer(name=n, linear_cost=n, max_output=0.1) for n in range(1, 5)]
    assert clear_merit_order(day_of(plants, Demand(fixed=0.1 + 0.2))).price == approx(3)


def test_a_markup_of_the_demands_slope_gives_cournots_outcome():
    plants = [Producer(name=name, linear_cost=10) for name in "AB"]
    now = day_of(plants, Demand(intercept=100, slope=0.01))
    cleared = clear_merit_order(now, {"A": 0.01, "B": 0.01})
    assert cleared.price == approx(40)
    assert cleared.output == approx(3000)


def test_a_marked_up_offer_sells_at_the_cap_before_load_goes_unserved():
    plants = [
        Producer(name="cheap", owner="A", linear_cost=10, max_output=100),
        Producer(name="dear", owner="A", linear_cost=500, max_output=100),
    ]
    cleared = clear_merit_order(day_of(plants, Demand(fixed=130), price_cap=60), {"A": 1.0})
    assert (cleared.price, cleared.unserved) == (approx(60), approx(30))
    assert cleared.thermal[:, 0] == approx([100, 0])


def test_at_the_floor_flexible_plants_stop_before_must_run_is_spilled():
    plants = [
        Producer(name="must", min_output=50, max_output=50),
        Producer(name="subsidised", linear_cost=-90, max_output=100),
    ]
    now = day_of(plants, Demand(fixed=pd.Series([80.0, 30] * 12, TIMES)), price_floor=-40)
    cleared = clear_merit_order(now)
    assert cleared.price == approx(-40)
    assert cleared.thermal[:, :2] == approx(np.array([[50, 30], [30, 0]]))
    assert cleared.spilled[:2] == approx([0, 20])


def test_a_store_that_charges_adds_to_the_load():
    now = day_of([Producer(name="A", quadratic_cost=0.1)], Demand(fixed=100))
    cleared = MeritOrder(now).clear({"stores": Curve.fixed(np.full(24, -50.0))})
    assert (cleared.price, cleared.load) == (approx(15), approx(100))


def test_a_shortage_without_a_cap_is_no_result():
    with pytest.raises(SolveError, match=r"200 MW is above what is offered.*price_cap"):
        clear_merit_order(day_of([Producer(name="A", max_output=100)], Demand(fixed=200)))


def test_a_subclasss_own_cost_is_refused():
    class Cubic(Producer):
        def variable_cost(self, x):
            return x**3

        def marginal_cost(self, x):
            return 3 * x**2

    with pytest.raises(InputError, match=r"producers.A.variable_cost"):
        MeritOrder(day_of([Cubic(name="A")], Demand(fixed=1)))
