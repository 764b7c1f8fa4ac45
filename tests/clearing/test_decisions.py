"""On/off decisions, and stores that work one way at a time."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from gridbid.clearing import NetworkModel, check, clear_network
from gridbid.data import InputError
from gridbid.data.grid import Case, Load, Offer, Storage
from gridbid.solvers import SolveError

LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}


def faults(result, **changes):
    return set(check(replace(result, **changes))[["rule", "element"]].itertuples(index=False))


def windy_case(**store):
    return Case(
        offers=[Offer(name="wind", linear_cost=-20, max_output=200)],
        loads=[Load(name="town", fixed=50)],
        storage=[Storage(name="S", power=20, energy=10, initial_energy=10, **LOSSY, **store)],
    )


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_a_full_store_does_not_burn_energy(solver, relaxed):
    result = clear_network(windy_case(), solver=solver, relaxed=relaxed)
    assert result.cost == approx(-1000)
    assert result.prices.at[1, "system"] == approx(-20)
    assert faults(result) == set()


def test_burning_energy_is_a_choice_and_the_check_knows_whether_it_was_made():
    burnt = clear_network(windy_case(simultaneous=True))
    assert burnt.cost == approx(-1000 - 20 * 20 * (1 - 0.81) / (1 + 0.81))
    assert faults(burnt) == set()
    assert faults(burnt, case=windy_case()) == {("one way", "S")}


@pytest.mark.parametrize("solver", ["highs", "clarabel", "osqp", "scs"])
def test_a_store_without_losses_does_not_do_both(solver):
    plant = Offer(name="A", linear_cost=[10, 50, 30], quadratic_cost=0.01, max_output=200)
    store = Storage(name="S", power=20, energy=10)
    case = Case(offers=[plant], loads=[Load(name="D", fixed=50)], storage=[store])
    result = clear_network(case, solver=solver)
    assert result.charge["S"].tolist() == approx([10, 0, 0], abs=1e-5)
    assert result.discharge["S"].tolist() == approx([0, 10, 0], abs=1e-5)
    assert result.prices["system"].tolist() == approx([10.6, 50.4, 30.5])


def test_a_store_does_not_stand_in_for_curtailment_at_a_price_of_zero():
    case = windy_case().with_values(linear_cost={"wind": [0, 0]}, initial_energy={"S": 5})
    result = clear_network(case, solver="clarabel")
    assert np.minimum(result.charge, result.discharge).to_numpy() == approx(0, abs=1e-6)
    assert faults(result) == set()


def test_a_surplus_that_only_burning_could_take_is_named():
    case = windy_case().with_values(min_output={"wind": 51})
    with pytest.raises(SolveError, match=r"get rid of 1 MW.*charge and discharge at once"):
        clear_network(case)


@pytest.mark.parametrize(("power", "charge_power", "moved"), [(9, 4, 4), (4, 9, 4), (9, 0, 0)])
def test_a_store_charges_and_discharges_at_different_powers(power, charge_power, moved):
    store = Storage(name="S", power=power, charge_power=charge_power, energy=99)
    offers = [Offer(name="A", linear_cost=[10, 90])]
    result = clear_network(Case(offers=offers, loads=[Load(name="D", fixed=20)], storage=[store]))
    assert result.discharge.at[2, "S"] == approx(moved)
    assert faults(result) == set()


@pytest.mark.parametrize("seed", range(12))
def test_a_store_at_negative_prices_does_the_best_of_all_its_ways(seed):
    rng, periods = np.random.default_rng(seed), 5
    price, power, charge_power = rng.uniform(-40, 15, periods), *rng.uniform(5, 20, 2)
    store = Storage(
        name="S", power=power, charge_power=charge_power, energy=12, initial_energy=8, **LOSSY
    )
    offers = [Offer(name="A", linear_cost=price, max_output=99)]
    case = Case(offers=offers, loads=[Load(name="D", fixed=30)], storage=[store])
    so_far, least = np.tri(periods), np.append(np.zeros(periods - 1), 8)
    costs = []
    for charges in map(np.array, product([False, True], repeat=periods)):
        stored = so_far * np.where(charges, 0.9, 1 / 0.9)
        bounds = [(0, charge_power) if way else (-power, 0) for way in charges]
        limits = np.vstack([stored, -stored]), np.append(np.full(periods, 4), 8 - least)
        costs.append(linprog(price, *limits, bounds=bounds).fun)
    result, rounded = clear_network(case), clear_network(case, relaxed=True)
    assert result.cost == approx(30 * price.sum() + min(costs))
    assert result.prices["system"].to_numpy() == approx(price)
    assert faults(result) == faults(rounded) == set()
    assert rounded.cost >= result.cost - 1e-6


def two_units(load, **coal):
    coal = {"linear_cost": 20, "max_output": 100, "min_load": 40, "start_cost": 900} | coal
    offers = [Offer(name="coal", **coal), Offer(name="gas", linear_cost=50, max_output=60)]
    return Case(offers=offers, loads=[Load(name="town", fixed=load)])


def test_prices_hold_decisions_fixed_and_leave_a_make_whole_payment():
    result = clear_network(two_units([30, 80, 90], fixed_cost=7))
    assert result.on["coal"].tolist() == [0, 1, 1]
    assert result.prices["system"].tolist() == approx([50, 20, 20])
    assert result.cost == approx(30 * 50 + 170 * 20 + 900 + 21)
    assert result.welfare == approx(21 - result.cost)
    assert result.summary["make_whole"] == approx({"coal": 900})
    assert result.status.optimum == "global"


def test_rent_in_one_period_pays_for_a_start_in_another():
    assert clear_network(two_units([80, 110])).make_whole["coal"] == 0


def test_relaxed_prices_carry_the_start_cost():
    result = clear_network(two_units([80]), relaxed=True)
    assert result.on.at[1, "coal"] == approx(0.8)
    assert result.prices.at[1, "system"] == approx(20 + 900 / 100)
    assert result.make_whole["coal"] == 0
    assert faults(result) == set()
    assert faults(result, relaxed=False) == {("on or off", "coal")}


def test_a_slow_unit_starts_to_its_minimum_load_and_stops_from_it():
    result = clear_network(two_units([0, 90, 90, 90, 0], ramp=10))
    assert result.output["coal"].tolist() == approx([0, 40, 50, 40, 0])
    assert faults(result) == set()
    assert ("limit", "coal") in faults(result, output=result.output.assign(coal=[0, 45, 50, 40, 0]))
    running = clear_network(two_units([90], ramp=10, initial_output=70))
    assert running.cost == approx(80 * 20 + 10 * 50)


def test_an_outage_below_the_minimum_load_stops_a_unit_unless_it_must_run():
    case = two_units([50, 50, 50], availability=[100, 30, 100], start_cost=100)
    assert clear_network(case).on["coal"].tolist() == [1, 0, 1]
    result = clear_network(case.with_values(min_output={"coal": 10}))
    assert result.output["coal"].tolist() == approx([50, 30, 50])
    assert faults(result) == set()


def schedules(unit, periods, hours):
    """Every sequence of on and off whose finished spells are long enough, with its starts."""
    for on in product([0, 1], repeat=periods):
        spells = [(k, len(list(run))) for k, run in groupby([int(unit.initially_on), *on])]
        if all(n * hours >= (unit.min_up if k else unit.min_down) for k, n in spells[1:-1]):
            yield on, sum(k for k, _ in spells[1:])


def dispatch_cost(units, load):
    """By bisection on the price, with load shed at 300."""
    low, high, linear, slope = (
        np.array([getattr(unit, key) for unit in units])
        for key in ("min_load", "max_output", "linear_cost", "quadratic_cost")
    )
    if low.sum() > load:
        return np.inf
    prices = [0.0, 300.0]
    for _ in range(60):
        price = sum(prices) / 2
        x = np.clip((price - linear) / np.maximum(slope, 1e-9), low, high)
        prices[int(x.sum() > load)] = price
    return x @ (linear + slope * x / 2) + price * (load - x.sum())


@pytest.mark.parametrize("seed", range(20))
def test_the_cost_is_the_least_of_all_schedules(seed):
    rng, periods = np.random.default_rng(seed), 5
    hours, load = rng.choice([0.5, 1.0]), rng.uniform(10, 220, periods)
    units = [
        Offer(
            name=name,
            linear_cost=rng.uniform(10, 60),
            quadratic_cost=rng.uniform(0, 0.3) * (seed % 4 == 0),
            max_output=rng.uniform(60, 100),
            min_load=rng.uniform(0, 50),
            start_cost=rng.uniform(0, 1500),
            min_up=rng.choice([0, 1.2, 3]),
            min_down=rng.choice([0, 2, 9]),
            initially_on=bool(rng.integers(2)),
        )
        for name in "ABC"
    ]
    hourly = {
        (t, on): hours * dispatch_cost([u for u, k in zip(units, on, strict=True) if k], load[t])
        for t, on in product(range(periods), product([0, 1], repeat=3))
    }
    least = min(
        sum(unit.start_cost * starts for unit, (_, starts) in zip(units, plans, strict=True))
        + sum(hourly[cell] for cell in enumerate(zip(*(on for on, _ in plans), strict=True)))
        for plans in product(*(schedules(unit, periods, hours) for unit in units))
    )
    loads = [Load(name="D", fixed=load)]
    case = Case(offers=units, loads=loads, period_hours=hours, shedding_price=300)
    result, relaxed = clear_network(case), clear_network(case, relaxed=True)
    assert -result.welfare == approx(least, rel=1e-6)
    assert -relaxed.welfare <= least * (1 + 1e-6)
    assert faults(result) == faults(relaxed) == set()


@pytest.mark.parametrize("seed", range(4))
def test_decisions_on_a_grid_pass_the_check(random_case, seed):
    case = random_case(seed, buses=6 if seed else 25, quadratic=seed == 1)
    units = ["G0", "G1", "G2", "G3"]
    case = case.with_values(
        min_load=dict.fromkeys(units, 35), start_cost=dict.fromkeys(units, 200), min_up={"G2": 2}
    )
    result = clear_network(case)
    assert faults(result) == set()
    assert result.system_price.notna().all()


def test_wrong_decisions_are_caught():
    result = clear_network(two_units([30, 80, 90]))
    assert ("limit", "coal") in faults(result, on=result.on.assign(coal=[1, 1, 1]))
    assert ("limit", "coal") in faults(result, on=result.on.assign(coal=[0, 1, 0]))
    assert faults(result, start_costs=0 * result.start_costs) == {("payments", "coal")}
    assert ("content", "coal") in faults(result, prices=result.prices + 1)
    brief = clear_network(two_units([80, 30, 90]))
    for rule in ("min_up", "min_down"):
        assert faults(brief, case=two_units([80, 30, 90], **{rule: 2})) == {("on or off", "coal")}


def test_a_load_that_no_set_of_units_fits_is_named():
    case = two_units([70], min_load=80)
    with pytest.raises(SolveError, match=r"period 1, bus system .* 10 MW; held back by units' min"):
        clear_network(case)


def test_decisions_take_added_constraints_and_new_numbers():
    model = NetworkModel(two_units([50, 50]))
    model.add("maintenance", model.variable("on", "coal")[0] == 0)
    assert model.solve().on["coal"].tolist() == [0, 1]
    model.update(two_units([50, 50], start_cost=2000))
    assert model.solve().on["coal"].tolist() == [0, 0]
    with pytest.raises(InputError, match="differs in its on/off decisions"):
        model.update(two_units([50, 50], min_up=2))
    with pytest.raises(InputError, match="coal: is switched on and off"):
        model.standard_form()


def test_a_search_that_runs_out_of_time_says_so():
    rng = np.random.default_rng(0)
    units = [
        Offer(name=f"U{i}", linear_cost=20 + i, max_output=size, min_load=size - 3, start_cost=99)
        for i, size in enumerate(rng.uniform(20, 60, 12))
    ]
    loads = [Load(name="D", fixed=rng.uniform(150, 350, 24))]
    with pytest.raises(SolveError, match="found no solution within 1e-06 s; raise time_limit"):
        clear_network(Case(offers=units, loads=loads), time_limit=1e-6)


def test_too_many_decisions_are_refused():
    with pytest.raises(InputError, match="past the limit of 200,000"):
        clear_network(two_units(np.full(200_001, 50)))
