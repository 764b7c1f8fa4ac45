"""The closed loop on a network."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridbid.clearing.network.auction import GridAuction
from gridbid.data import Demand, InputError, Market, Producer, SyntheticWind
from gridbid.data.grid import Line, Link, Network, read_case
from gridbid.formulations import Uncertainty
from gridbid.formulations.models.network_games import NETWORK_GAMES
from gridbid.solvers import SolveError
from gridbid.strategies import MultiStep, Naive
from gridbid.studies import Scenario, load_scenario, run

approx = pytest.approx
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
BOTH = pytest.mark.parametrize("competition", ["cournot", "supply-function"])
TIMES = pd.date_range("2024-01-01", periods=4 * 24, freq="h", tz="UTC")
SHAPE = pd.Series(1 + 0.2 * np.sin(np.arange(len(TIMES)) / 3.7), TIMES)
FEATURES = {
    "plain": {},
    "limits": {"max_output": 230, "min_output": 150},
    "wind": {"wind": SyntheticWind(mean=60)},
    "curtailment": {"wind": 1100 * SHAPE[::-1].set_axis(TIMES), "curtail": True},
    "ramp": {"ramp": 5},
    "budget": {"energy_budget": 4000},
    "contract": {"contract": 100, "contract_price": 40},
    "owner": {"owner": "B"},
}


def triangle(rating=np.inf):
    lines = [Line(from_bus=a, to_bus=b, reactance=0.1) for a, b in [(1, 2), (2, 3)]]
    lines.append(Line(from_bus=1, to_bus=3, reactance=0.1, rating=rating))
    return Network(buses=[1, 2, 3], lines=lines)


def market(network, **of_first):
    return Market(
        network=network,
        demand=Demand(intercept=100 * SHAPE, slope=0.1, shares={1: 1, 2: 2, 3: 5}),
        producers=[
            Producer(name="A", bus=1, linear_cost=10, quadratic_cost=0.03, **of_first),
            Producer(name="B", bus=2, linear_cost=15, quadratic_cost=0.05),
            Producer(name="C", bus=3, linear_cost=20, quadratic_cost=0.04, wind=30, curtail=True),
        ],
        day_types="single",
    )


def assert_as_in_a_pool(on_grid, competition, tolerance=1e-5, **strategies):
    grid, pool = (
        run(Scenario(market=each, competition=competition, strategies=strategies))
        for each in (on_grid, on_grid.replace(network=None))
    )
    for column in ("output", "price", "thermal", "profit"):
        size = pool.table[column].abs().max()
        assert grid.table[column].to_numpy() == approx(pool.table[column], abs=tolerance * size)
    for key in ("mean_price", "daily_welfare"):
        assert grid.summary[key] == approx(pool.summary[key], rel=tolerance, abs=1e-3)
    assert grid.summary["daily_congestion_rent"] == 0


@BOTH
@pytest.mark.parametrize("feature", FEATURES)
def test_a_grid_that_never_congests_is_a_pool(competition, feature):
    assert_as_in_a_pool(market(triangle(5000), **FEATURES[feature]), competition, C=Naive())


@BOTH
def test_zones_with_room_between_them_are_a_pool(competition):
    links = [Link(from_bus=a, to_bus=b, capacity=5000) for a, b in [(1, 2), (2, 3)]]
    assert_as_in_a_pool(market(Network(zones=[1, 2, 3], links=links)), competition)


@BOTH
@pytest.mark.parametrize("zonal", [False, True])
def test_residual_demand_predicts_the_price_of_a_changed_bid_and_load(competition, zonal):
    links = [Link(from_bus=1, to_bus=2, capacity=900), Link(from_bus=2, to_bus=3, capacity=50)]
    network = Network(zones=[1, 2, 3], links=links) if zonal else triangle(60)
    now = market(network).outlook("2024-01-01").rounds[0].take(slice(0, 3))
    later = now.take(np.array([1, 2, 2]))
    game = NETWORK_GAMES[competition]()
    bids = np.full((3, 3), 200.0 if competition == "cournot" else 0.06)
    last = game.clear(now, bids, None)
    assert last.congested.any(axis=0).all()
    for i in range(3):
        changed = bids.copy()
        changed[i] *= 1.03
        cleared, residual = game.clear(later, changed, None), game.residual(i, last, later)
        assert cleared.price[i] == approx(residual.intercept - residual.slope * cleared.thermal[i])


def test_a_load_pocket_settles_at_its_monopoly_output():
    """100 MW come over the line, so the town's producer faces price = 80 - 0.2 x."""
    network = Network(
        buses=["hill", "town"], links=[Link(from_bus="hill", to_bus="town", capacity=100)]
    )
    pocket = Market(
        network=network,
        loads=[
            Demand(bus="town", intercept=100, slope=0.2),
            Demand(bus="hill", intercept=30, slope=0.05),
        ],
        producers=[Producer(name="H", bus="hill"), Producer(name="T", bus="town", linear_cost=20)],
        day_types="single",
        days=30,
    )
    results = run(Scenario(market=pocket, competition="cournot"))
    assert results.table["output"].tail(2).tolist() == approx([350, 150], rel=1e-4)
    assert results.buses["price"].tail(2).tolist() == approx([17.5, 50], rel=1e-4)
    assert results.lines.iloc[-1][["flow", "shadow_price", "rent"]].tolist() == approx(
        [100, 32.5, 3250], rel=1e-4
    )
    assert results.periods["price"].iloc[-1] == approx((250 * 17.5 + 250 * 50) / 500, rel=1e-4)


