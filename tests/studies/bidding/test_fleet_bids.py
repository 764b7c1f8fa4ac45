"""Tomorrow's bid and backtests for a firm in a fleet, or among plants whose costs vary."""

from functools import cache, partial
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from bidding_markets import ZONE, wavy
from pytest import approx

from gridbid.clearing import clear_order_book
from gridbid.data import Demand, Fit, History, Imbalance, InputError, Market, OrderBook
from gridbid.strategies import MultiStep, Naive, Strategy
from gridbid.studies import Scenario, backtest, next_bid, run, save

COMPETITIONS = ["cournot", "supply-function"]
DAY = pd.Timestamp("2024-01-03", tz=ZONE)
HOUR = pd.Timedelta(hours=1)
GATE, AFTER = DAY - 12 * HOUR, DAY + 24 * HOUR
# Each series has its mean, and the moment from which it is unknown to the bid for DAY.
SERIES = {
    "load": (2000, DAY),
    "fixed": (200, DAY),
    "sun": (300, GATE),
    "wind": (100, GATE),
    "outage": (400, GATE),
    "must_run": (60, GATE),
    "cost": (14, GATE),
    "gas": (15, GATE),
    "carbon": (30, GATE),
    "contract": (100, AFTER),
}
STEADY = {name: mean for name, (mean, _) in SERIES.items()}


class Nosy(Strategy):
    """Its bid moves with everything that it is shown."""

    informed = True

    def bid(self, view):
        outlook = view.insight.problem(3).outlook
        seen = [outlook.stacked(name) for name in ("intercept", "slope", "contract")]
        seen += [outlook.rounds[-1].column(name) for name in ("linear_cost", "max_output")]
        wobble = sum(np.sin(np.mean(values)) for values in [*seen, *vars(view.last).values()])
        return np.full(24, 500 if view.competition == "cournot" else 0.05) * (1 + wobble / 100)


@cache
def series(late=(), early=()):
    """The `late` ones change once they are unknown, and the `early` ones an hour before."""
    values = {}
    for seed, (name, (mean, unknown)) in enumerate(SERIES.items()):
        usual, since = wavy(mean, mean / 3, seed, 5), unknown - HOUR * early.count(name)
        values[name] = usual.mask((usual.index >= since) & (name in late + early), 0.8 * usual)
    return values


def fleet(competition, given=STEADY, *, linked=False, halves=False, plays=None, **market):
    """A and B are strategic. `linked` adds starts and a store."""
    starts = {"start_cost_per_mw": 30, "min_load": 100 / (1 + halves)} if linked else {}
    gas = {"fuel": "gas", "efficiency": 0.5, "max_output": 600 / (1 + halves), **starts}
    signed = {"contract": given["contract"], "contract_price": 40}
    coal = {"linear_cost": given["cost"], "max_output": 600, "availability": given["outage"]}
    producers = [
        {"name": "A coal", "owner": "A", **coal, **signed},
        *({"name": f"A gas {n}", "owner": "A", **gas} for n in range(1 + halves)),
        {"name": "B", "steps": [(400, 20), (900, 45)], "min_output": given["must_run"]},
        {"name": "Rest", "quadratic_cost": 0.06, "max_output": 2500, "wind": given["wind"]},
        {"name": "Sun", "max_output": given["sun"]},
    ]
    store = {"name": "Store", "owner": "A", "power": 50, "energy": 200, "charge_efficiency": 0.9}
    usual = {
        "demand": Demand(load=given["load"], elasticity=0.2, fixed=given["fixed"]),
        "fuels": {"gas": {"price": given["gas"], "emissions": 0.2}},
        "carbon_price": given["carbon"],
        "storage": [store] * linked,
        "strategic": ["A", "B"],
        "price_cap": 500,
        "days": 4,
    }
    market = Market(producers=producers, timezone=ZONE, **usual | market)
    return Scenario(market=market, competition=competition, strategies=plays or {})


