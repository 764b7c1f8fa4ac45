import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bidding_markets import history_of, scenario, wavy

from gridbid.clearing import clear_order_book
from gridbid.data import History, InputError, OrderBook
from gridbid.strategies import OneStep, Strategy
from gridbid.strategies.learners import Conjectural, RothErev
from gridbid.studies import load_scenario, run
from gridbid.studies.bidding import backtest, next_bid
from gridbid.studies.report import load_results

EXAMPLES = Path(__file__).parents[3] / "examples"
TOMORROW = EXAMPLES / "bidding" / "tomorrow.toml"
BOTH = pytest.mark.parametrize("competition", ["cournot", "supply-function"])
FLAT = {"intercept": 160, "slope": 0.01}


def last_day(results, name):
    return results.table.query("producer == @name").tail(24)


@pytest.mark.parametrize(
    ("competition", "plays"),
    [
        ("cournot", None),
        ("supply-function", None),
        ("cournot", {"A": Conjectural(demand_noise=2.0)}),
        ("supply-function", {"A": RothErev()}),
    ],
)
@pytest.mark.parametrize("name", "AB")
def test_with_numbers_only_it_is_the_next_day_of_the_run(competition, plays, name):
    bid = next_bid(scenario(competition, demand=FLAT, plays=plays, days=3), name)
    longer = last_day(run(scenario(competition, demand=FLAT, plays=plays, days=4)), name)
    assert bid.summary["date"] == "2024-01-04"
    assert bid.summary["forecasts"] == {}
    for column in ("bid", "output", "price", "profit"):
        assert bid.table[column].to_numpy() == pytest.approx(longer[column].to_numpy(), rel=1e-6)


@pytest.mark.parametrize(
    ("start", "step", "periods"),
    [("2024-03-23", "h", 23), ("2024-10-19", "h", 25), ("2024-10-19", "15min", 100)],
)
def test_there_is_a_bid_for_each_period_of_the_day(start, step, periods):
    demand = {"intercept": wavy(160, 40, 0, 8, start, step), "slope": 0.01}
    bid = next_bid(scenario(demand=demand), "A")
    assert len(bid.summary["bids"]) == periods
    cleared = clear_order_book(OrderBook(orders=bid.market_orders))
    assert cleared.prices.iloc[:, 0].tolist() == pytest.approx(bid.summary["expected_prices"])


@BOTH
def test_a_firms_bid_is_that_of_its_units_together(competition):
    units = {"own": {"owner": "Us"}, "rival": {"owner": "Us"}}
    market = scenario(competition, **units, plays=dict.fromkeys("AB", OneStep()), days=3)
    a, b, firm = (next_bid(market, name) for name in ("A", "B", "Us"))
    for column in ("output", "profit"):
        assert firm.table[column].tolist() == pytest.approx(a.table[column] + b.table[column])
    power = 1 if competition == "cournot" else -1
    together = a.table["bid"] ** power + b.table["bid"] ** power
    assert firm.summary["bids"] == pytest.approx(together**power)
    assert firm.summary["units"]["B"]["bids"] == b.summary["bids"]
    assert len(firm.orders) == len(a.orders) + len(b.orders)


@BOTH
def test_the_curve_gives_the_expected_output_at_the_expected_price(competition):
    units = {"own": {"owner": "Us", "wind": 300}, "rival": {"owner": "Us", "max_output": 2000}}
    bid = next_bid(
        scenario(competition, **units, plays=dict.fromkeys("AB", OneStep()), days=3), "Us"
    )
    for curve, row in zip(bid.summary["curves"], bid.table.itertuples(), strict=True):
        points = pd.DataFrame(curve)
        assert (points.diff().dropna() >= 0).all(axis=None)
        assert np.interp(row.price, points["price"], points["quantity"]) == pytest.approx(
            row.output
        )


