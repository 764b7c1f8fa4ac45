import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from gridbid.clearing import check, clear_order_book
from gridbid.data.grid import Link, Network
from gridbid.data.orders import curve_orders, read_order_book
from gridbid.solvers import SolveError

from order_books import block, cleared, order, random_book


def price_and_range(result):
    return [t.iloc[0, 0] for t in (result.prices, result.lowest_prices, result.highest_prices)]


class Reference:
    """The textbook model, a variable for each order, solved by a general solver."""

    def __init__(self, book):
        self.book, zones, links = book, book.zones.buses, book.zones.links
        hourly = book.orders[book.orders["type"].isin(["step", "interpolated"])]
        self.sign = np.where(hourly.side == "sell", 1, -1)
        self.bid, self.volume = hourly.price.to_numpy(), hourly.volume.to_numpy()
        self.place = np.array([self.cell(t, z) for t, z in hourly[["period", "zone"]].to_numpy()])
        self.exports = np.array(
            [self.cell(t, x.from_bus) - self.cell(t, x.to_bus) for t in (1, 2) for x in links]
        ).reshape(-1, 2 * len(zones))
        self.low, self.high = (limit.ravel() for limit in book.zones.link_limits(2))
        slope = abs(hourly.end_price - hourly.price).fillna(0).to_numpy() / self.volume
        x, flow = cp.Variable(len(hourly), bounds=[0, self.volume]), cp.Variable(len(self.low))
        self.injection = cp.Parameter(2 * len(zones))
        balance = cp.multiply(self.sign, x) @ self.place + self.injection == flow @ self.exports
        cost = (self.sign * self.bid) @ x + (slope @ cp.square(x) / 2 if slope.any() else 0)
        self.problem = cp.Problem(cp.Minimize(cost), [balance, flow >= self.low, flow <= self.high])

    def cell(self, period, zone):
        return (
            np.outer(np.equal([1, 2], period), np.equal(self.book.zones.buses, zone)).ravel() * 1.0
        )

    def hourly_welfare(self, injection):
        self.injection.value = injection
        return -self.problem.solve(solver="HIGHS", qp_regularization_value=1e-11, warm_start=False)


@pytest.mark.parametrize("seed", range(9))
def test_hourly_orders_clear_as_a_general_solver_clears_them(seed):
    book = random_book(seed).replace(period_hours=1)
    result, reference = clear_order_book(book), Reference(book)
    assert check(result).empty
    nothing, step = np.zeros(result.prices.size), 1e-3
    welfare = reference.hourly_welfare(nothing)
    assert result.welfare == approx(welfare, abs=1e-5)
    # A range's ends are the finite differences of welfare, to either side.
    for ends, sign in ((result.lowest_prices, 1), (result.highest_prices, -1)):
        nudged = [reference.hourly_welfare(sign * step * cell) for cell in np.eye(nothing.size)]
        assert ends.to_numpy().ravel() == approx(
            sign * (np.array(nudged) - welfare) / step, abs=5e-3
        )


def test_ties_are_shared_pro_rata_and_trade_as_much_as_they_can():
    result = cleared(order("sell", 20, 30), order("sell", 20, 90), order("buy", 20, 40))
    assert result.orders.accepted.tolist() == approx([10, 30, 40])


@pytest.mark.parametrize(("capacity", "shares"), [(99, [20, 60]), (45, [35, 45])])
def test_ties_are_shared_across_zones_as_far_as_links_allow(capacity, shares):
    network = Network(zones=["A", "B"], links=[Link(from_bus="A", to_bus="B", capacity=capacity)])
    sells = [order("sell", 20, 50, zone="A"), order("sell", 20, 150, zone="B")]
    result = cleared(*sells, order("buy", 90, 80, zone="A"), network=network)
    assert result.orders.accepted.tolist() == approx([*shares, 80])


@pytest.mark.parametrize(("rule", "price"), [("midpoint", -5), ("lowest", -30), ("highest", 20)])
def test_a_range_of_prices_is_settled_by_the_rule(rule, price):
    volumes = [order("sell", -30, 0.1), order("sell", -30, 0.2), order("buy", 20, 0.3)]
    assert price_and_range(cleared(*volumes, price_rule=rule)) == [price, -30, 20]


def test_curves_that_do_not_cross_trade_nothing():
    result = cleared(order("sell", 50, 10), order("buy", 20, 10))
    assert price_and_range(result) == [35, 20, 50]
    assert result.summary["volume"] == [0]


def test_an_open_range_is_closed_by_a_price_limit_or_else_by_an_order():
    assert price_and_range(cleared(order("sell", 50, 10))) == [50, -np.inf, 50]
    assert price_and_range(cleared(order("sell", 50, 10), min_price=-10)) == [20, -10, 50]


def test_buyers_at_the_cap_share_a_shortage():
    buyers = [order("buy", 3000, 100), order("buy", 3000, 300)]
    result = cleared(order("sell", 10, 200), *buyers, max_price=3000)
    assert result.orders.accepted.tolist() == [200, 50, 150]
    assert price_and_range(result) == [3000] * 3