def test_quantities_that_the_grid_cannot_carry_are_cut_pro_rata_at_the_floor():
    line = Line(from_bus=1, to_bus=2, reactance=0.1, rating=150)
    radial = Market(
        network=Network(buses=[1, 2], lines=[line]),
        demand=Demand(bus=2, intercept=100, slope=0.1),
        producers=[Producer(name="A", bus=1), Producer(name="B", bus=1, wind=90, curtail=True)],
        price_floor=-20,
    )
    now = radial.outlook("2024-01-01").rounds[0].take(slice(0, 1))
    cleared = GridAuction().clear_quantities(now, np.array([[200.0], [100.0]]), None)
    assert cleared.output[:, 0] == approx([100, 50], abs=0.01)
    assert (cleared.thermal[1, 0], cleared.curtailed[1, 0]) == approx((0, 40), abs=0.01)
    assert cleared.bus_price[:, 0] == approx([-20, 85], abs=1e-3)


def ames(**changes):
    case = read_case(EXAMPLES / "clearing" / "five_bus.m")
    ratings = zip(case.network.lines, [250, 150, 400, 350, 240, 240], strict=True)
    plants = [(1, 14, 5, 110), (1, 15, 6, 100), (3, 25, 10, 520), (4, 30, 12, 200), (5, 10, 7, 600)]
    return Market(
        network=case.network.replace(lines=[line.replace(rating=mw) for line, mw in ratings]),
        loads=[
            load.replace(fixed=mw)
            for load, mw in zip(case.loads, [448.62, 384.53, 320.44], strict=True)
        ],
        producers=[
            Producer(name=f"G{n}", bus=bus, linear_cost=a, quadratic_cost=b / 500, max_output=most)
            for n, (bus, a, b, most) in enumerate(plants)
        ],
        days=3,
        **changes,
    )


def test_truthful_bids_against_fixed_loads_give_the_published_ames_prices():
    truthful = {f"G{n}": Naive() for n in range(5)}
    results = run(Scenario(market=ames(), competition="supply-function", strategies=truthful))
    prices = [bus["mean_price"] for bus in results.summary["buses"].values()]
    assert prices == approx([14.02, 78.24, 66.07, 32.61, 17.32], abs=0.005)


def test_a_shortage_is_an_error_unless_load_may_be_shed():
    short = ames().replace(demand=Demand(bus=2, fixed=400))
    with pytest.raises(SolveError, match=r"on 2024-01-01.*short of"):
        run(Scenario(market=short, competition="supply-function"))
    results = run(Scenario(market=short.replace(shedding_price=900), competition="supply-function"))
    assert results.summary["buses"]["2"]["mean_price"] == approx(900)
    assert results.summary["buses"]["2"]["mean_shed"] > 100


def test_the_command_saves_prices_and_rent_that_add_up(gridbid, tmp_path):
    summary = gridbid("run", EXAMPLES / "congested_grid.toml", "--json", "--out", tmp_path).json
    buses, lines = (pd.read_csv(tmp_path / name) for name in ("buses.csv", "lines.csv"))
    surplus = (buses["price"] * (buses["load"] - buses["output"])).sum()
    assert surplus > 0
    assert lines["rent"].sum() == approx(surplus)
    assert (lines["shadow_price"] * lines["flow"]).sum() == approx(surplus)
    assert summary["daily_congestion_rent"] * summary["days"] == approx(surplus)
    assert "4-5" in gridbid("run", EXAMPLES / "congested_grid.toml").out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bus = 3", "bus = 33", "producers.East.bus: unknown bus '33'"),
        ("bus = 3", "", "producers.East.bus: is required on a network"),
        ("2 = 3", "9 = 3", "demand.shares: unknown bus '9'"),
        ("shares =", "# ", "demand: needs a bus"),
        ("shares =", "bus = 2\nshares =", "bus or shares, not both"),
        ("five_bus.m", "none.m", "none.m"),
        ("[network]", "[[loads]]\nbus = 2\nslope = 1\n[network]", r"loads\[0\]: give intercept"),
        ('[network]\nfile = "', 'shedding_price = 9\n# "', "shedding_price: needs a network"),
        ("bus = 3", "bus = 3\nramp = 9\nenergy_budget = 9", "East.energy_budget: does not go"),
    ],
)
def test_bad_scenarios_are_refused_by_field(tmp_path, old, new, message):
    text = (EXAMPLES / "congested_grid.toml").read_text()
    text = text.replace("clearing/", f"{EXAMPLES.as_posix()}/clearing/").replace(old, new)
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "bad.toml")


def test_what_a_network_cannot_do_is_refused_by_name():
    with pytest.raises(InputError, match="competition: quantity bids set no price"):
        Scenario(market=ames(), competition="cournot")
    strategies = {"G0": MultiStep(uncertainty=Uncertainty())}
    with pytest.raises(InputError, match=r"G0\.uncertainty: is for a pool"):
        Scenario(market=ames(), competition="supply-function", strategies=strategies)