def test_another_solver_makes_the_same_bid():
    market = scenario(days=3)
    by_riccati = next_bid(market, "A", solver="riccati").summary
    assert by_riccati["solver"] == "riccati"
    assert by_riccati["bids"] == pytest.approx(next_bid(market, "A").summary["bids"], rel=1e-6)
    with pytest.raises(InputError, match="riccati does not apply"):
        backtest(scenario("supply-function"), "B", solver="riccati")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("study", [next_bid, partial(backtest, strategies=["one-step"])])
def test_prices_far_from_the_observed_ones_draw_a_warning(study):
    market = scenario(plays={"A": OneStep()}, days=3)
    price = run(market).periods.set_index("time")["price"]
    assert (
        study(market.replace(history=History(price=price)), "A").summary["observed"]["periods"]
        == 48
    )
    with pytest.warns(UserWarning, match="far from the observed ones"):
        study(market.replace(history=History(price=2 * price)), "A")


def test_a_first_saturday_looks_back_to_friday():
    bid = next_bid(scenario(demand=FLAT, days=5), "B")
    single = next_bid(scenario(demand=FLAT, days=5, day_types="single"), "B")
    assert bid.summary["looks_back_to"] == "2024-01-05"
    assert bid.summary["bids"] == pytest.approx(single.summary["bids"])


def test_data_after_the_end_is_not_used():
    def bids(days):
        demand = {"intercept": wavy(160, 40, 0, days), "slope": 0.01}
        own = {"wind": wavy(500, 400, 1, days)}
        return next_bid(scenario(demand=demand, own=own, end="2024-01-09"), "A").summary["bids"]

    assert bids(9) == pytest.approx(bids(21), rel=1e-8)


def test_the_one_step_rule_from_own_output_total_load_and_forecasts():
    price, load = wavy(50, 20, 0, 10), wavy(9000, 900, 1, 10)
    output, wind = wavy(3000, 300, 2, 10), wavy(500, 400, 3, 10)
    demand = {"price": price[:-24], "load": load[:-24], "responsiveness": 100}
    market = scenario(
        demand=demand | {"price_forecast": price, "load_forecast": load[-24:]},
        own={"wind": wind[:-24], "wind_forecast": wind},
        plays={"A": OneStep(speed=25)},
    )
    bid = next_bid(market.replace(history=History(output={"A": output[-48:-24]})), "A")
    (_, p), (before, d), (q, _), (w, v) = (
        s.to_numpy()[-48:].reshape(2, 24) for s in (price, load, output, wind)
    )
    x = q - w
    marginal = p + 0.01 * d - 0.01 * (before - q + 2 * (x + v)) - 10 - 0.004 * x
    assert bid.summary["bids"] == pytest.approx(x + 25 * marginal + v)
    assert bid.summary["history"] == "observed"
    assert bid.summary["forecasts"] == {
        "demand.price": "demand.price_forecast",
        "demand.load": "demand.load_forecast",
        "producers.A.wind": "producers.A.wind_forecast",
    }


@BOTH
@pytest.mark.parametrize(("seen", "rival"), [("A", None), ("AB", {"linear_cost": 25})])
def test_a_run_given_as_history_leads_to_the_same_bid(competition, seen, rival):
    market = scenario(competition, own={"wind": wavy(500, 400, 1)}, rival=rival, days=10)
    observed = next_bid(market.replace(history=history_of(market, seen)), "A")
    pd.testing.assert_frame_equal(observed.table, next_bid(market, "A").table, rtol=1e-5)


def test_a_learner_learns_from_history():
    class Highest(Strategy):
        def bid(self, view):
            view.memory["most"] = max(view.memory.get("most", 0), view.last.output.max())
            return view.memory["most"]

    output = wavy(3000, 300, 2)
    output.iloc[30] = 4321.0
    market = scenario(plays={"A": Highest()})
    market = market.replace(history=History(output={"A": output}, load=9000))
    assert next_bid(market, "A").summary["bids"] == pytest.approx([4321.0] * 24)


