import math

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing import NetworkModel, check, clear_network, shift_factors
from gridbid.data import InputError
from gridbid.data.grid import Case, Line, Link, Load, Network, Offer, Storage
from gridbid.solvers import SolveError
from gridbid.solvers.convex import continuous as convex

BACK_ENDS = ["highs", "clarabel", "osqp", "scs"]


def two_buses(*lines, load=100, **more):
    """Cheap power at bus a, and dear power and the load at bus b."""
    return Case(
        network=Network(
            buses=["a", "b"], lines=[Line(from_bus="a", to_bus="b", **x) for x in lines]
        ),
        offers=[
            Offer(name="cheap", bus="a", linear_cost=10),
            Offer(name="dear", bus="b", linear_cost=50, max_output=100),
        ],
        loads=[Load(name="town", bus="b", fixed=load)],
        **more,
    )


@pytest.mark.parametrize("solver", BACK_ENDS)
def test_pjm_five_bus_has_its_published_result(five_bus, solver):
    result = clear_network(five_bus, solver=solver)
    assert result.prices.loc[1].tolist() == approx([16.98, 26.38, 30, 39.94, 10], abs=0.005)
    assert result.output.loc[1].tolist() == approx([40, 170, 323.49, 0, 466.51], abs=0.005)
    assert result.cost == approx(17479.90, abs=0.005)
    assert result.congestion_rent.sum().sum() == approx(-240 * result.line_prices.at[1, "4-5"])
    assert check(result).empty


def test_ames_five_bus_has_its_published_prices(five_bus):
    ratings = [250, 150, 400, 350, 240, 240]
    lines = [x.replace(rating=mw) for x, mw in zip(five_bus.network.lines, ratings, strict=True)]
    offers = pd.DataFrame(
        {
            "bus": [1, 1, 3, 4, 5],
            "linear_cost": [14, 15, 25, 30, 10],
            "quadratic_cost": 2 * np.array([0.005, 0.006, 0.010, 0.012, 0.007]),
            "max_output": [110, 100, 520, 200, 600],
        },
        index=list("ABCDE"),
    )
    loads = pd.DataFrame({"name": list("xyz"), "bus": [2, 3, 4], "fixed": [448.62, 384.53, 320.44]})
    case = Case(network=five_bus.network.replace(lines=lines), offers=offers, loads=loads)
    prices = clear_network(case).prices.loc[1]
    assert prices.tolist() == approx([14.02, 78.24, 66.07, 32.61, 17.32], abs=0.005)


@pytest.mark.parametrize("seed", range(12))
def test_random_markets_clear_to_an_equilibrium(random_case, seed):
    case = random_case(seed, buses=6 if seed % 3 else 25, quadratic=seed % 2)
    assert check(clear_network(case)).empty


@pytest.mark.parametrize("solver", BACK_ENDS)
@pytest.mark.parametrize("quadratic", [False, True])
def test_each_price_is_the_finite_difference_of_cost(random_case, solver, quadratic):
    case, step = random_case(4, buses=5, periods=2, quadratic=quadratic), 1e-3
    result = clear_network(case, solver=solver)
    assert result.line_prices.any().any()
    model = NetworkModel(case)
    for load in case.loads[:-1]:
        for period, nudge in zip(case.periods, step * np.eye(2), strict=True):
            welfare = []
            for fixed in (load.fixed - nudge, load.fixed + nudge):
                model.update(case.with_values(fixed={load.name: fixed}))
                welfare.append(model.solve(solver="highs").welfare)
            difference = (welfare[0] - welfare[1]) / (2 * step * case.period_hours)
            assert result.prices.at[period, load.bus] == approx(difference, abs=1e-3)


def test_adding_limits_lazily_gives_the_result_of_having_them_all(random_case):
    case = random_case(3, buses=40)
    lazy, full = NetworkModel(case), NetworkModel(case)
    for line in case.network.lines:
        full.flow(line.name)
    assert lazy.solve().welfare == approx(full.solve().welfare, rel=1e-9)
    assert "more lines" in str(lazy)
    assert "more lines" not in str(full)


