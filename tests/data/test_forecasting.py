import warnings

import numpy as np
import pandas as pd
import pytest
from bidding_markets import scenario, wavy

from gridbid.data import Demand, InputError, Market, Producer
from gridbid.data.forecasting import BuiltIn, Forecasts
from gridbid.strategies import Strategy
from gridbid.studies import run


def forecasts_for(**settings):
    market = scenario(**settings).market
    return Forecasts(market, market.timeline)


def test_the_built_in_forecast_is_its_formula():
    values = wavy(160, 40, 0, 40)
    forecasts = forecasts_for(demand={"intercept": values, "slope": 0.01})
    days = values.to_numpy().reshape(40, 24)[-28:]  # they end on a Friday
    weekend = np.arange(28) % 7 < 2
    last = days[-1] - days[~weekend].mean(axis=0)
    expected = [days[weekend].mean(axis=0) + 0.8**n * (last + last[-1]) / 2 for n in (1, 2, 8)]
    outlook = forecasts.outlook(forecasts.tomorrow, 3)
    np.testing.assert_allclose(outlook.stacked("intercept"), expected)
    assert outlook.follows == (True, True, False)


def test_wind_fades_from_its_value_at_gate_closure_to_its_mean():
    wind = wavy(500, 400, 1)
    forecasts = forecasts_for(own={"wind": wind})
    known = wind.to_numpy()[:-12]
    expected = known.mean() + np.exp(-np.arange(13, 37) / 36) * (known[-1] - known.mean())
    np.testing.assert_allclose(forecasts.outlook(forecasts.tomorrow, 1).rounds[0].wind[0], expected)


def test_renewables_keep_their_daily_shape_and_the_sun_sets():
    calendar = scenario().market.timeline.calendar
    shape = np.sin(np.pi * (np.arange(24) - 6) / 12).clip(min=0).round(9)
    past = np.r_[100 * shape, 500 * shape, 360 * shape[:12]]
    forecast = BuiltIn(calendar).renewable(past, np.arange(72, 96))
    assert forecast[12] == pytest.approx(300 + np.exp(-25 / 36) * (360 - 320) * shape[11])
    assert not forecast[shape == 0].any()


def test_a_positive_series_stays_positive():
    calendar = scenario().market.timeline.calendar
    past = np.tile(np.r_[0.1, np.full(23, 10.0)], 4)
    past[-1] = 0.1
    assert BuiltIn(calendar).daily(past, np.arange(96, 120)).min() > 0


def test_each_forecast_serves_its_own_lead_and_the_built_in_one_the_rest():
    wind, ahead = wavy(500, 400, 1), [wavy(100, 0, 0, 30), wavy(200, 0, 0, 30)]
    partly = wavy(170, 0, 0, 22)[:-4]
    demand = {"intercept": wavy(160, 40, 0), "slope": 0.01}
    own = {"wind": wind, "wind_forecast": ahead, "contract": wind, "contract_price": 40}
    given = forecasts_for(demand=demand | {"intercept_forecast": partly}, own=own)
    built_in = forecasts_for(demand=demand, own={"wind": wind})
    ours, plain = (each.outlook(each.tomorrow, 3) for each in (given, built_in))
    expected = plain.stacked("wind")[:, 0]
    expected[:2] = [[100], [200]]
    np.testing.assert_allclose(ours.stacked("wind")[:, 0], expected)
    expected = plain.stacked("intercept")
    expected[0, :20] = 170
    np.testing.assert_allclose(ours.stacked("intercept"), expected)
    np.testing.assert_allclose(ours.rounds[0].contract[0], wind["2024-01-19":"2024-01-19"])
    assert given.sources([given.tomorrow]) == {
        "demand.intercept": "demand.intercept_forecast in 20 of 24 periods, else built-in",
        "producers.A.wind": "producers.A.wind_forecast",
        "producers.A.contract": "as on the last day of its type",
    }


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ({"intercept": 9, "slope": 1, "load_forecast": 5}, "load_forecast: needs load too"),
        ({"price": 5, "load": 5, "intercept": 9, "load_forecast": 5}, "has no effect"),
        ({"price": 5, "load": 5, "elasticity": 1, "load_forecast": 0}, "must be positive"),
        ({"price": 5, "load": 5, "elasticity": 0}, "elasticity: .* could ask any price"),
        ({"price": 5, "load": 5, "responsiveness": 0}, "responsiveness: .* could ask any price"),
    ],
)
def test_bad_demand_is_named(demand, message):
    with pytest.raises(InputError, match=message):
        forecasts_for(demand=demand)


def test_an_assumed_time_zone_draws_one_warning_for_a_file(tmp_path):
    times = pd.date_range("2024-01-01", periods=48, freq="h", name="time")
    pd.DataFrame({"e": 90, "f": 0.5}, times).to_csv(file := tmp_path / "naive.csv")

    def warned(options, **market):
        line = {"intercept": "e", "slope": "f"}
        demand = Demand(**{key: {"file": file, "column": c, **options} for key, c in line.items()})
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            Market(demand=demand, producers=[Producer(name="A")], **market)
        return [str(each.message) for each in caught]

    (message,) = warned({})
    assert "naive.csv names no time zone, so UTC is assumed" in message
    assert warned({}, timezone="UTC") == warned({"timezone": "UTC"}) == []


def test_a_view_has_todays_contract_and_no_other():
    contract, seen = wavy(300, 100, 0), []

    class Looking(Strategy):
        def bid(self, view):
            seen.append(view)
            return 3000

    run(scenario(own={"contract": contract, "contract_price": 40}, plays={"A": Looking()}, days=2))
    (view,) = seen
    assert (view.producer.contract, view.producer.contract_price) == (0, 0)
    np.testing.assert_allclose(view.contract, contract[24:48])
    np.testing.assert_allclose(view.contract_price, 40)
