from pathlib import Path

import numpy as np
import pytest
from oligopolies import pool, two_buses, wide

from gridbid.clearing.network.auction import GridAuction
from gridbid.data import Demand, InputError
from gridbid.data.grid import Network
from gridbid.formulations import equilibrium
from gridbid.solvers import SolveError
from gridbid.studies import Scenario, load_scenario, run
from gridbid.studies.analyses.clearing_files import competitive_model

GRID = Path(__file__).parents[3] / "examples" / "congested_grid.toml"
CHEAP, DEAR = {"bus": "N", "linear_cost": 10}, {"bus": "S", "linear_cost": 40}


def first(table, column, count):
    return table[column].to_numpy()[:count]


@pytest.mark.parametrize("kind", ["line", "link"])
def test_congested_duopoly_by_hand(kind):
    """Each sees a slope of 1/2:  100 - (a - 5) - a/2 = 10  and  100 - (b + 5) - b/2 = 40."""
    with pytest.warns(UserWarning, match="A could gain"):
        result = equilibrium(two_buses(5, CHEAP, DEAR, kind=kind))
    assert wide(result, "output")[:, 0] == pytest.approx([190 / 3, 110 / 3])
    assert first(result.buses, "price", 2) == pytest.approx([125 / 3, 175 / 3])
    assert result.summary["lines"]["N-S"] == pytest.approx({"flow": 5, "shadow_price": 50 / 3})
    # Behind the full line A's real slope is 1: it does best with (100 + 5 - 10) / 2 MW.
    assert result.summary["firms"]["A"]["gain"] == pytest.approx((190 / 3 - 47.5) ** 2, rel=1e-2)
    assert not result.periods["holds"].any()


def test_without_congestion_it_is_the_pool_and_the_loop_finds_it():
    market = two_buses(1000, CHEAP, DEAR, days=25)
    result, as_pool = equilibrium(market.replace(days=1)), equilibrium(pool(100, 0.5, CHEAP, DEAR))
    played = run(Scenario(market=market, competition="cournot"))
    assert wide(result, "profit") == pytest.approx(wide(as_pool, "profit"))
    assert result.summary["welfare"] == pytest.approx(as_pool.summary["welfare"])
    assert wide(played, "output")[:, -1] == pytest.approx(wide(result, "output")[:, 0], abs=1e-2)


def test_a_load_that_is_priced_out_does_not_count():
    loads = [Demand(bus="N", intercept=100, slope=1), Demand(bus="S", intercept=12, slope=0.1)]
    assert equilibrium(two_buses(1000, CHEAP, loads=loads)).summary["price"] == pytest.approx(55)


def test_competitive_prices_are_those_of_the_clearing_model():
    market = load_scenario(GRID).market.replace(days=1)
    result, cleared = equilibrium(market, "competitive"), competitive_model(market).solve()
    assert first(result.buses, "price", 5) == pytest.approx(cleared.prices.iloc[0], abs=1e-4)
    assert first(result.lines, "flow", 6) == pytest.approx(cleared.flows.iloc[0], abs=1e-3)
    assert first(result.lines, "shadow_price", 6) == pytest.approx(
        cleared.line_prices.iloc[0], abs=1e-4
    )
    assert result.periods["welfare"].sum() == pytest.approx(cleared.welfare)


@pytest.mark.filterwarnings("ignore:no equilibrium was found")
def test_the_auction_gives_cournot_quantities_the_reported_prices():
    market = load_scenario(GRID).market
    lines = [
        line.replace(rating=120) if line.name == "4-5" else line for line in market.network.lines
    ]
    market = market.replace(days=1, network=market.network.replace(lines=lines, shunts={"2": 9}))
    result = equilibrium(market)
    cleared = GridAuction().clear_quantities(market.timeline.actual, wide(result, "output"), None)
    assert np.ptp(cleared.bus_price) > 1
    assert cleared.price == pytest.approx(wide(result, "price"), abs=1e-3)


def test_fixed_demand():
    market = two_buses(5, CHEAP, DEAR | {"max_output": 30}, loads=[Demand(bus="S", fixed=50)])
    with pytest.raises(InputError, match="could ask any price"):
        equilibrium(market, "cournot")
    with pytest.raises(SolveError, match="bus S is short of 15 MW; held back by the limit of N-S"):
        equilibrium(market, "competitive")
    result = equilibrium(market.replace(shedding_price=900), "competitive")
    assert first(result.buses, "price", 2) == pytest.approx([10, 900])
    assert result.summary["welfare"] == pytest.approx(-50 - 1200 - 15 * 900)


def test_islands_and_concepts_of_a_pool_are_refused():
    market = two_buses(5, CHEAP, DEAR)
    with pytest.raises(InputError, match="stackelberg is for a pool"):
        equilibrium(market, "stackelberg")
    apart = market.replace(network=Network(buses=["N", "S", "empty"]))
    with pytest.raises(InputError, match="islands"):
        equilibrium(apart)
    prices = [bus["price"] for bus in equilibrium(apart, "competitive").summary["buses"].values()]
    assert prices == [pytest.approx(10), pytest.approx(40), None]