@pytest.mark.parametrize(("seed", "solver"), [(0, None), (1, None), (2, "highs")])
def test_a_grid_in_angles_gives_the_result_of_shift_factors(random_case, monkeypatch, seed, solver):
    case = random_case(seed, buses=30, quadratic=seed == 1)

    def solved():
        model = NetworkModel(case)
        model.add("corridor", model.flow(case.network.lines[3].name) <= -2)
        return model, model.solve(solver=solver)

    _, expected = solved()
    monkeypatch.setattr("gridbid.clearing.network.grid._MOST_DENSITY", 0)
    model, result = solved()
    assert "angles" in model.constraints
    assert result.welfare == approx(expected.welfare, rel=1e-8)
    for table in ("prices", "line_prices"):
        assert getattr(result, table).values == approx(getattr(expected, table).values, abs=1e-3)
    kept = model.standard_form(lines=[]).equalities.get_level_values("element")
    assert set(expected.line_prices.columns[expected.line_prices.any()]) <= set(kept)


def test_a_shortage_is_explained_in_angles_too(random_case, monkeypatch):
    monkeypatch.setattr("gridbid.clearing.network.grid._MOST_DENSITY", 0)
    case = random_case(0, buses=30).replace(shedding_price=None)
    with pytest.raises(SolveError, match=r"bus 7 is short of.*held back by the limit"):
        clear_network(case.with_values(fixed={"L7": 400}))


def test_a_first_order_solver_that_gives_up_says_what_to_use(five_bus, monkeypatch):
    monkeypatch.setitem(convex._ATTEMPTS, "osqp", [{"max_iter": 5}])
    with pytest.raises(SolveError, match="iteration limit; use highs or clarabel"):
        clear_network(five_bus, solver="osqp")


def test_a_line_may_be_all_that_bounds_a_market():
    lines = [
        Line(from_bus=bus, to_bus=bus + 1, reactance=0.1, rating=90 - bus) for bus in range(30)
    ]
    case = Case(
        network=Network(buses=list(range(31)), lines=lines),
        offers=[Offer(name="plant", bus=0, linear_cost=1)],
        loads=[Load(name="sink", bus=30, intercept=5)],
    )
    result = clear_network(case)
    assert result.output.at[1, "plant"] == approx(61)
    assert result.system_price.isna().all()
    with pytest.raises(SolveError, match="unbounded"):
        clear_network(case.in_one_zone())


def test_parallel_lines_share_flow_by_reactance_and_tap():
    result = clear_network(
        two_buses({"reactance": 0.1}, {"reactance": 0.2, "tap": 1.5, "rating": 0})
    )
    assert result.flows.loc[1].to_dict() == approx({"a-b": 75, "a-b #2": 25})


def test_a_phase_shift_drives_a_loop_flow():
    result = clear_network(two_buses({"reactance": 0.1}, {"reactance": 0.1, "shift": 3}))
    loop = 100 * math.radians(3) / 0.2
    assert result.flows.loc[1].tolist() == approx([50 + loop, 50 - loop])


def test_an_angle_limit_binds_like_a_rating():
    result = clear_network(two_buses({"reactance": 0.5, "max_angle": 10}))
    assert result.flows.at[1, "a-b"] == approx(100 * math.radians(10) / 0.5)
    assert result.line_prices.at[1, "a-b"] == approx(40)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_islands_have_their_own_prices_and_an_empty_one_has_none(solver):
    case = two_buses(load=60).replace(network=Network(buses=["a", "b", "c"]))
    case = case.replace(loads=[*case.loads, Load(name="village", bus="a", fixed=5)])
    summary = clear_network(case, solver=solver).summary
    assert summary["prices"] == {
        "a": approx([10]),
        "b": approx([50]),
        "c": [None],
        "system": approx([10]),
    }


def test_zones_give_area_prices_and_the_system_price():
    link = Link(from_bus="a", to_bus="b", capacity=[150, 40, -10], reverse_capacity=20)
    case = two_buses(load=80).replace(network=Network(zones=["a", "b"], links=[link]))
    result = clear_network(case.replace(loads=[*case.loads, Load(name="mill", bus="a", fixed=30)]))
    assert result.flows["a-b"].tolist() == approx([80, 40, -10])
    assert result.prices["b"].tolist() == approx([10, 50, 50])
    assert result.system_price.tolist() == approx([10, 10, 10])
    assert result.congestion_rent["a-b"].tolist() == approx([0, 1600, -400])