def test_the_thesis_hourly_bid_sells_14_7_mw_at_23():
    prices = [0, 20, 20.1, 22, 22.1, 25, 25.1, 2000]
    bid = curve_orders(prices, [50, 50, 0, 0, -10, -25, -30, -30], period=2, participant="P")
    result = cleared(*bid.to_dict("records"), order("buy", 23, 1000, period=2))
    assert result.prices.at[2, "system"] == 23
    assert result.sold.at[2, "system"] == approx(10 + 0.9 * 15 / 2.9)


def test_the_thesis_blocks_follow_the_mean_price():
    market = [order(side, 22 + (t > 7), 1e4, t) for t in range(1, 18) for side in ("buy", "sell")]
    result = cleared(
        *market,
        block("a", "buy", 24, 200, 1, last_period=7),
        block("b", "buy", 20, 50, 1, last_period=7),
        block("c", "sell", 19, 50, 8, last_period=17),
        block("d", "sell", 24, 100, 8, last_period=17),
    )
    assert result.blocks.accepted.to_dict() == {"a": True, "b": False, "c": True, "d": False}
    assert result.orders.payment.iloc[-4:].tolist() == [-200 * 7 * 22, 0, 50 * 10 * 23, 0]


def test_a_block_that_would_sink_its_own_price_is_paradoxically_rejected():
    hourly = [order("buy", 100, 50), order("buy", 10, 50), order("sell", 80, 60)]
    result = cleared(*hourly, block("big", "sell", 30, 70))
    assert result.paradoxically_rejected == ["big"]
    assert result.prices.at[1, "system"] == 80
    assert result.blocks.at["big", "surplus"] == 70 * 50


def test_an_accepted_block_narrows_the_range_and_bends_the_rule():
    buyers = [order("buy", 100, 10, period) for period in (1, 2)]
    result = cleared(*buyers, block("k", "sell", 90, 10, last_period=2), price_rule="lowest")
    assert result.lowest_prices["system"].tolist() == approx([80, 80])
    assert result.prices["system"].tolist() == approx([90, 90])


def test_blocks_alone_can_make_a_market():
    result = cleared(
        block("s", "sell", 30, 5, last_period=2), block("b", "buy", 50, 5, last_period=2)
    )
    assert result.prices["system"].tolist() == [40, 40]
    assert cleared(block("s", "sell", 30, 5)).summary["prices"] == {"system": [None]}


@pytest.mark.parametrize(("window", "period"), [({"period": None}, 3), ({"last_period": 2}, 2)])
def test_a_flexible_order_takes_the_dearest_period_it_may(window, period):
    buyers = [order("buy", price, 100, t) for t, price in enumerate([40, 60, 70, 50], start=1)]
    result = cleared(*buyers, block("f", "sell", 45, 10, type="flexible") | window)
    assert result.blocks.at["f", "period"] == period
    assert result.sold["system"].tolist() == [10 * (t == period) for t in range(1, 5)]


def test_area_prices_split_around_the_system_price():
    network = Network(zones=["N", "S"], links=[Link(from_bus="N", to_bus="S", capacity=20)])
    supply = [order("sell", 0, 100, end_price=100, zone=zone) for zone in "NS"]
    result = cleared(*supply, order("buy", 500, 90, zone="S"), network=network, period_hours=0.25)
    assert result.summary["prices"] == {
        "N": approx([20]),
        "S": approx([70]),
        "system": approx([45]),
    }
    assert result.congestion_rent.at[1, "N-S"] == approx(20 * 50 / 4)


def test_a_forced_flow_is_met_by_a_block_or_else_reported():
    link = Link(from_bus="N", to_bus="S", capacity=50, reverse_capacity=-30)
    rules = {"network": Network(zones=["N", "S"], links=[link])}
    orders = [order("sell", 10, 20, zone="N"), order("buy", 40, 100, zone="S")]
    with pytest.raises(SolveError, match="period 1, N has 10 MW too few sell orders"):
        cleared(*orders, **rules)
    assert cleared(*orders, block("k", "sell", 20, 25, zone="N"), **rules).flows.iloc[0, 0] == 45


def test_running_out_of_time_gives_a_valid_result_that_says_so():
    with pytest.warns(UserWarning, match="time ran out"):
        result = clear_order_book(random_book(1, conditional=8), time_limit=1e-9)
    assert result.status.optimum == "approximate"
    assert check(result).empty


def test_omie_curves_give_the_published_price(shared):
    path = shared / "data" / "exports" / "omie-curve-2009-01-02-h1.txt"
    matched = clear_order_book(read_order_book(path, matched=True))
    assert price_and_range(matched) == [5.369, 5.369, 8.0]
    assert matched.summary["volume"] == approx([25312.1])
    assert clear_order_book(read_order_book(path)).summary["prices"]["system"] == [4.994]