def pool(competition, given=STEADY, *, plays=None, days=4):
    """No fleet: each producer bids by itself, but costs and limits vary."""
    limits = {"max_output": 600, "availability": given["outage"], "min_output": given["must_run"]}
    gas = {"fuel": "gas", "efficiency": 0.5, "max_output": given["sun"]}
    producers = [
        {"name": "A", "linear_cost": given["cost"], "quadratic_cost": 0.04, **limits},
        {"name": "B", "quadratic_cost": 0.05, "wind": given["wind"], **gas},
    ]
    market = Market(
        producers=producers,
        demand=Demand(intercept=given["load"] / 10, slope=0.1),
        fuels={"gas": {"price": given["gas"]}},
        timezone=ZONE,
        days=days,
    )
    return Scenario(market=market, competition=competition, strategies=plays or {})


MARKETS = {
    "linked": lambda *args, **more: fleet(*args, linked=True, **more),
    "fitted": lambda *args, **more: fleet(*args, fit=Fit(held_back=0.3, daily_swing=9), **more),
    "pool": pool,
}


@pytest.mark.parametrize(
    ("kind", "competition"),
    [("linked", "cournot"), ("fitted", "supply-function"), ("pool", "supply-function")],
)
def test_nothing_after_gate_closure_moves_a_bid(kind, competition):
    def bids(given):
        tested = backtest(MARKETS[kind](competition, given), "A", [Nosy()]).table
        blind = tested[tested["knowledge"] == "forecast"].set_index("time")["bid"]
        plays = {"A": Nosy()}
        return blind, next_bid(MARKETS[kind](competition, given, plays=plays, days=2), "A")

    (before, bid), (after, other_bid) = bids(series()), bids(series(late=tuple(SERIES)))
    decided = before.index < AFTER
    assert before[decided].equals(after[decided])
    assert not np.allclose(before[~decided], after[~decided], rtol=1e-6)
    pd.testing.assert_frame_equal(bid.table, other_bid.table, check_exact=True)
    assert bid.summary["curves"] == other_bid.summary["curves"]


@cache
def bid_with(competition, early=()):
    return next_bid(fleet(competition, series(early=early), plays={"A": Nosy()}, days=2), "A")


@pytest.mark.parametrize(("name", "competition"), list(zip(SERIES, cycle(COMPETITIONS))))
def test_the_last_hour_before_gate_closure_does(name, competition):
    usual, changed = (bid_with(competition, early).table["bid"] for early in ((), (name,)))
    assert not np.allclose(usual, changed, rtol=1e-8, atol=0)


@pytest.mark.parametrize(
    ("competition", "strategy", "linked"),
    [("cournot", MultiStep(horizon=2), False), ("supply-function", "one-step", True)],
)
def test_with_exact_forecasts_a_backtest_is_a_run(competition, strategy, linked):
    plays = {} if strategy == "one-step" else {"A": strategy}
    scenario = fleet(competition, linked=linked, plays=plays, days=3)
    ran, tested = run(scenario).table.query("producer == 'A'"), backtest(scenario, "A", [strategy])
    columns = ["bid", "output", "price", "profit"]
    for _, rows in tested.table.groupby("knowledge"):
        assert rows[columns].to_numpy() == approx(ran[columns].to_numpy(), rel=1e-6)
    bid = next_bid(fleet(competition, linked=linked, plays=plays, days=2), "A").table
    assert bid[columns].to_numpy() == approx(ran[columns].tail(24).to_numpy(), rel=1e-6)


def test_a_curve_is_made_of_the_last_known_costs_and_outages():
    given = series()
    bid = next_bid(fleet("supply-function", given, plays={"A": Naive()}, days=2), "A")
    coal, size, gas, carbon = (given[n][GATE - HOUR] for n in ("cost", "outage", "gas", "carbon"))
    gas = (gas + 0.2 * carbon) / 0.5
    for curve in bid.summary["curves"]:
        corners = np.array([(point["price"], point["quantity"]) for point in curve])
        assert corners == approx(
            np.array([(coal, 0), (coal, size), (gas, size), (gas, size + 600)])
        )
    assert bid.summary["forecasts"]["availability"] == "the last known value"


