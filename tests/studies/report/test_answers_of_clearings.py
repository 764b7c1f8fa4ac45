"""The answers and charts of networks, order books and offers, against figures known by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing import clear_network, clear_order_book
from gridbid.data import InputError
from gridbid.data.grid import Case, Network
from gridbid.data.orders import OrderBook, read_order_book
from gridbid.formulations import PriceMaker
from gridbid.studies import load_results, load_scenario, plot, run
from gridbid.studies.analyses.power.order_book import order_book_power
from gridbid.studies.report import kinds, placement
from gridbid.studies.report.diagram import MOST_BUSES, diagram

ROOT = Path(__file__).resolve().parents[3]
EXAMPLES, STORED = ROOT / "examples", ROOT / "tests/released/0.1.0/results"
SHARED = ROOT.parent / "shared/data"


def report(result):
    saved = kinds.as_saved(result)
    return kinds.named(saved.kind).report(saved)


def traces(result, title):
    return {trace.name: trace for trace in plot(result)[title].data}


def triangle(rating):
    """Two thirds of A's output take the direct line to C, and one third of B's."""
    lines = [
        {"name": "direct", "from_bus": "C", "to_bus": "A", "reactance": 0.1, "rating": rating},
        {"from_bus": "A", "to_bus": "<b>", "reactance": 0.1},
        {"from_bus": "<b>", "to_bus": "C", "reactance": 0.1, "rating": 500},
    ]
    return Case(
        network=Network(buses=["A", "<b>", "C"], lines=lines),
        offers=[
            {"name": "cheap", "bus": "A", "linear_cost": 10},
            {"name": "dear", "bus": "<b>", "linear_cost": 30},
        ],
        loads=[{"name": "town", "bus": "C", "fixed": 90}],
        currency="EUR",
    )


def test_a_network_shows_its_prices_its_congested_line_and_the_limits():
    result = clear_network(triangle(50))
    assert report(result).answer == (
        "The price runs from 10.00 EUR/MWh at bus A to 50.00 EUR/MWh at bus C. "
        "Line direct is congested."
    )
    drawn = traces(result, "Prices and congestion")
    buses, red = drawn["buses"], drawn["arrows on congested lines"]
    assert buses.marker.color == approx([10, 30, 50])
    assert buses.text[1].startswith("&lt;b&gt;")
    assert (red.x[0], red.y[0]) == (buses.x[0], buses.y[0])  # from A, against the line's direction
    bars = traces(result, "Flows and limits")
    assert (list(bars["flow"].x), list(bars["limit"].x)) == (approx([50, 40]), [50, 500])


def test_a_network_with_room_has_one_price():
    answer = report(clear_network(triangle(61))).answer
    assert answer == "The price is 10.00 EUR/MWh at every bus. No line is congested."


def test_a_link_that_is_closed_one_way_is_congested_without_a_flow():
    link = {"from_bus": "N", "to_bus": "S", "capacity": 70, "reverse_capacity": [0, 20]}
    case = Case(
        network=Network(zones=["N", "S", "idle"], links=[link]),
        offers=[{"name": z, "bus": z, "linear_cost": c} for z, c in (("N", 40), ("S", 10))],
        loads=[{"name": f"in {zone}", "bus": zone, "fixed": 50} for zone in "NS"],
    )
    saved = kinds.as_saved(clear_network(case))
    assert list(saved.flow_limits["N-S"]) == [0, -20]
    assert "Link N-S is congested in 100.0% of the periods." in report(saved).answer
    assert "idle: <b>no price</b>" in traces(saved, "Prices and congestion")["buses"].text


@pytest.mark.parametrize("name", ["network", "offer", "run_on_a_network"])
def test_an_old_result_gets_its_diagram_from_the_names_of_its_lines(name):
    stored = load_results(STORED / name)
    count = len(stored.summary["lines"]) if "lines" in stored.tables else stored.flows.shape[1]
    drawn = traces(stored, "Prices and congestion")
    assert np.isfinite([*drawn["other lines"].x, *drawn["congested lines"].x]).sum() == 2 * count


def test_a_run_keeps_its_lines_limits():
    scenario = load_scenario(EXAMPLES / "congested_grid.toml")
    results = run(scenario.replace(market=scenario.market.replace(days=2)))
    assert set(results.lines.query("line == '4-5'")["limit"]) == {-240}
    assert traces(results, "Flows and limits")["limit"].x[0] == 240


def test_a_ring_is_drawn_as_a_circle():
    ends = np.array([(n, (n + 1) % 12) for n in range(12)])
    radii = np.hypot(*placement.positions(12, ends).T)
    assert radii == approx(radii.mean(), rel=0.01)


def test_a_large_network_is_drawn_in_groups_that_keep_its_congested_line():
    buses = np.arange(3000).astype(str)
    lines = pd.DataFrame({"from_bus": buses[:-1], "to_bus": buses[1:], "flow": 5.0, "limit": 5.0})
    lines["congested"] = 1.0 * (lines.index == 1234)
    prices = pd.Series(np.where(np.arange(3000) <= 1234, 10.0, 70.0), buses)
    drawn = {trace["name"]: trace for trace in diagram(prices, lines, "", 1).traces}
    colours, red = drawn["buses"]["marker"]["color"], drawn["congested lines"]
    assert (len(colours), set(colours)) == (MOST_BUSES, {10, 70})
    assert np.isfinite(red["x"]).sum() == 2


def volumes_at(curve, price):
    """The least and the most that a drawn curve trades at a price."""
    way = 1 if curve.name == "supply" else -1
    return sorted(np.interp([price - 1e-6, price + 1e-6], curve.y[::way], curve.x[::way]))


def assert_each_zone_crosses_at_its_price(result):
    figures = plot(result)
    for zone, prices in result.prices.items():
        for rank, price in ("lowest", prices.min()), ("highest", prices.max()):
            *curves, dot = figures[f"Curves of {zone} at the {rank} price"].data
            assert dot.y[0] == approx(price)
            for least, most in (volumes_at(curve, price) for curve in curves):
                assert least - 0.01 <= dot.x[0] <= most + 0.01


def test_a_zones_curves_count_its_imports_and_block_orders():
    result = clear_order_book(read_order_book(EXAMPLES / "clearing/auction.toml"))
    assert_each_zone_crosses_at_its_price(result)
    south = traces(result, "Curves of South at the lowest price")["supply"]
    assert south.x[0] == 150 + 60
    assert not (np.diff(south.x) * np.diff(south.y)).any()  # steps
    north = traces(result, "Curves of North at the lowest price")
    assert north["demand"].x[0] == 150
    assert (np.diff(north["supply"].x) * np.diff(north["supply"].y)).max() == approx(300 * 30.5)


@pytest.mark.parametrize("seed", range(3))
def test_zones_cross_at_their_prices_in_random_books(seed):
    random = np.random.default_rng(seed)
    orders = {
        "period": np.arange(90) % 3 + 1,
        "zone": random.choice(["N", "S"], 90),
        "side": random.choice(["buy", "sell"], 90),
        "price": random.uniform(-20, 90, 90).round(1),
        "volume": random.uniform(1, 50, 90),
        "type": random.choice(["step", "block"], 90, p=[0.9, 0.1]),
    }
    network = Network(zones=["N", "S"], links=[{"from_bus": "N", "to_bus": "S", "capacity": 15}])
    book = OrderBook(orders=pd.DataFrame(orders), network=network)
    assert_each_zone_crosses_at_its_price(clear_order_book(book))


def test_an_active_complex_order_is_drawn_as_its_steps():
    rows = [("sell", 10, 40, "complex", "u"), ("sell", 30, 40, "complex", "u")]
    rows += [("buy", 99, 60, "step", "")]
    orders = pd.DataFrame(rows, columns=["side", "price", "volume", "type", "id"]).assign(period=1)
    supply = traces(clear_order_book(OrderBook(orders=orders)), "Curves")["supply"]
    assert volumes_at(supply, 30) == approx([40, 80])


def small_book(**rules):
    times = pd.date_range("2025-01-01", periods=2, freq="15min", tz="UTC")
    rows = [(t, "sell", price, 100, "Big") for t, price in zip(times, (20, 50), strict=True)]
    rows += [(t, "sell", 80, 30, "Small") for t in times]
    rows += [(t, "buy", 500, 98, "Town") for t in times]
    columns = ["period", "side", "price", "volume", "participant"]
    return OrderBook(orders=pd.DataFrame(rows, columns=columns), **rules)


def test_a_price_holds_to_the_end_of_its_period():
    told = report(clear_order_book(small_book(currency="NOK")))
    assert told.answer == (
        "The mean price is 35.00 NOK/MWh. "
        "The lowest price is 20.00, and the highest is 50.00 (2025-01-01 00:15 UTC)."
    )
    (line,) = told.lead[0].traces
    assert (line["line"]["shape"], list(line["y"])) == ("hv", [20, 50, 50])
    assert list(np.diff(line["x"])) == [15 * 60_000] * 2


def test_a_book_without_buyers_says_so():
    book = small_book().without("Town")
    assert report(clear_order_book(book)).answer == "Nothing is traded."
    assert report(order_book_power(book)).answer == "No firm sells anything."


def test_a_books_power_names_the_firm_that_moves_the_price():
    """Big's 5% leave 93.1 MW, so Small sets the price: 60 and 30 higher."""
    assert report(order_book_power(small_book(currency="NOK"))).answer.startswith(
        "The largest seller, Big, has 100.0% of sales, and some firm is pivotal in 2 of 2 periods. "
        "By selling 5% less, Big would raise the price most, by 45.00 NOK/MWh, and gain"
    )


