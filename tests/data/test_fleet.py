"""One description of a plant: fuels, outages, steps, and what a market says that it has."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing import clear_network, clear_pool
from gridbid.clearing.merit_order import clear_merit_order
from gridbid.data import Case, Demand, Fuel, InputError, Load, Market, Offer, Producer
from gridbid.data.periods.features import THESIS, beyond
from gridbid.studies import load_scenario

TIMES = pd.date_range("2024-01-01", periods=48, freq="h", tz="UTC")
LINE = Demand(intercept=100, slope=0.01)


def alternating(first, second):
    return pd.Series([first, second] * 24, TIMES, dtype=float)


def market_of(demand=LINE, plant=None, **keys):
    producers = [Producer(name="A", **plant or {}), Producer(name="B", linear_cost=90)]
    return Market(demand=demand, producers=producers, days=2, **keys)


def test_fuel_carbon_and_outages_reach_each_round_of_an_outlook():
    plant = {"linear_cost": 2, "fuel": "gas", "efficiency": 0.5, "start_cost_per_mw": 3}
    plant |= {"min_output": 60, "max_output": 100, "availability": alternating(40, 90)}
    gas = Fuel(price=pd.Series(np.arange(48.0), TIMES), emissions=0.2)
    market = market_of(plant=plant, fuels={"gas": gas}, carbon_price=alternating(0, 10))
    today, tomorrow = market.outlook("2024-01-01", 2).rounds
    assert today.column("linear_cost")[:, :2] == approx(np.array([[2, 8], [90, 90]]))
    assert tomorrow.producers[0].linear_cost[:2] == approx([50, 56])
    assert today.producers[0].max_output[:2] == approx([40, 90])
    assert today.producers[0].min_output[:2] == approx([40, 60])
    assert today.producers[0].start_cost == 300
    assert today.column("quadratic_cost").shape == (2, 1)
    whole = market.timeline.actual.column("linear_cost")
    assert today.join([tomorrow]).column("linear_cost") == approx(whole)


@pytest.mark.parametrize("kind", [Producer, Offer])
def test_steps_add_to_the_other_costs(kind):
    plant = kind(name="A", linear_cost=1, quadratic_cost=0.1, steps=[(10, 5), (30, 7)])
    assert plant.variable_cost(np.array([4.0, 20])) == approx([4 + 0.8 + 20, 20 + 20 + 50 + 70])
    assert plant.marginal_cost(np.array([10.0, 20])) == approx([7, 10])
    assert plant.capacity == 30


def test_a_case_counts_fuel_once_however_it_is_changed():
    burner = Offer(name="A", fuel="gas", efficiency=0.5, max_output=90, availability=[90, 20])
    case = Case(
        offers=[burner, Offer(name="B", linear_cost=99)],
        loads=[Load(name="L", fixed=50)],
        fuels={"gas": Fuel(price=10, emissions=0.2)},
        carbon_price=[25, 0],
    )

    def prices(case):
        return clear_network(case).prices["system"].to_numpy()

    assert prices(case) == approx([30, 99])
    assert prices(case.in_one_zone()) == approx([30, 99])
    assert prices(case.with_values(fixed={"L": 10}).replace(carbon_price=50)) == approx([40, 40])
    assert prices(case.with_values(efficiency={"A": 0.25})) == approx([60, 99])
    assert prices(case.with_values(linear_cost={"A": 7})) == approx([7, 99])


@pytest.mark.parametrize(
    ("assumption", "slope"),
    [({"responsiveness": 4}, [0.25, 0.25]), ({"elasticity": 0.5}, [50 / 25, 50 / 75])],
)
def test_a_load_without_a_price_is_bought_at_the_competitive_price(assumption, slope):
    demand = Demand(load=alternating(50, 150), fixed=5, **assumption)
    now = market_of(demand, {"linear_cost": 10, "max_output": 100}).timeline.actual
    cleared = clear_merit_order(now)
    assert cleared.price[:2] == approx([10, 90])
    assert cleared.load[:2] == approx([55, 155])
    assert now.slope[:2] == approx(slope)


@pytest.mark.parametrize(
    ("keys", "features"),
    [
        ({"plant": {"linear_cost": alternating(1, 2)}}, ["varying costs"]),
        ({"plant": {"availability": alternating(1, 2)}}, ["varying limits"]),
        ({"plant": {"steps": [(5, 1)], "min_up": 2}}, ["steps", "commitment"]),
        ({"storage": [{"name": "S", "power": 1, "energy": 1}]}, ["storage"]),
        ({"demand": Demand(fixed=5)}, ["fixed demand", "price floor"]),
        ({"price_cap": 500, "price_floor": 0}, ["price cap", "price floor"]),
        ({"strategic": ["A"]}, ["fringe"]),
        ({"strategic": ["A", "B"], "plant": {"linear_cost": alternating(3, 3)}}, []),
        ({"fuels": {"gas": {"price": 3}}, "plant": {"fuel": "gas", "efficiency": 1}}, []),
    ],
)
@pytest.mark.filterwarnings("ignore:.*without limit or cost")
def test_a_market_names_what_the_thesis_lacks(keys, features):
    assert list(beyond(market_of(**keys).timeline.actual, THESIS)) == features


def test_a_model_refuses_by_name_what_it_cannot_represent():
    outlook = market_of(plant={"max_output": 9, "start_cost": 1}).outlook("2024-01-01")
    with pytest.raises(InputError, match=r"producers\.A\.start_cost: .*commitment"):
        clear_pool(outlook, {"A": 1, "B": 1}, competition="cournot")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plant": {"fuel": "gas", "efficiency": 0.5}}, r"A.fuel: 'gas' needs a price"),
        ({"plant": {"fuel": "gas"}}, "efficiency: is required with fuel"),
        ({"plant": {"min_load": 5}}, "min_load: needs max_output"),
        ({"plant": {"min_load": 5, "max_output": alternating(1, 4)}}, "A.min_load: 5 is above"),
        ({"plant": {"min_output": 3, "max_output": alternating(4, 2)}}, "is 3 at 2024-01-01 01:00"),
        ({"plant": {"max_output": alternating(4, -2)}}, "must not be negative, but is -2 at"),
        ({"plant": {"max_output": 500, "availability": alternating(1, 0.9)}}, "MW, not a share"),
        ({"plant": {"steps": [(5, 9), (8, 2)]}}, "not convex"),
        ({"plant": {"steps": [[]]}}, r"steps\[0\]\[0\]: is required"),
        ({"strategic": ["a"]}, "strategic: unknown firm 'a'; did you mean 'A'"),
        ({"price_cap": 10, "price_floor": 10}, "price_cap: must be above"),
        ({"timezone": "UTC+25"}, "not a time zone"),
    ],
)
def test_what_contradicts_itself_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        market_of(**keys)


def test_a_given_load_above_all_capacity_needs_a_cap():
    demand = Demand(load=alternating(5, 20), responsiveness=1)
    keys = {"demand": demand, "producers": [Producer(name="A", max_output=10)]}
    with pytest.raises(InputError, match=r"demand\.load: .*price_cap, but is 20 at 2024-01-01 01"):
        Market(**keys)
    assert clear_merit_order(Market(**keys, price_cap=99).timeline.actual).unserved[1] == approx(10)


def test_a_subclass_must_give_one_cost():
    class Cubic(Producer):
        def variable_cost(self, x):
            return x**3

    with pytest.raises(InputError, match=r"marginal_cost: .*must override both"):
        Cubic(name="A")


def test_fixed_words_and_clocks_read_as_people_write_them(tmp_path):
    (tmp_path / "s.toml").write_text(
        'competition = "Cournot"\nday_types = "SINGLE"\ntimezone = "utc+5:30"\ndays = 1\n'
        'demand = { intercept = 9, slope = 1 }\nproducers = [{ name = "A", strategy = "Naive" }]'
    )
    scenario = load_scenario(tmp_path / "s.toml")
    assert (scenario.competition, scenario.market.day_types) == ("cournot", "single")
    assert type(scenario.strategy("A")).__name__ == "Naive"
    assert str(scenario.market.timeline.calendar.times[0]) == "2023-12-31 18:30:00+00:00"


def test_germanys_merit_order_has_the_reference_mean(shared):
    market = load_scenario(shared / "real-cases" / "germany-2017-plain.toml").market
    assert clear_merit_order(market.timeline.actual).price.mean() == approx(31.9343, abs=5e-5)