def test_the_system_price_spans_periods_that_only_links_tell():
    link = Link(from_bus="a", to_bus="b", capacity=[99, 99])
    case = two_buses(load=80).replace(network=Network(zones=["a", "b"], links=[link]))
    result = clear_network(case.with_values(ramp={"cheap": 50}, initial_output={"cheap": 0}))
    assert result.system_price.tolist() == approx([50, 10])


def test_supply_and_demand_lines_cross_where_algebra_says():
    offer = Offer(name="A", fixed_cost=7, linear_cost=10, quadratic_cost=0.5)
    result = clear_network(Case(offers=[offer], loads=[Load(name="D", intercept=100, slope=1)]))
    assert result.prices.at[1, "system"] == approx(40)
    assert result.cost == approx(7 + 600 + 900)
    assert result.welfare == approx(90 * 60 / 2)


def test_steps_are_priced_from_zero_output_even_below_it():
    pump = Offer(name="pump", steps=[(-20, 5), (30, 20), (50, 35)], min_output=-40)
    result = clear_network(Case(offers=[pump], loads=[Load(name="D", fixed=[-30, 10, 40])]))
    assert result.prices["system"].tolist() == approx([5, 20, 35])
    assert result.cost == approx(-450 + 200 + 950)
    assert result.welfare == approx(-result.cost)


def test_a_ramp_from_the_initial_output_can_make_a_price_negative():
    slow = Offer(name="slow", linear_cost=10, ramp=40, initial_output=35)
    offers = [slow, Offer(name="fast", linear_cost=50)]
    case = Case(offers=offers, loads=[Load(name="D", fixed=[70, 45, 90])], period_hours=0.5)
    result = clear_network(case)
    assert result.output["slow"].tolist() == approx([55, 45, 65])
    assert result.prices["system"].tolist() == approx([50, -30, 50])


def test_storage_links_prices_by_its_round_trip_efficiency():
    store = Storage(name="S", power=99, energy=99, charge_efficiency=0.8, discharge_efficiency=0.5)
    offers = [Offer(name="A", linear_cost=[10, 90])]
    result = clear_network(Case(offers=offers, loads=[Load(name="D", fixed=20)], storage=[store]))
    assert result.prices["system"].tolist() == approx([10, 25])
    assert result.energy["S"].tolist() == approx([40, 0])


def test_a_shortage_names_bus_period_and_line_or_is_shed():
    case = two_buses({"reactance": 0.1, "rating": 30}, load=[100, 145, 150])
    with pytest.raises(
        SolveError, match=r"period 2, bus b is short of 15 MW.*limit of a-b"
    ) as stop:
        clear_network(case)
    assert stop.value.where == ("balance", 2, "b")
    result = clear_network(case.replace(shedding_price=1000))
    assert result.shed["town"].tolist() == approx([0, 15, 20])
    assert result.prices["b"].tolist() == approx([50, 1000, 1000])


@pytest.mark.parametrize(
    ("plant", "storage", "message"),
    [
        ({"min_output": 70}, [], "period 1, bus system cannot get rid of 20 MW"),
        ({"ramp": 10, "initial_output": 15}, [], "short of 25 MW; held back by the ramp of A"),
        ({"ramp": 10, "initial_output": 0, "min_output": 40}, [], "A cannot ramp up.*30 MW short"),
        ({}, [{"name": "S", "power": 1, "energy": 9, "final_energy": 9}], "S cannot.*8 MWh short"),
    ],
)
def test_other_infeasible_input_names_its_cause(plant, storage, message):
    case = Case(
        offers=[Offer(name="A", **plant)], loads=[Load(name="D", fixed=50)], storage=storage
    )
    with pytest.raises(SolveError, match=message):
        clear_network(case)


def test_an_added_constraint_is_priced_and_moves_prices():
    model = NetworkModel(two_buses({"reactance": 0.1}, load=[100, 20]))
    model.add("emissions", 0.8 * cp.sum(model.variable("output", "cheap")) <= 40)
    result = model.solve()
    assert result.output["cheap"].sum() == approx(50)
    assert result.constraint_prices["emissions"] == approx(40 / 0.8)
    assert "emissions:" in str(model)


def test_an_added_limit_on_flows_splits_prices():
    model = NetworkModel(two_buses({"reactance": 0.1}, {"reactance": 0.3}))
    model.add("corridor", model.flow("a-b") + model.flow("a-b #2") <= 60)
    assert model.solve().prices.loc[1].tolist() == approx([10, 50])