def test_a_curve_is_cleared_as_it_was_bid_and_settled_at_true_costs():
    times = wavy(0, 0, 0, 3).index
    surprise = {"gas": (15, 90), "outage": (400, 100)}
    given = {name: pd.Series(np.where(times < DAY, *x), times) for name, x in surprise.items()}
    tested = backtest(fleet("supply-function", STEADY | given, days=3), "A", ["naive"]).table
    blind, seeing = (rows.iloc[-1] for _, rows in tested.groupby("knowledge"))
    # It offered 1,000 MW at up to 42, but has 700, of which 600 now cost 192.
    assert (blind["output"], seeing["output"]) == approx((700, 100))
    assert blind["profit"] == approx(600 * blind["price"] + 100 * 40 - 100 * 14 - 600 * 192)


def test_in_a_pool_an_unforeseen_outage_is_bought_back():
    times = wavy(0, 0, 0, 3).index
    outage = pd.Series(np.where(times < DAY, 400, 100), times)
    last = backtest(pool("cournot", STEADY | {"outage": outage}, days=3), "A", ["naive"]).table
    blind = last[last["knowledge"] == "forecast"].iloc[-1]
    assert blind["output"] == approx(400)
    assert blind["profit"] == approx(100 * (blind["price"] - 14) - 0.02 * 100**2)


@pytest.mark.parametrize(
    ("competition", "result"),
    [("cournot", next_bid), ("supply-function", partial(backtest, strategies=["one-step"]))],
)
def test_a_unit_in_halves_changes_nothing(competition, result):
    whole, split = (fleet(competition, series(), halves=each, days=2) for each in (False, True))
    pd.testing.assert_frame_equal(result(whole, "A").table, result(split, "A").table, rtol=1e-7)


@pytest.mark.parametrize(
    ("kind", "competition"),
    [("linked", "supply-function"), ("fitted", "cournot"), ("pool", "supply-function")],
)
def test_the_saved_orders_clear_as_expected(kind, competition):
    bid = next_bid(MARKETS[kind](competition, series(), days=2), "A")
    cleared = clear_order_book(OrderBook(orders=bid.market_orders, price_rule="lowest"))
    assert cleared.prices.to_numpy().ravel() == approx(bid.table["price"].to_numpy(), abs=1e-4)
    for curve, row in zip(bid.summary["curves"], bid.table.itertuples(), strict=True):
        prices, volumes = pd.DataFrame(curve).to_numpy().T
        assert min(np.diff([prices, volumes], append=np.inf).ravel()) >= 0
        least, most = np.interp(row.price + np.array([-1e-6, 1e-6]), prices, volumes)
        assert least - 1e-3 <= row.output <= most + 1e-3


def test_reports_name_what_is_held_and_set_aside(tmp_path):
    rules = Imbalance(pricing="one-price")
    scenario = fleet("supply-function", linked=True, days=2, imbalance=rules)
    bid = next_bid(scenario.replace(history=History(output={"B": 500})), "A coal")
    assert (bid.summary["producer"], bid.summary["history"]) == ("A", "simulated")
    assert bid.summary["set_aside"] == ["imbalance", "history.output"]
    for name, result in {"bid": bid, "test": backtest(scenario, "A", ["naive"])}.items():
        save(result, tmp_path / name)
        page = (tmp_path / name / "report.html").read_text(encoding="utf-8")
        assert "play no part: imbalance" in page
        assert "Stores keep their competitive" in page


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Sun", "Sun offers at cost; add it to `strategic`"),
        ("Battery", "Battery has only stores"),
        ("A cole", "did you mean 'A coal'"),
        (None, "give --producer"),
    ],
)
def test_who_cannot_bid_is_told_why(name, message):
    scenario = fleet("cournot", storage=[{"name": "Battery", "power": 1, "energy": 1}])
    for function in next_bid, backtest:
        with pytest.raises(InputError, match=message):
            function(scenario, name)


def test_rivals_are_not_estimated_on_a_fleet():
    with pytest.raises(InputError, match="rivals cannot be estimated in a market with steps"):
        next_bid(fleet("cournot"), "A", estimate=True)


def test_a_load_forecast_serves_and_is_named_if_it_cannot_be_met():
    def bid(forecast):
        demand = Demand(load=2000, load_forecast=forecast, responsiveness=10)
        return next_bid(fleet("cournot", demand=demand, price_cap=None, days=2), "A")

    assert bid(3000).table["load"].min() > 2500
    with pytest.raises(
        InputError, match=r"forecast for 2024-01-03.*within the producers' capacity"
    ):
        bid(9000)
