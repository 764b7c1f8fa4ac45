from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing import clear_order_book
from gridbid.clearing.trading.bid import StepCurve
from gridbid.clearing.trading.operation import State
from gridbid.data import InputError, OrderBook, Producer
from gridbid.data.trading.staircase import staircases
from gridbid.formulations import ResidualDemand, SupplyCurveProblem
from gridbid.studies import load_results, next_bid
from gridbid.studies.bidding.exchange import start_prices

from exchanges import GAS, STORE, book, firm, prices, times

EXAMPLE = Path(__file__).parents[3] / "examples" / "bidding" / "exchange.toml"


def of_tomorrow(*scenarios, rest=0.0):
    """A list of scenarios whose first hours have these prices."""
    padded = (np.append(each, np.full(24 - len(each), rest)) for each in scenarios)
    return [pd.Series(values, times(1)) for values in padded]


def sold_at(curve, price):
    return np.interp(price, *np.transpose([(point["price"], point["quantity"]) for point in curve]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("aversion", [0, 0.7])
def test_a_small_fleet_against_brute_force(seed, aversion):
    random = np.random.default_rng(seed)
    price = random.integers(20, 90, (3, 3)).astype(float)  # scenario, hour
    sizes, costs, starts = np.array([10, 25]), random.uniform(35, 60, 2), random.uniform(50, 400, 2)
    units = [
        {
            "name": n,
            "max_output": float(mw),
            "min_load": float(mw),
            "linear_cost": c,
            "start_cost": s,
        }
        for n, mw, c, s in zip("AB", sizes, costs, starts, strict=True)
    ]
    units[1]["min_down"] = 2
    units[0] |= {"contract": 15, "contract_price": 0}
    plans = np.array(list(product([0, 1], repeat=6))).reshape(-1, 2, 3)
    plans = plans[(plans[:, 1] != [1, 0, 1]).any(axis=1)]
    sold = sizes @ plans
    start_cost = np.diff(plans, prepend=0).clip(0).sum(axis=2) @ starts
    earned = price @ (sold - 15).T - (sizes * costs @ plans).sum(axis=1) - start_cost
    chosen = np.array(list(product(range(len(plans)), repeat=3))).T
    rises = np.ones(chosen.shape[1], bool)
    for low, high in product(range(3), repeat=2):
        hours = price[low] <= price[high]
        rises &= (sold[chosen[low]] <= sold[chosen[high]])[:, hours].all(axis=1)
    profits = np.take_along_axis(earned, chosen[:, rises], axis=1)
    best = ((1 - aversion) * profits.mean(axis=0) + aversion * profits.min(axis=0)).max()

    risk = {"objective": "cvar", "aversion": aversion, "tail": 1 / 3}
    bid = next_bid(firm(units, forecast=of_tomorrow(*price), look_ahead=0, risk=risk, tolerance=0))
    mean, worst = bid.summary["expected_profit"], bid.summary["worst_profit"]
    assert (1 - aversion) * mean + aversion * worst == approx(best)
    assert bid.summary["optimum"] == "global"


@pytest.mark.parametrize(
    ("start", "freq", "periods"),
    [("2024-03-22", "h", 23), ("2024-10-18", "h", 25), ("2024-10-18", "15min", 100)],
)
def test_a_bid_keeps_to_the_rules_of_the_exchange(start, freq, periods):
    rules = {"price_tick": 0.5, "volume_tick": 2.0, "max_points": 7, "look_ahead": 2}
    curved = {"name": "Oil", "linear_cost": 40, "quadratic_cost": 1, "max_output": 55}
    limits = {"price_floor": -100, "price_cap": 300}
    bid = next_bid(
        firm([GAS, curved], [STORE], limits, price=prices(9, start=start, freq=freq), **rules)
    )
    assert len(bid.summary["curves"]) == periods
    for curve in bid.summary["curves"]:
        price, quantity = pd.DataFrame(curve).to_numpy().T
        assert len(curve) <= 7
        assert (price[0], price[-1]) == (-100, 300)
        assert (np.diff(price) > 0).all()
        assert (np.diff(quantity) >= 0).all()
        assert not (price % 0.5).any()
        assert not (quantity % 2).any()
        assert quantity[0] <= 0  # no minimum load at the floor


def test_a_plant_without_ties_bids_its_costs_wherever_the_scenarios_lie():
    plant = {"name": "Steps", "steps": [(10, 5), (30, 52), (40, 900)]}
    for curve in next_bid(firm([plant], price=prices())).summary["curves"]:
        assert sold_at(curve, [4.99, 5.01, 51.99, 52.01, 899, 901]).tolist() == [
            0,
            10,
            10,
            30,
            30,
            40,
        ]


def test_start_prices_are_the_best_on_their_scenarios(monkeypatch):
    # Against every choice of three prices for three hours.
    choices = np.array([-0.5, 0.1, 0.6])
    monkeypatch.setattr(start_prices, "_CHOICES", choices)
    scenarios = np.random.default_rng(1).uniform(40, 62, (6, 3))
    model = next_bid(firm([GAS], forecast=of_tomorrow(*scenarios), look_ahead=0)).model
    price = start_prices._many_scenarios(model.prospect)[:3]

    def earned(limits):
        on = 1.0 * (price >= np.array(limits)[:, None])
        margin = (price - 50) * np.where(price > 50, 100, 40)
        return (on * margin - 800 * np.diff(on, axis=0, prepend=0).clip(0)).sum()

    found = start_prices.start_prices(model.prospect, State({}, {"Gas": np.zeros(1)}, {}))["Gas"]
    assert earned(found[:3]) == approx(max(map(earned, product(50 + 8 * choices, repeat=3))))


def test_a_guarded_bid_expects_less_and_its_gap_says_how_much_at_most():
    guarded, exact = (
        next_bid(firm([GAS], [STORE], price=prices(), look_ahead=0, scenarios=6, tolerance=share))
        for share in (0.02, 0)
    )
    lost = exact.summary["expected_profit"] - guarded.summary["expected_profit"]
    assert 0 < lost <= guarded.summary["gap"]
    net = guarded.model.variable("discharge", "Store") - guarded.model.variable("charge", "Store")
    assert max(len(set(row)) for row in net.value.round(6)) <= 3


@pytest.mark.parametrize("tie", [{"min_up": 24}, {"energy_budget": 900}])
def test_a_unit_with_long_ties_is_not_held_to_start_prices(tie):
    usual, exact = (
        next_bid(firm([GAS | tie], price=prices(), look_ahead=0, tolerance=share))
        for share in (0.02, 0)
    )
    assert usual.summary["expected_profit"] == approx(exact.summary["expected_profit"], rel=1e-4)


def test_a_store_does_not_learn_the_next_day_from_one_hour():
    prospect = next_bid(firm([], [STORE], price=prices())).model.prospect
    errors = prospect.prices - prospect.forecast[:, None]
    assert errors[24:] == approx(np.tile(0.8 * errors[18:24].mean(axis=0), (24, 1)), abs=0.02)


def test_a_guard_gives_way_to_a_constraint_of_the_user():
    def must_run(model):
        model.add("heat", model.variable("output", "Gas")[:24] >= 60)

    bid = next_bid(firm([GAS | {"linear_cost": 200}], price=prices(), constraints=[must_run]))
    assert bid.table["sold"].tolist() == approx([60] * 24)


def test_a_large_model_takes_fewer_scenarios_with_the_same_mean(monkeypatch):
    monkeypatch.setattr("gridbid.studies.bidding.exchange.trader._QUICK_DECISIONS", 6 * 24)
    usual, stated = (
        next_bid(firm([GAS], price=prices(30), look_ahead=0, scenarios=n)) for n in (None, 20)
    )
    assert (usual.summary["scenarios"], stated.summary["scenarios"]) == (6, 20)
    assert usual.summary["expected_prices"] == approx(stated.summary["expected_prices"], abs=0.01)
    starts = [each.curves.query("quantity > 0").groupby("time").min() for each in (usual, stated)]
    assert starts[0]["price"].tolist() == approx(starts[1]["price"].tolist(), abs=0.011)


def test_the_state_at_midnight_has_a_value():
    day = [90] * 3 + [50] * 19 + [45, 10]
    late = {}
    for hours in 0, 24:
        scenario = firm(
            [GAS | {"start_cost": 3000}], [STORE], forecast=of_tomorrow(day, day), look_ahead=hours
        )
        model = next_bid(scenario).model
        late[hours] = [
            model.variable(*of).value[23, 0] for of in (("on", "Gas"), ("charge", "Store"))
        ]
    assert late == {0: approx([0, 0]), 24: approx([1, 20])}


def test_a_model_prints_and_takes_a_block_of_the_user():
    def emission_cap(model):
        model.add("cap", model.variable("output", "Gas")[:24].sum(axis=0) <= 300)

    bid = next_bid(firm([GAS], forecast=of_tomorrow([], [], rest=80), constraints=[emission_cap]))
    assert bid.table["sold"].sum() == approx(300, abs=1)
    for row in "min_load: ", "rising_quantity: cheaper @ sold <= dearer @ sold", "cap: ":
        assert row in str(bid.model)


def test_a_time_limit_gives_a_bid_and_its_gap():
    units = [
        GAS | {"name": f"G{n}", "linear_cost": 45 + 4 * n, "start_cost": 2000, "min_up": 4}
        for n in range(3)
    ]
    with pytest.warns(UserWarning, match="time ran out"):
        bid = next_bid(firm(units, price=prices(), scenarios=8, time_limit=1e-3, tolerance=0))
    assert (bid.summary["optimum"], bid.summary["timed_out"]) == ("approximate", True)
    assert 0 < bid.summary["gap"] < bid.summary["expected_profit"]


def test_a_block_protects_a_start_that_curves_cannot():
    # One dear hour does not pay for the start, but curves cannot tell it from the first of two.
    scenarios = of_tomorrow([70, 70], [71, 0], [0, 71])
    unit = GAS | {"start_cost": 3000}
    curves, blocks = (next_bid(firm([unit], forecast=scenarios, blocks=b)) for b in (False, True))
    assert curves.summary["expected_profit"] == approx(0)
    assert blocks.summary["expected_profit"] == approx((2 * 20 * 100 - 3000) / 3)
    assert [(each["quantity"], each["price"]) for each in blocks.summary["blocks"]] == [(100, 65)]
    assert "Us" in set(OrderBook(orders=blocks.orders).orders["participant"])


def test_wind_is_sold_at_its_median_and_held_back_at_negative_prices():
    forecast = pd.Series(50.0, times(11))
    wind = forecast[:240] + np.repeat([0, 0, 0, 0, -20, -10, 5, 7, 30, 99], 24)
    farm = {"name": "W", "max_output": 0, "wind": wind, "wind_forecast": forecast, "curtail": True}
    bid = next_bid(firm([farm], price=pd.Series(40.0, times(10)), scenarios=5))
    assert sold_at(bid.summary["curves"][8], [-1, 40]).tolist() == [0, 55]


def test_observed_curves_clear_as_an_order_book_does():
    observed = book(prices(1)[:3])
    own = StepCurve(np.array([-500.0, 23, 34, 41]), np.array([-30.0, 0, 20, 70]))
    rows = [("buy", 23, 30), ("sell", 34, 20), ("sell", 41, 50)]
    for time, others in zip(observed.periods, staircases(observed, 1), strict=True):
        orders = pd.DataFrame(rows, columns=["side", "price", "volume"]).assign(period=time)
        result = clear_order_book(observed.with_orders(orders))
        assert own.against(others)[1] == approx(result.prices.loc[time].item())
        residual = ResidualDemand.from_book(observed, period=time, fit="linear")
        assert others.best_price([-40, 1, 33]) == approx(residual.price([-40, 1, 33]), abs=1e-3)


def test_a_price_maker_withholds_as_its_steps_make_best():
    observed = book(pd.Series(80.0, times(8)))
    plant = {"name": "Coal", "linear_cost": 50, "max_output": 150}
    bid = next_bid(firm([plant], curves={"book": observed}, look_ahead=0))
    best = max((82 - 4 * n - 50) * (7.5 + 15 * n) for n in range(10))
    assert bid.summary["expected_profit"] == approx(24 * best)
    result = clear_order_book(
        observed.with_orders(bid.orders.assign(period=bid.orders["period"] - pd.Timedelta(days=1)))
    )
    assert result.prices.iloc[-24:, 0].tolist() == approx(bid.table["price"].tolist())


@pytest.mark.parametrize("contract", [0, 10])
def test_a_price_makers_bid_is_the_best_supply_curve(contract):
    # Rivals' supply is flat and then steep, so that the firm would sell less as demand rises.
    offers = [(20, 200), (24, 35), (27, 30), (33, 25), (48, 15), (70, 12), (95, 40)]
    rows = [*(("sell", *offer) for offer in offers), ("buy", 100, 290)]
    hour = pd.DataFrame(rows, columns=["side", "price", "volume"])
    observed = OrderBook(orders=pd.concat([hour.assign(period=time) for time in times(7)]))
    plant = {"name": "Coal", "linear_cost": 18, "max_output": 120}
    scenarios = [pd.Series(price, times(8)) for price in (27.0, 48.0, 70.0, 95.0)]
    rules = {"look_ahead": 0, "tolerance": 0, "time_limit": 60}
    hedged = plant | {"contract": contract, "contract_price": 0}
    bid = next_bid(firm([hedged], curves={"book": observed}, forecast=scenarios, **rules))

    prospect, cost = bid.model.prospect, Producer(**plant)
    problem = SupplyCurveProblem(residual=prospect.residual[0], cost=cost, contract=contract)
    best = problem.solve(shifts=prospect.shifts[0])
    assert best.summary["profit"] < best.summary["ideal_profit"] - 1  # the rule binds
    assert bid.summary["expected_profit"] == approx(24 * best.summary["profit"], rel=1e-4)
    assert bid.scenarios["price"][:4].tolist() == approx(best.table["price"].tolist(), abs=1e-3)
    assert bid.scenarios["sold"][:4].tolist() == approx(best.table["quantity"].tolist(), abs=1e-2)


def test_the_command_shows_and_saves_a_bid_that_clears(gridbid, tmp_path):
    assert "Expected profit" in gridbid("bid", EXAMPLE, "--out", tmp_path / "bid").out
    saved = load_results(tmp_path / "bid")
    orders = pd.read_csv(tmp_path / "bid" / "orders.csv")
    assert len(gridbid("clear", tmp_path / "bid" / "orders.csv", "--json").json["periods"]) == 24
    for curve, (_, rows) in zip(saved.summary["curves"], orders.groupby("period"), strict=True):
        for price in -20.5, 61.234, 75.551, 300:
            sells = (rows["side"] == "sell") & (rows["price"] <= price)
            buys = (rows["side"] == "buy") & (rows["price"] >= price)
            net = rows["volume"][sells].sum() - rows["volume"][buys].sum()
            assert net == approx(sold_at(curve, np.floor(price * 100) / 100))


@pytest.mark.parametrize("command", ["run", "equilibrium", "clear", "power", "stability"])
def test_other_commands_refuse_an_exchange(gridbid, command):
    finished = gridbid(command, EXAMPLE)
    assert finished.status
    assert "for `bid` and `backtest`" in finished.err


@pytest.mark.parametrize(
    ("plant", "exchange", "message"),
    [
        ({}, {"price": prices(5)}, "too little history.*needs 7 earlier days, and has 5"),
        ({}, {"price": prices().drop(times(10)[100])}, "has a gap at 2024-05-05 04:00"),
        ({}, {"market": {"start": "2024-04-01"}}, "start: is before 2024-05-01"),
        ({}, {"initial_output": {"Gas": 10}}, "10 MW is below min_load"),
        ({"initially_on": False}, {"initial_output": {"Gas": 50}}, "initially_on is false"),
        ({"min_output": 50, "min_down": 5}, {"initial_hours": {"Gas": 1}}, "cannot keep their"),
        ({"min_output": 50, "energy_budget": 100}, {}, "cannot keep their"),
        ({}, {"initial_hours": {"Gaz": 1}}, "unknown producer 'Gaz'"),
        ({"owner": "Them"}, {}, "several firms: Them, Us"),
        ({}, {"risk": {"objective": "mean-variance"}}, "cvar"),
    ],
)
def test_bad_input_is_named(plant, exchange, message):
    with pytest.raises(InputError, match=message):
        next_bid(firm([GAS | plant], [STORE], **{"price": prices()} | exchange))