def test_the_system_price_keeps_the_added_constraints_that_are_not_on_flows():
    model = NetworkModel(two_buses({"reactance": 0.1}, load=[100, 80]))
    model.add("corridor", model.flow("a-b") <= 60)
    assert model.solve().system_price.tolist() == approx([10, 10])
    spare = cp.Variable(nonneg=True)
    model.add("quota", model.variable("output", "cheap")[0] + spare == 90)
    assert model.solve().system_price.tolist() == approx([50, 10])
    assert model.variable("output", "cheap").value == approx([60, 60])


def test_added_constraints_that_cannot_work_are_named():
    model = NetworkModel(two_buses({"reactance": 0.1}))
    with pytest.raises(InputError, match="odd: is not convex"):
        model.add("odd", cp.square(model.variable("output")) >= 1)
    with pytest.raises(InputError, match="already"):
        model.add("balance", model.variable("output") >= 1)
    with pytest.raises(TypeError):
        model.constraints["lost"] = model.variable("output") >= 1
    model.add("must_run", model.variable("output", "dear") >= 130)
    with pytest.raises(SolveError, match="'must_run' is missed by 30"):
        model.solve()


def test_an_updated_model_equals_a_new_one(random_case):
    case = random_case(5, quadratic=False)
    model, rng = NetworkModel(case), np.random.default_rng(0)
    for day in range(6):
        case = case.with_values(
            linear_cost={"G1": rng.uniform(0, 50, 3)},
            fixed={"L2": rng.uniform(0, 50, 3)},
            quadratic_cost={"G2": rng.uniform(0, 1) * (day > 1)},
            max_output={"G4": np.inf if day > 3 else 50},
            initial_energy={"store": day},
        )
        model.update(case)
        result, fresh = model.solve(), clear_network(case)
        assert (result.cost, result.welfare) == approx((fresh.cost, fresh.welfare), rel=1e-7)
        assert check(result).empty
    with pytest.raises(InputError, match="differs in its participants"):
        model.update(case.replace(storage=[]))


def test_the_standard_form_gives_the_same_dispatch_and_prices(random_case):
    model = NetworkModel(random_case(2))
    spare = cp.Variable(name="spare")
    model.add("cap", cp.sum(model.variable("output", "G2")) + spare == 60)
    model.add("spare", spare >= 0)
    form, result = model.standard_form(), model.solve()
    x = cp.Variable(len(form.variables))
    equal, at_most = form.A @ x == form.b, form.G @ x <= form.h
    objective = cp.quad_form(x, form.P, assume_PSD=True) / 2 + form.q @ x
    best = cp.Problem(cp.Minimize(objective), [equal, at_most]).solve(
        solver="CLARABEL", tol_gap_rel=1e-11
    )
    assert best == approx(-result.welfare)
    assert form.price_map @ equal.dual_value == approx(result.prices.to_numpy().ravel(), abs=1e-3)
    column = form.variables.get_loc(("output", 2, "G4"))
    row = form.inequalities.get_loc(("max_output", 2, "G4"))
    assert x.value[column] == approx(result.output.at[2, "G4"], abs=1e-3)
    assert (form.G[row, column], form.h[row]) == (1, model.case.offers[4].max_output)


def test_shift_factors_of_a_triangle():
    ends = [(1, 2), (2, 3), (1, 3)]
    network = Network(
        buses=[1, 2, 3], lines=[Line(from_bus=a, to_bus=b, reactance=1) for a, b in ends]
    )
    factors = shift_factors(network, reference=3)
    assert factors["1"].tolist() == approx([1 / 3, 1 / 3, 2 / 3])
    assert factors["3"].tolist() == [0, 0, 0]
    assert shift_factors(network.without("1-3"), reference=3)["1"].tolist() == approx([1, 1])


def test_reactances_that_cancel_are_refused():
    with pytest.raises(InputError, match="a-b #2"):
        clear_network(two_buses({"reactance": 0.1}, {"reactance": -0.1}))


def test_an_added_constraint_may_be_convex_without_being_linear():
    model = NetworkModel(two_buses({"reactance": 0.1}))
    model.add("spread", cp.abs(2 * (model.variable("output") @ np.array([[1, 0], [-1, 1]]))) <= 100)
    assert model.solve().output.loc[1].tolist() == approx([75, 25])
    with pytest.raises(InputError, match="highs takes only linear constraints"):
        model.solve(solver="highs")
