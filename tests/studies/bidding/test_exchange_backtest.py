from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.data import InputError
from gridbid.studies import backtest, next_bid
from gridbid.studies.bidding.exchange.scores import lead
from gridbid.studies.bidding.exchange.trader import Trader

from exchanges import GAS, STORE, ZONE, book, firm, prices, times

EXAMPLE = Path(__file__).parents[3] / "examples" / "bidding" / "exchange.toml"


def profits(result):
    return {name: row["daily_profit"] for name, row in result.summary["strategies"].items()}


def mixed_firm(seed, price, wind, **exchange):
    random = np.random.default_rng(seed)
    out = pd.Series(np.where(np.arange(240) // 9 == random.integers(19, 25), 0.0, 100), times(10))
    gas = GAS | {"min_up": 4, "min_down": 3, "ramp": 30, "availability": out, "fixed_cost": 20}
    hydro = {"name": "Hydro", "max_output": 30, "energy_budget": 200, "linear_cost": 5}
    farm = {"name": "Farm", "max_output": 0, "wind": wind, "contract": 20, "contract_price": 45}
    store = STORE | {"initial_energy": random.uniform(0, 40)}
    return firm([gas, hydro, farm], [store], price=price, scenarios=2, look_ahead=4, **exchange)


@pytest.mark.parametrize("seed", range(3))
def test_a_store_with_foresight_against_dynamic_programming(seed):
    price = prices(10, seed) - 35  # often negative
    store = {"name": "S", "power": 2, "charge_power": 4, "energy": 7, "charge_efficiency": 0.5}
    value, energy = np.zeros(8), np.arange(8)
    for now in price[: 7 * 24 - 1 : -1]:
        rise = energy - energy[:, None]
        earned = -now * np.where(rise > 0, 2 * rise, rise)
        value = np.where(abs(rise) <= 2, earned + value, -np.inf).max(axis=1)
    result = backtest(firm([], [store], price=price), strategies=["foresight"])
    assert 3 * profits(result)["foresight"] == approx(value[0], rel=3e-5)


def random_firm(seed, price_maker):
    """Each feature is there or not. Cheap imbalance and days that repeat are the hard cases."""
    random = np.random.default_rng(seed)

    def some(**features):
        return {key: value for key, value in features.items() if random.random() < 0.5}

    price, wind = prices(9, seed) - random.choice([0, 40]), prices(9, seed + 50).clip(0)
    if random.random() < 0.4:
        price[:] = np.tile(price[:24], 9)
    out = pd.Series(np.where(np.arange(216) // 9 == random.integers(19, 24), 30.0, 100), times(9))
    ties = some(min_up=4, min_down=3, ramp=30, availability=out, initially_on=True)
    plants = some(
        gas=GAS | ties | some(fixed_cost=20, quadratic_cost=0.2, contract=70),
        hydro={"name": "Hydro", "max_output": 30, "energy_budget": 200, "linear_cost": 5},
    )
    farm = {"name": "Farm", "max_output": 0, "wind": wind} | some(curtail=True, contract=20)
    store = STORE | some(initial_energy=random.uniform(0, 40), final_energy=30, power=60)
    stores = list(some(store=store).values())
    producers = [*plants.values(), *(some(farm=farm).values() if plants or stores else [farm])]
    rules = some(risk={"objective": "cvar", "aversion": 0.5}, blocks=not price_maker, max_points=6)
    return firm(
        [each | {"contract_price": 45} if "contract" in each else each for each in producers],
        stores,
        imbalance_cost=float(random.choice([0, 1, 15])),
        look_ahead=float(random.choice([0, 4])),
        scenarios=2,
        time_limit=0.2,
        **rules | ({"curves": {"book": book(price, 8, 25.0)}} if price_maker else {"price": price}),
    )


@pytest.mark.parametrize("seed", [4, 5, 7, 17])
@pytest.mark.parametrize("price_maker", [False, True])
def test_no_strategy_beats_foresight(seed, price_maker):
    """The bound is the model's own, so it would not hide a strategy that foresight only copied.

    These seeds have no imbalance cost, and the last has wind, a contract and a store at once.
    """
    result = backtest(random_firm(seed, price_maker))
    earned, bound = profits(result), result.summary["foresight_bound"]
    assert max(earned.values()) == earned["foresight"]
    assert earned["foresight"] <= bound + 1e-6 * abs(bound) + 1e-6


def test_foresight_may_leave_wind_unsold_as_a_bid_may():
    # Rivals' steps are 15 MW wide, and the price falls by 4 at 7.5 MW and each step after it.
    forecast = pd.Series(60.0, times(8))
    wind = forecast - np.repeat([0, 0, 0, 0, 0, 30, 0, 0], 24)
    farm = {"name": "W", "max_output": 0, "wind": wind, "wind_forecast": forecast}
    curves = {"book": book(pd.Series(80.0, times(8)))}
    earned = profits(backtest(firm([farm], curves=curves, imbalance_cost=1, look_ahead=0)))
    assert earned["schedule"] == approx(24 * 66 * 60)
    assert earned["foresight"] == approx(24 * (74 * 60 - (60 - 37.5)))
    assert earned["curves"] == approx(earned["foresight"], rel=1e-3)


def test_foresight_is_a_ceiling_where_it_follows_an_envelope(monkeypatch):
    price = pd.Series(np.tile(prices(1), 9), times(9))
    hydro = {"name": "Hydro", "max_output": 100, "energy_budget": 333, "ramp": 11}
    scenario = firm([hydro], curves={"book": book(price)}, market={"end": "2024-05-08"})
    best = profits(backtest(scenario, strategies=["foresight"]))["foresight"]
    monkeypatch.setattr("gridbid.clearing.trading.revenue._FEW_STEPS", 0)
    summary = backtest(scenario, strategies=["foresight"]).summary
    found = summary["strategies"]["foresight"]["daily_profit"]
    assert found < best < summary["foresight_bound"] == approx(found + summary["foresight_gap"])


@pytest.mark.parametrize("limits", [{"ramp": 10}, {"min_up": 12}, {}])
@pytest.mark.parametrize("left", [0, 30])
def test_an_outage_that_nobody_foresaw_gives_no_edge_over_foresight(limits, left):
    price = pd.Series(np.where(np.arange(48) < 20, 0.0, 90), times(2))
    out = pd.Series(np.where(np.arange(48) < 24, 100.0, left), times(2))
    unit = GAS | limits | {"availability": out}
    earned = profits(backtest(firm([unit], price=price, forecast=[price] * 2, look_ahead=0)))
    assert 0 < earned["curves"] <= earned["foresight"] + 1e-6


def test_a_perfect_forecast_earns_what_foresight_does():
    earned = profits(backtest(firm([GAS], [STORE], price=prices(9), forecast=prices(9))))
    assert list(earned.values()) == approx([earned["foresight"]] * 3, rel=1e-3)


def test_nothing_after_gate_closure_moves_a_bid(monkeypatch):
    bids, plan, seed = [], Trader.plan, 3

    def recorded(*arguments):
        planned = plan(*arguments)
        bids[-1].append([curve.points(0.01, 4000) for curve in planned.bid.curves])
        return planned

    monkeypatch.setattr(Trader, "plan", recorded)
    price, wind = prices(10, seed), prices(10, seed + 50).clip(0)
    gate, day = (pd.Timestamp(time, tz=ZONE) for time in ("2024-05-08 12:00", "2024-05-09"))
    changed = price.where(price.index < day, 3 * price), wind.where(wind.index < gate, 0)
    for data in (price, wind), changed:
        bids.append([])
        backtest(mixed_firm(seed, *data), strategies=["curves"])
    assert bids[0][:2] == bids[1][:2]
    assert bids[0][2] != bids[1][2]


def test_no_later_curve_moves_a_price_makers_bid():
    price, market = prices(9), {"end": "2024-05-08"}
    changed = price.where(price.index.day < 9, 3 * price)
    first, second = (
        next_bid(firm([GAS], market=market, curves={"book": book(each)}, look_ahead=2))
        for each in (price, changed)
    )
    assert first.summary["curves"] == second.summary["curves"]


def test_what_cannot_be_delivered_is_an_imbalance():
    price, forecast = pd.Series(40.0, times(8)), pd.Series(30.0, times(8))
    wind = forecast.where(forecast.index.day < 8, 10)
    farm = {"name": "W", "max_output": 0, "wind": wind, "wind_forecast": forecast}
    result = backtest(firm([farm], price=price))
    assert profits(result) == approx(
        {"curves": 24 * 100, "schedule": 24 * 100, "foresight": 24 * 400}
    )
    assert result.summary["strategies"]["curves"]["daily_imbalance"] == approx(24 * 20)


def test_a_schedule_is_delivered_even_at_a_loss():
    price, forecast = pd.Series(10.0, times(2)), pd.Series(80.0, times(2))
    result = backtest(
        firm([GAS], market={"start": "2024-05-01"}, price=price, forecast=[forecast] * 2)
    )
    schedule = result.summary["strategies"]["schedule"]
    assert (schedule["daily_profit"], schedule["starts"]) == (approx(-40 * 100 * 24 - 400), 1)
    assert profits(result)["curves"] == 0


def test_a_price_maker_beats_a_price_taker_but_not_foresight():
    store = STORE | {"power": 100, "energy": 400}
    result = backtest(firm([], [store], curves={"book": book(prices(9))}, look_ahead=6))
    earned = profits(result)
    assert earned["price-taker"] < earned["curves"] < earned["foresight"]
    assert result.summary["foresight_gap"] < 1e-3 * earned["foresight"]


def test_a_lead_is_called_chance_as_often_as_it_should_be():
    noise = np.random.default_rng(0).normal(size=(400, 101))
    noise = noise[:, 1:] + noise[:, :-1]  # neighbouring days are alike
    assert np.mean([lead(days)["more_than_chance"] for days in noise]) == approx(0.05, abs=0.03)
    assert lead(noise[0] + 1)["more_than_chance"]


def test_a_gap_in_the_tested_days_is_refused():
    with pytest.raises(InputError, match="has a gap at 2024-05-09 08:00"):
        backtest(firm([GAS], price=prices().drop(times(10)[200])))
    with pytest.raises(InputError, match="curves: has a gap at 2024-05-04 00:00"):
        backtest(firm([GAS], curves={"book": book(prices().drop(times(10)[72:96]))}))


def test_the_command_saves_each_strategy(gridbid, tmp_path):
    strategies = "--strategy", "schedule"
    summary = gridbid("backtest", EXAMPLE, *strategies, "--json", "--out", tmp_path / "out").json
    table = pd.read_csv(tmp_path / "out" / "results.csv")
    assert list(table)[:5] == ["time", "strategy", "sold", "price", "profit"]
    daily = {name: row["daily_profit"] for name, row in summary["strategies"].items()}
    assert (table.groupby("strategy")["profit"].sum() / 7).to_dict() == approx(daily)
