"""Fitting a fleet's offers to observed prices."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

from gridbid.clearing.merit_order import clear_merit_order
from gridbid.data import Demand, Fit, History, InputError, Market, Producer
from gridbid.studies import fit, load_scenario
from gridbid.studies.analyses.fitting.estimation import least_deviations

FLEET = Path(__file__).parents[2] / "examples" / "fleet" / "fleet.toml"
TRUE = Fit(
    held_back=0.13,
    min_load_discount=0.35,
    start_markup=0.05,
    price_shift=4,
    tightness=-6,
    daily_swing=12,
    renewables_discount=25,
)


def price_of(market):
    price = clear_merit_order(market.timeline.actual).price
    return pd.Series(price, market.timeline.local_times)


@pytest.fixture(scope="module")
def fortnights():
    """Two scenarios whose observed price is that of `TRUE`, with a little noise."""
    whole = load_scenario(FLEET)
    price = price_of(whole.market.replace(fit=TRUE)) + np.random.default_rng(0).normal(0, 0.3, 672)
    markets = [whole.market.replace(start=dt.date(2024, 2, day), days=14) for day in (5, 19)]
    return [whole.replace(market=market, history=History(price=price)) for market in markets]


@pytest.fixture(scope="module")
def result(fortnights):
    return fit(fortnights)


def test_each_value_moves_the_offers_as_stated():
    """Renewables are half the load, and tightness is 0.2, 0.6 and 0.95 in turn."""
    times = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC")
    left = pd.Series([40.0, 120, 190] * 8, times)
    producers = [
        Producer(name="sun", max_output=left),
        Producer(name="coal", linear_cost=30, max_output=100, min_load=50, start_cost_per_mw=20),
        Producer(name="oil", steps=[(20, 60), (100, 80)]),
    ]
    values = TRUE.replace(held_back=0.1, min_load_discount=0.5, start_markup=0.25)
    market = Market(demand=Demand(fixed=2 * left), producers=producers, fit=values)
    tightness = np.array([0.2, 0.6, 0.95])
    premium = 4 - 6 * tightness + 12 * (tightness - tightness.mean()) - 25 / 16
    assert price_of(market).to_numpy()[:3] == approx(np.array([30 - 10, 80, 80]) + premium)
    steps = np.array(market.timeline.actual.producers[1].steps)
    assert steps == approx(np.array([(45, -10), (90, 5), (100, 50)]))
    assert market.timeline.replaced_by_fit == ["commitment"]


def test_known_values_are_recovered(result):
    found = result.summary["values"]
    for key, error in {"held_back": 0.011, "min_load_discount": 0.03, "start_markup": 0.02}.items():
        assert found.pop(key) == approx(getattr(TRUE, key), abs=error)
    assert found == approx({key: getattr(TRUE, key) for key in found}, abs=1.5)
    assert (result.errors["mae"] < 0.5).all()
    assert (result.errors["unfitted"] > 3).all()
    assert result.set_aside == ["commitment", "storage"]


def test_days_that_are_left_out_are_predicted_without_their_prices(fortnights, result):
    first, second = fortnights
    moved = fit([first, second.replace(history=History(price=second.history.price * 2 + 9))])
    assert moved.prices["held_out"][336:].tolist() == result.prices["held_out"][336:].tolist()
    assert (moved.prices["held_out"][:336] > result.prices["held_out"][:336]).mean() > 0.9
    observed = first.history.price.to_numpy()
    yesterday = np.abs(observed[24:336] - observed[:312]).mean()
    assert result.errors["same_as_yesterday"].iloc[0] == approx(yesterday)


def test_the_regression_reaches_the_linear_programs_least_error():
    random = np.random.default_rng(0)
    terms, groups = random.normal(size=(200, 2)), np.arange(200) % 3
    target = terms @ [2, -1] + 5 * groups + random.standard_t(2, 200)
    rows = np.hstack([terms, np.eye(3)[groups], np.eye(200), -np.eye(200)])
    bounds = [(None, None)] * 5 + [(0, None)] * 400
    best = linprog(np.r_[np.zeros(5), np.ones(400) / 200], A_eq=rows, b_eq=target, bounds=bounds)
    error, slopes = least_deviations(terms, target, groups)
    assert error == approx(best.fun, rel=1e-3)
    assert slopes == approx(best.x[:2], abs=0.05)


def test_the_command_writes_a_file_that_a_scenario_follows(gridbid, tmp_path):
    out = tmp_path / "fit.toml"
    summary = gridbid("fit", FLEET, "--out", out, "--json").json
    assert len(summary["held_out"]) == 4
    assert summary["mae"] == approx(2, abs=0.2)  # the mean size of the made-up noise
    market = load_scenario(FLEET, fit=out).market
    assert {key: getattr(market.fit, key) for key in summary["values"]} == summary["values"]
    assert market.fit.saw(dt.date(2024, 3, 3), dt.date(2024, 4, 1))
    assert not market.fit.saw(dt.date(2024, 3, 4), dt.date(2024, 4, 1))
    assert "--overwrite" in gridbid("fit", FLEET, "--out", out).err
    out.write_text(out.read_text().replace("held_back =", "hold_back ="))
    with pytest.raises(InputError, match=r"fit\.toml: hold_back: .*did you mean 'held_back'"):
        load_scenario(FLEET, fit=out)


def test_what_cannot_be_fitted_or_tested_is_refused(fortnights):
    first = fortnights[0]
    calibrated = first.market.demand.replace(price=first.history.price)
    for scenarios, message in [
        ([first, first], "two of them have prices for 2024-02-05"),
        (first.replace(history=None), r"history\.price: is required"),
        (first.replace(market=first.market.replace(days=7)), "7 of the market's days"),
        (first.replace(market=first.market.replace(demand=calibrated)), "without a `price`"),
    ]:
        with pytest.raises(InputError, match=message):
            fit(scenarios)
