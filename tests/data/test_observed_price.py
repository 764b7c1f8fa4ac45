import numpy as np
import pandas as pd
import pytest
from oligopolies import HOURS, pool

from gridbid.data import Demand
from gridbid.data.markets.observed_price import ObservedPrice, in_words, price_errors


def test_errors_by_hand_leave_out_gaps():
    errors = price_errors(np.array([1.0, 2, 6, 9]), np.array([2.0, 4, 3, np.nan]))
    expected = {"mean": 3, "mae": 2, "rmse": (14 / 3) ** 0.5, "bias": 0, "periods": 3}
    assert {key: errors[key] for key in expected} == pytest.approx(expected)
    assert errors["correlation"] == pytest.approx(1 / 28**0.5)
    assert price_errors(np.ones(2), np.array([1.0, 2]))["correlation"] is None
    assert price_errors(np.ones(2), np.full(2, np.nan)) is None


def test_a_price_that_places_the_demand_line_is_called_an_input():
    market, price = pool(13, 1, {}), pd.Series(np.arange(24.0), HOURS)
    assert ObservedPrice.of(market) is None
    apart = ObservedPrice.of(market, price[:6]).errors(np.zeros(24))
    assert (apart["periods"], apart["bias"], apart["price_was_input"]) == (6, -2.5, False)
    calibrated = market.replace(demand=Demand(price=price, load=10, responsiveness=1))
    for given in (None, price):
        assert "also an input" in in_words(ObservedPrice.of(calibrated, given).errors(np.zeros(24)))


def test_an_observed_price_of_other_days_is_not_dropped_unseen():
    last_year = pd.Series(1.0, HOURS - pd.Timedelta(days=365))
    with pytest.warns(UserWarning, match=r"history\.price has no value from"):
        ObservedPrice.of(pool(13, 1, {}), last_year)