def test_scenario_files_state_a_currency(gridbid, tmp_path):
    for name, key, file in ("case", "case", "five_bus.m"), ("book", "orders", "units.csv"):
        path = tmp_path / f"{name}.toml"
        path.write_text(f"currency = 'SEK'\n{key} = '{EXAMPLES / 'clearing' / file}'")
        shown = gridbid("clear", path, "--out", tmp_path / name).out
        assert "SEK/MWh" in shown
        assert shown.splitlines()[-1].endswith("report.html")
        assert load_results(tmp_path / name).summary["currency"] == "SEK"


@pytest.mark.skipif(not SHARED.exists(), reason="the exchanges' files are not here")
def test_an_exchanges_reader_knows_the_unit_of_its_prices():
    jepx = SHARED / "jepx/spot_bid_curves_20230901.csv.gz"
    assert read_order_book(jepx, currency="JPY").currency == "thousand JPY"
    with pytest.raises(InputError, match="thousand JPY per MWh"):
        read_order_book(jepx, currency="EUR")
    omie = read_order_book(SHARED / "exports/omie-curve-2009-01-02-h1.txt")
    assert omie.currency == "thousand euro cent"


def test_an_offer_stands_beside_the_truthful_one():
    """A monopoly with a cost of 20 on price = 100 - MW halves its 80 MW."""
    case = Case(
        offers=[{"name": "firm", "linear_cost": 20, "max_output": 500}],
        loads=[{"name": "town", "intercept": 100, "slope": 1}],
        currency="EUR",
    )
    offer = PriceMaker(case=case, producer="firm").solve("ipopt")
    answer = report(offer).answer
    assert answer.startswith("The firm earns 1,600.00 EUR, against 0.00 by offering at cost.")
