"""A whole market's competitive outcome, against the merit order and the model solved whole."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing import check
from gridbid.clearing.fleet.dispatch import competitive_dispatch
from gridbid.clearing.fleet.market_case import competitive_model
from gridbid.clearing.merit_order import MeritOrder
from gridbid.data import Demand, InputError, Market, Producer, Storage
from gridbid.solvers import SolveError

BATTERY = Storage(name="S", power=60, energy=200, charge_efficiency=0.9, discharge_efficiency=0.9)


def hourly(values):
    return pd.Series(values, pd.date_range("2024-01-01", periods=len(values), freq="h", tz="UTC"))


def daily_load(days, seed=0):
    hours, rng = np.arange(24 * days), np.random.default_rng(seed)
    return hourly(600 - 250 * np.cos(hours * np.pi / 12) + rng.uniform(-60, 60, len(hours)))


def units(count, seed=0, **more):
    rng, size = np.random.default_rng(seed), 1100 / count
    return [
        Producer(
            name=f"U{i}",
            linear_cost=rng.uniform(10, 70),
            max_output=size,
            min_load=size * rng.uniform(0.2, 0.5),
            start_cost_per_mw=rng.uniform(30, 90),
            **more,
        )
        for i in range(count)
    ]


def pool(producers, days=2, **more):
    more = {"demand": Demand(fixed=daily_load(days)), "price_cap": 500, "price_floor": -50} | more
    return Market(producers=producers, **more)


def dispatch(market, **options):
    return competitive_dispatch(market.timeline.actual, **options)


def cost_of(market, result):
    plants = zip(market.timeline.actual.producers, result.thermal, strict=True)
    return result.start_cost.sum() + sum(plant.variable_cost(x).sum() for plant, x in plants)


@pytest.mark.parametrize("line", [{}, {"intercept": 900, "slope": 4}])
def test_without_commitment_it_is_the_merit_order(line):
    producers = [
        Producer(name="base", linear_cost=8, min_output=400, max_output=450),
        Producer(name="stepped", steps=[(50, 20), (120, 45)], wind=30, curtail=True),
        Producer(name="twin", linear_cost=30, max_output=40),
        Producer(name="larger twin", linear_cost=30, max_output=80),
        Producer(name="sloped", linear_cost=35, quadratic_cost=0.2 * bool(line), max_output=90),
    ]
    market = pool(producers, demand=Demand(fixed=daily_load(2) - 150 * bool(line), **line))
    result, expected = dispatch(market), MeritOrder(market.timeline.actual).clear()
    assert expected.unserved.any()
    assert line or expected.spilled.any()
    for name in ("price", "load", "unserved", "spilled", "wind"):
        assert getattr(result, name) == approx(getattr(expected, name), abs=1e-3), name
    assert result.thermal[0] - result.spilled == approx(expected.thermal[0], abs=1e-3)
    assert result.thermal[1:] == approx(expected.thermal[1:], abs=1e-3)
    assert (result.relaxed, result.status.optimum) == ((), "global")


def test_the_first_state_is_free_unless_it_is_stated():
    unit = Producer(name="U", linear_cost=10, max_output=100, start_cost=700)
    flat = {"demand": Demand(fixed=50), "days": 1}
    assert dispatch(Market(producers=[unit], **flat)).start_cost.sum() == 0
    cold = Market(producers=[unit.replace(initially_on=False)], **flat)
    assert dispatch(cold).start_cost[0] == approx([350] + [0] * 23)


def test_weeks_join_into_a_plan_that_is_valid_and_nearly_the_best():
    producers = units(4, min_up=30, min_down=5, ramp=90, initially_on=False)
    producers.append(Producer(name="hydro", max_output=80, energy_budget=500))
    market, calls = pool(producers, 16, storage=[BATTERY]), []
    result = dispatch(market, progress=lambda *counts: calls.append(counts))
    whole = competitive_model(market, relaxed=True).solve()
    assert calls == [(1, 2), (2, 2)]
    assert whole.cost * (1 - 1e-9) <= cost_of(market, result) <= whole.cost * 1.001
    assert result.thermal.sum(axis=0) + result.stored[0] == approx(daily_load(16).to_numpy())
    gained = 0.9 * result.charge[0] - result.discharge[0] / 0.9
    assert result.energy[0] == approx(gained.cumsum(), abs=1e-6)
    assert result.thermal[4].reshape(16, 24).sum(axis=1) == approx(500)
    for on in result.on[:4]:
        starts = np.diff(on, prepend=0).clip(min=0)
        assert (np.convolve(starts, np.ones(30))[: len(on)] <= on + 1e-6).all()


def test_a_start_and_a_ramp_carry_over_the_end_of_a_week():
    load = hourly(np.r_[np.full(166, 100), 200, 200, np.full(72, 100)])
    slow = Producer(name="slow", linear_cost=20, max_output=200, ramp=5)
    peaker = Producer(name="peaker", linear_cost=60, max_output=100, min_load=40, min_up=6)
    result = dispatch(pool([slow, peaker], demand=Demand(fixed=load), price_cap=5000))
    assert abs(np.diff(result.thermal[0])).max() <= 5 + 1e-6
    starts = np.diff(result.on[1], prepend=0).clip(min=0)
    assert starts[163:168].any()
    assert (np.convolve(starts, np.ones(6))[:240] <= result.on[1] + 1e-6).all()


def test_a_reservoir_lasts_beyond_the_first_week():
    lake = Storage(name="S", power=500, charge_power=0, energy=9000, initial_energy=9000)
    result = dispatch(pool(units(3), 22, storage=[lake.replace(final_energy=0)]))
    assert result.energy[0, [167, -1]] == approx([9000 * 15 / 22, 0], abs=500)


def test_no_store_burns_energy_at_the_floor():
    must_run = Producer(name="base", min_output=600, max_output=900, linear_cost=5)
    result = dispatch(pool([must_run], storage=[BATTERY]))
    assert result.price.min() == approx(-50)
    assert result.charge.any()
    assert np.minimum(result.charge, result.discharge) == approx(0)


def test_halves_and_order_change_nothing():
    whole = units(9)
    half = {key: getattr(whole[0], key) / 2 for key in ("max_output", "min_load")}
    halves = [*whole[:0:-1], *(whole[0].replace(name=name, **half) for name in "ab")]
    one, other = (dispatch(pool(each), unit_groups=4) for each in (whole, halves))
    assert other.price == approx(one.price)
    assert other.thermal[-2:] == approx(one.thermal[[0, 0]] / 2)


def test_groups_keep_each_member_within_its_limits_and_the_price_close():
    producers = units(40)
    outage = hourly(np.where(np.arange(48) < 20, 2.0, 99.0))
    producers[:6] = [each.replace(availability=outage) for each in producers[:6]]
    producers[6] = producers[6].replace(min_output=15)
    stores = [BATTERY.replace(name=f"S{i}", power=10, energy=30 + i) for i in range(5)]
    market = pool(producers, storage=stores)
    grouped, apart = dispatch(market), dispatch(market, unit_groups=99, store_groups=99)
    assert "merged into 24 groups" in " ".join(grouped.relaxed)
    assert "merged" not in " ".join(apart.relaxed)
    assert abs(grouped.price - apart.price).mean() < 0.03 * apart.price.mean()
    assert cost_of(market, grouped) == approx(cost_of(market, apart), rel=0.005)
    assert not grouped.thermal[:6, :20].any()
    assert grouped.thermal[6].min() >= 15 - 1e-6
    assert grouped.thermal.max() <= 1100 / 40 + 1e-6
    assert grouped.thermal.sum(axis=0) + grouped.stored.sum(axis=0) == approx(grouped.load)


def test_a_unit_may_be_out_for_weeks():
    outage = hourly(np.where(abs(np.arange(24 * 23) - 280) < 180, 0.0, 999.0))
    producers = [*units(3), Producer(name="X", max_output=99, min_load=9, availability=outage)]
    result = dispatch(pool(producers, 23))
    assert result.thermal[3] == approx(outage.clip(upper=99).to_numpy())


def test_a_plant_that_must_run_ramps_around_its_outage():
    outage = hourly(np.where(np.arange(24 * 9) == 167, 0.0, 999.0))
    limits = {"min_output": 90, "max_output": 99, "ramp": 40, "availability": outage}
    result = dispatch(pool([Producer(name="X", linear_cost=900, **limits)], 9))
    assert result.thermal[0, 164:171] == approx([90, 80, 40, 0, 40, 80, 90])


def test_a_shortage_without_a_cap_is_an_error():
    with pytest.raises(SolveError, match="is short of"):
        dispatch(Market(producers=units(2), demand=Demand(fixed=2000), days=1))


def test_a_scenario_is_cleared_with_whole_decisions_or_refused_for_its_size():
    result = competitive_model(pool(units(4), 1, storage=[BATTERY])).solve()
    assert set(result.on.to_numpy().ravel()) == {0, 1}
    assert check(result).empty
    with pytest.raises(InputError, match="past the limit"):
        competitive_model(pool(units(100), 90))
