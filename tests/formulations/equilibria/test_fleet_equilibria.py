from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oligopolies import HOURS, pool, random_fleet, two_buses

from gridbid.clearing.fleet.dispatch import competitive_dispatch
from gridbid.data import Demand, InputError, Market, Producer
from gridbid.formulations import equilibrium, equilibrium_model
from gridbid.studies import load_scenario

ROOT = Path(__file__).parents[3]
pytestmark = pytest.mark.filterwarnings("ignore:no equilibrium was found")


@pytest.fixture(scope="module")
def fleet():
    return load_scenario(ROOT / "examples/fleet/fleet.toml").market.replace(days=3)


def dominant(*fringe):
    """A, at a cost of 10, faces  price = 100 - load  and firms that offer at cost."""
    return pool(100, 1, {"linear_cost": 10, "max_output": 200}, *fringe, strategic=["A"])


@pytest.mark.parametrize("concept", ["cournot", "stackelberg", "supply-function"])
@pytest.mark.parametrize(
    ("fringe", "price", "output"),
    [
        ({"linear_cost": 20, "quadratic_cost": 1, "max_output": 99}, 35, 50),  # against 120 - 2 p
        ({"linear_cost": 30, "max_output": 80}, 30, 70),  # it just keeps the fringe out
        ({"linear_cost": 30, "max_output": 10}, 50, 40),  # it lets a small one run
    ],
)
def test_a_dominant_firm_by_hand(concept, fringe, price, output):
    summary = equilibrium(dominant(fringe), concept).summary
    assert summary["is_equilibrium"]
    found = summary["price"], summary["firms"]["A"]["output"]
    assert found == pytest.approx((price, output), rel=1e-2 if "supply" in concept else 1e-5)
    assert [row["strategic"] for row in summary["firms"].values()] == [True, False]


def test_the_fringe_responds_on_a_network_too():
    plants = {"bus": "N", "linear_cost": 10}, {"bus": "S", "linear_cost": 20, "quadratic_cost": 1}
    loads = [Demand(bus="S", intercept=100, slope=1)]
    result = equilibrium(two_buses(500, *plants, loads=loads, strategic=["A"]))
    assert result.summary["price"] == pytest.approx(35, abs=1e-3)
    assert result.summary["largest_gain"] < 1e-2


def test_a_contract_takes_the_markup_off_what_it_covers():
    """price - 10 = (output - 30),  on  price = 100 - output."""
    plant = {"linear_cost": 10, "max_output": 200, "contract": 30, "contract_price": 45}
    summary = equilibrium(pool(100, 1, plant), "supply-function").summary
    assert summary["price"] == pytest.approx(40, rel=1e-2)
    assert summary["firms"]["A"]["profit"] == pytest.approx(40 * 30 + 45 * 30 - 600, rel=1e-4)


def test_load_goes_unserved_at_the_cap():
    plants = [Producer(name=name, linear_cost=10, max_output=40) for name in "AB"]
    market = Market(demand=Demand(fixed=100), producers=plants, price_cap=500, days=1)
    for concept in ("competitive", "cournot", "supply-function"):
        summary = equilibrium(market, concept).summary
        figures = [summary[key] for key in ("price", "load", "unserved", "welfare")]
        assert figures == pytest.approx([500, 80, 20, -800 - 20 * 500])
    for strategic in (["A", "B"], ["A"]):
        with pytest.raises(InputError, match="could ask any price"):
            equilibrium(market.replace(price_cap=None, strategic=strategic))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("concept", ["competitive", "cournot", "supply-function"])
def test_the_convex_program_agrees_on_a_fleet(seed, concept):
    market = random_fleet(seed)
    fast, convex = equilibrium(market, concept), equilibrium_model(market, concept).solve()
    assert list(convex.periods["price"]) == pytest.approx(list(fast.periods["price"]), abs=1e-2)
    assert list(convex.firms["profit"]) == pytest.approx(list(fast.firms["profit"]), abs=2)


def test_the_model_prints_on_a_page(fleet):
    lines = str(equilibrium_model(fleet, "supply-function")).splitlines()
    assert len(lines) < 30
    assert max(map(len, lines)) < 140
    assert "  + 0.5 sum(markup * (output @ owns - contract)^2)" in lines


@pytest.mark.parametrize("concept", ["competitive", "cournot", "supply-function"])
def test_without_strategic_firms_every_concept_is_the_competitive_dispatch(fleet, concept):
    now, result = fleet.timeline.actual, equilibrium(fleet.replace(strategic=[]), concept)
    best = competitive_dispatch(now)
    assert list(result.periods["price"]) == pytest.approx(best.price)
    costs = sum(p.variable_cost(x).sum() for p, x in zip(now.producers, best.thermal, strict=True))
    earned = best.price @ best.load - costs - best.start_cost.sum()
    assert result.firms["profit"].sum() == pytest.approx(earned)


def test_holding_commitment_and_stores_leaves_price_takers_where_they_were(fleet):
    best, held = (
        equilibrium(fleet, "competitive"),
        equilibrium(fleet, "conjectures", conjectures=-1),
    )
    for table, column in ("periods", "price"), ("periods", "welfare"), ("firms", "profit"):
        found, expected = (list(getattr(result, table)[column]) for result in (held, best))
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-2)
    assert "Stores keep their competitive schedule." in held.summary["held_fixed"]
    assert best.summary["held_fixed"] == []
    assert "Any share of a unit may be on" in best.summary["relaxed"][0]


def test_a_plant_with_a_budget_keeps_to_it_beside_a_store():
    plants = {"energy_budget": 240, "max_output": 50}, {"linear_cost": 30, "max_output": 200}
    store = {"name": "S", "power": 5, "energy": 20}
    market = pool(pd.Series(60.0 + 3 * np.arange(24), HOURS), 1, *plants, storage=[store])
    result = equilibrium(market, "cournot")
    assert 24 * result.summary["producers"]["A"]["output"] == pytest.approx(240)


def test_only_a_strategic_firm_leads_or_conjectures():
    for options in ({"leader": "B"}, {"conjectures": {"A": 0, "B": 0}}):
        with pytest.raises(InputError, match="B offers at cost"):
            equilibrium(
                dominant({}), "stackelberg" if "leader" in options else "conjectures", **options
            )


def test_a_cost_of_ones_own_is_refused_by_name():
    class Cubic(Producer):
        def variable_cost(self, x):
            return x**3

        def marginal_cost(self, x):
            return 3 * x**2

    market = pool(13, 1, {}).replace(producers=[Cubic(name="A")])
    for solve in (equilibrium, equilibrium_model):
        with pytest.raises(InputError, match=r"producers\.A\.variable_cost"):
            solve(market)
