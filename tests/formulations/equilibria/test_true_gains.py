"""Gains against brute force: the auction clears one deviation after another."""

import numpy as np
import pytest
from oligopolies import pool, random_fleet, random_pool, two_buses

from gridbid.clearing.merit_order import MeritOrder
from gridbid.clearing.oligopoly.pool import StrategicPool
from gridbid.data import Demand, Market, Producer
from gridbid.data.supply.curve import Curve
from gridbid.formulations import equilibrium, equilibrium_model
from gridbid.formulations.planning.equilibria.gains import best_reply

pytestmark = pytest.mark.filterwarnings("ignore:no equilibrium was found")
TRIALS = 400


def of_firm(result, firm, column):
    return result.firms.loc[result.firms["firm"] == firm, column].to_numpy()


def repeated(market):
    """The day's merit order, once for each trial."""
    return MeritOrder(market.timeline.actual.take(np.tile(np.arange(24), TRIALS)))


def best_of_all_quantities(order, firm, offers):
    least, most = order.cost(firm).volumes.T[[0, -1]]
    volumes = least + np.linspace(0, 1, TRIALS).repeat(24) * (most - least)
    cleared = order.clear(offers | {firm: Curve.fixed(volumes)})
    return order.profit(firm, cleared.price, volumes).reshape(TRIALS, 24).max(axis=0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("concept", ["competitive", "cournot", "supply-function"])
def test_no_quantity_beats_the_gain_with_any_bid_and_one_comes_near(seed, concept):
    market = random_fleet(seed)
    result, order = equilibrium(market, concept), repeated(market)

    def tiled(firm, column):
        return np.tile(of_firm(result, firm, column), TRIALS)

    offers = {firm: order.offer(firm, tiled(firm, "markup")) for firm in "XYZ"}
    if concept == "cournot":
        offers = {firm: Curve.fixed(tiled(firm, "output")) for firm in "XYZ"}
    for firm in "XZ":
        profit = of_firm(result, firm, "profit")
        tried = np.maximum(best_of_all_quantities(order, firm, offers), profit)
        claimed = profit + of_firm(result, firm, "any_bid_gain")
        step = np.ptp(order.cost(firm).volumes, axis=1)[:24] / (TRIALS - 1)
        assert (tried <= claimed + 1e-3).all()
        assert (claimed <= tried + 450 * step).all()  # one step's MW, at the cap over the floor


@pytest.mark.parametrize("seed", [0, 1, 14])
def test_no_other_markup_for_the_day_beats_the_gain(seed):
    market = random_fleet(seed)
    result, order = equilibrium(market, "supply-function"), repeated(market)
    offers = {firm: order.offer(firm, of_firm(result, firm, "markup")[0]) for firm in "XYZ"}
    for firm in "XY":
        trials = order.offer(firm, np.geomspace(1e-4, 1e3, TRIALS).repeat(24))
        cleared = order.clear(offers | {firm: trials})
        tried = (
            order.profit(firm, cleared.price, cleared.sold[firm]).reshape(TRIALS, 24).sum(axis=1)
        )
        profit, gain = (of_firm(result, firm, column).sum() for column in ("profit", "gain"))
        assert tried.max() == pytest.approx(profit + gain, rel=2e-3)


def priced_out(**fields):
    """The line buys nothing above 30, and Cournot's price along it is 45."""
    plants = [Producer(name=n, bus="N", linear_cost=10, quadratic_cost=0.004) for n in "AB"]
    demand = Demand(bus="N", fixed=5000, intercept=30, slope=0.01)
    return Market(demand=demand, producers=plants, days=1, **fields)


GRID = {"network": two_buses(1, {"bus": "N"}).network}


@pytest.mark.parametrize("fields", [{"price_cap": 3000}, GRID | {"shedding_price": 3000}])
def test_a_firm_gains_millions_where_only_fixed_load_is_left(fields):
    """A trace less than its 2,500 MW is paid the cap."""
    result = equilibrium(priced_out(**fields))
    assert 7_384_520 <= result.summary["largest_gain"] <= 2500 * (3000 - 45) + 1e-3
    assert not result.periods["holds"].any()
    assert not result.summary["is_equilibrium"]


@pytest.mark.parametrize("fields", [{}, GRID])
def test_without_a_cap_that_gain_has_no_bound(fields):
    with pytest.warns(UserWarning, match="could gain any amount"):
        summary = equilibrium(priced_out(**fields)).summary
    assert summary["largest_gain"] is summary["firms"]["A"]["gain_share"] is None
    assert summary["periods_without_equilibrium"] == 24


def test_the_convex_program_finds_that_gain_where_ramps_link_the_periods():
    market = priced_out(price_cap=3000)
    market = market.replace(producers=[plant.replace(ramp=10) for plant in market.producers])
    assert equilibrium(market).summary["largest_gain"] > 7_384_520


def test_a_firm_in_a_load_pocket_gains_by_filling_the_line():
    """B and the line serve 100 MW. Below 50 MW of its own, B is paid the shedding price."""
    loads = [Demand(bus="N", intercept=100, slope=0.1), Demand(bus="S", fixed=100)]
    plants = {"bus": "N", "linear_cost": 10}, {"bus": "S", "linear_cost": 50}
    summary = equilibrium(two_buses(50, *plants, loads=loads, shedding_price=1000)).summary
    firm = summary["firms"]["B"]
    assert firm["output"] > 55
    assert 0.95 * 50 * 950 < firm["profit"] + firm["gain"] <= 50 * 950 + 1e-3


@pytest.mark.parametrize("wind_revenue", [True, False])
def test_curtailing_wind_is_a_deviation(wind_revenue):
    """500 MW of its 1,200 fetch 50."""
    windy = {"linear_cost": 20, "quadratic_cost": 0.02, "wind": 1200, "curtail": True}
    market = pool(100, 0.1, windy, {"linear_cost": 60, "quadratic_cost": 0.02})
    firm = equilibrium(market, "supply-function", wind_revenue=wind_revenue).summary["firms"]["A"]
    assert (firm["gain"], firm["any_bid_gain"]) == pytest.approx((25_000 * wind_revenue, 25_000))


def test_the_cap_bounds_what_withholding_pays():
    """Up to 8 MW the price is the cap of 5, so a monopolist sells those and not 6 MW at 7."""
    market = pool(13, 1, {"linear_cost": 1}, price_cap=5)
    for result in (equilibrium(market), equilibrium_model(market).solve()):
        assert (result.summary["price"], result.summary["load"]) == pytest.approx((5, 8), abs=1e-3)
        assert result.periods["holds"].all()


@pytest.mark.parametrize("seed", range(8))
def test_taking_an_offer_out_of_the_market_gives_the_sum_of_the_others(seed):
    now = (random_fleet(seed) if seed % 2 else random_pool(seed)).timeline.actual
    game = StrategicPool(now, np.zeros(24, int))
    markups = np.random.default_rng(seed).choice([0.0, 0.05], game.contracts.shape)
    offers = list(game.offers(markups).values())
    for n, quick in enumerate(game.against_offers(offers)):
        plain = Curve.total([game.net_fringe, *offers[:n], *offers[n + 1 :]])
        gains = [
            best_reply(game, n, rivals, np.zeros(24), np.zeros(24))[0] for rivals in (quick, plain)
        ]
        assert gains[0] == pytest.approx(gains[1], rel=1e-6, abs=1e-2)