@BOTH
@pytest.mark.parametrize(
    "own",
    [
        {"wind": wavy(500, 400, 1), "min_output": 1000, "max_output": 4000},
        {"wind": wavy(16000, 4000, 1), "curtail": True},
        {"ramp": 100, "contract": 800, "contract_price": 45},
        {"energy_budget": 50_000},
    ],
)
def test_the_book_with_the_market_clears_as_expected(competition, own):
    bid = next_bid(scenario(competition, own=own, plays={"A": OneStep()}, days=3), "A")
    cleared = clear_order_book(OrderBook(orders=bid.market_orders))
    assert cleared.prices.iloc[:, 0].tolist() == pytest.approx(bid.table["price"], abs=1e-6)
    sold = cleared.orders.query("participant == 'A'").groupby("period")["accepted"].sum()
    assert sold.tolist() == pytest.approx(bid.table["output"], abs=1e-4)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({"output": {"B": 3000}, "load": 9000}, "history.output: has nothing for A"),
        ({"output": {"a": 3000}}, "history.output: .*did you mean 'A'"),
        ({"output": {"A": 3000}}, "history.load: is required"),
        ({"output": {"A": -1}, "load": 9000}, "history.output: is negative"),
        ({"output": {"A": 9900}, "load": 9000}, "history.output: is above the load"),
        ({"output": {"A": 3000}, "slope": {"A": 1}}, "history.slope: is for supply functions"),
        ({"output": {"A": wavy(9, 1, 0, 9)}, "load": 9000}, "needs all of 2024-01-19.*at 00:00"),
        ({"output": {"A": wavy(9, 1, 0, 9, "2020-01-01")}, "load": 9000}, "has no period"),
    ],
)
def test_bad_history_is_named(history, message):
    with pytest.raises(InputError, match=message):
        next_bid(scenario().replace(history=history), "A")


def test_a_load_that_the_producers_cannot_have_sold_draws_a_warning():
    market = scenario(rival={"max_output": 1000}, plays={"A": OneStep()})
    history = History(output={"A": 3000, "C": 3000}, load=9000)
    with pytest.warns(UserWarning, match="cannot have sold the observed load"):
        next_bid(market.replace(history=history), "A")


def test_the_command_writes_books_that_clear(gridbid, tmp_path):
    command = "bid", TOMORROW, "--producer", "A", "--estimate", "--out", tmp_path
    summary = gridbid(*command, "--json").json
    prices = gridbid("clear", tmp_path / "market_orders.csv", "--json").json["prices"]["system"]
    assert prices == pytest.approx(summary["expected_prices"])
    assert load_results(tmp_path).orders["volume"].tolist() == summary["bids"]
    shown = gridbid(*command, "--overwrite").out
    assert "Forecast of demand.price: built-in" in shown
    assert "History: observed" in shown
    assert gridbid("clear", tmp_path / "orders.csv").status == 0


@pytest.mark.parametrize("command", ["bid", "backtest"])
def test_a_grid_and_an_unknown_producer_are_refused(gridbid, command):
    grid = EXAMPLES / "congested_grid.toml"
    name = load_scenario(grid).market.producers[0].name
    for file, producer, cause in (grid, name, "not a grid"), (TOMORROW, "a", "did you mean 'A'"):
        finished = gridbid(command, file, "--producer", producer)
        assert (finished.status, cause in finished.err) == (2, True)


def test_the_shared_cases_get_a_bid(gridbid, shared):
    files = [file for file in (shared / "cases").glob("*.toml") if "year" not in file.name]
    assert files
    for file in files:
        bids = gridbid("bid", file, "--producer", "A", "--json").json["bids"]
        assert len(bids) == 24
        assert min(bids) > 0


def test_the_example_data_is_what_its_script_makes():
    made = runpy.run_path(TOMORROW.with_name("make_synthetic_market.py"))["synthetic_market"]()
    saved = pd.read_csv(TOMORROW.with_name("synthetic_market.csv"), index_col=0)
    np.testing.assert_allclose(saved, made, atol=0.011)
