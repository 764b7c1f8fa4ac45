import datetime as dt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.data import Demand, InputError, Market, Producer, SyntheticWind

from markets import hourly

LINE = Demand(intercept=100, slope=0.01)


def market(demand=LINE, plant=None, **settings):
    return Market(demand=demand, producers=[Producer(name="A", **plant or {})], **settings)


def counting(start, hours, **options):
    """Demand whose intercept is the number of the hour."""
    intercept = hourly(np.arange(float(hours)), start, tz="Europe/Helsinki")
    return market(Demand(intercept=intercept, slope=1), timezone="Europe/Helsinki", **options)


def test_a_horizon_keeps_to_its_day_type_and_repeats_the_last_day():
    outlook = counting("2024-01-01", 24 * 9).outlook("2024-01-04", 5)
    assert (outlook.stacked("intercept")[:, 0] / 24).tolist() == [3, 4, 7, 8, 8]
    assert outlook.follows == (True, True, False, True, False)


def test_a_chain_skips_the_day_that_lacks_its_hour():
    spring = counting("2021-03-27", 71, day_types="single")
    assert len(spring.outlook("2021-03-28").times) == 23
    ahead = spring.outlook("2021-03-27", 2).stacked("intercept")[1]
    assert ahead[2:5].tolist() == [26, 47 + 3, 27]
    assert spring.timeline.calendar.previous[47 + 2 : 47 + 5].tolist() == [26, 3, 27]


def test_both_halves_of_a_doubled_hour_follow_the_same_round():
    calendar = counting("2021-10-30", 73, day_types="single").timeline.calendar
    assert calendar.previous[24 + 2 : 24 + 6].tolist() == [2, 3, 3, 4]
    assert calendar.previous[49 + 3] == 24 + 4


def test_a_warm_up_day_that_lacks_an_hour_lends_its_neighbour():
    calendar = counting("2021-03-28", 47, day_types="single").timeline.calendar
    assert calendar.previous[23 + 3] == 2


def test_only_whole_local_days_are_used():
    days = market(Demand(intercept=hourly(np.ones(96)), slope=1), timezone="Asia/Tokyo").timeline
    assert (days.local_times[0].isoformat(), len(days.local_times)) == (
        "2024-01-02T00:00:00+09:00",
        72,
    )


def test_days_lost_to_a_shorter_series_draw_a_warning():
    with pytest.warns(UserWarning, match="demand.intercept has rows from 2024-01-01 to 2024-01-04"):
        market(Demand(intercept=hourly(np.ones(96)), slope=hourly(np.ones(48))))


def test_numbers_alone_give_thirty_days():
    assert len(market().timeline.calendar.days) == 30
    assert market(start=dt.date(2021, 4, 1), days=3).timeline.calendar.days[-1].date.day == 3


def test_calibration_by_responsiveness_and_by_elasticity():
    price, load = hourly(np.tile([-5.0, 65.0], 12)), hourly(np.tile([4000.0, 6000.0], 12))
    for option, slopes in (
        ({"responsiveness": 100}, [0.01, 0.01]),
        ({"elasticity": 0.25}, [30 / 1000, 30 / 1500]),
    ):
        line = market(Demand(price=price, load=load, **option)).timeline.actual
        assert line.slope[:2] == approx(slopes)
        assert line.intercept - line.slope * load.to_numpy() == approx(price.to_numpy())


def test_calibration_through_usual_load_and_mean_price():
    load = hourly(np.repeat(np.arange(1.0, 41), 24) * 100)
    price = hourly(np.tile([20.0, 28.0], 480))
    line = market(Demand(price=price, load=load, intercept=54), day_types="single").timeline.actual
    assert line.intercept == approx(54)
    assert line.slope[[0, 24, -1]] == approx([30 / 100, 30 / 150, 30 / 2550])


def test_forecasts_by_lead_time_hold_their_last_value_beyond_their_reach():
    hours = np.arange(240.0)
    plant = {"wind": 1, "wind_forecast": [hourly(1000 + hours), hourly(2000 + hours)]}

    def wind(**more):
        return (
            market(plant=plant | more, day_types="single")
            .outlook("2024-01-02", 3)
            .stacked("wind")[:, 0]
        )

    assert wind()[:, [0, 23]].tolist() == [[1024, 1047], [2048, 2071], [2071, 2071]]
    assert wind(forecast_reach=31)[:, [0, 6, 7]].tolist() == [
        [1024, 1030, 1031],
        [2048, 2054, 2054],
        [2054, 2054, 2054],
    ]


def test_synthetic_wind_has_its_stated_statistics():
    from scipy.special import ndtri

    spec, hours = SyntheticWind(mean=300, capacity=1000, correlation=0.6, seed=4), 200_000
    a, b = spec.generate("A", hours), spec.generate("B", hours)
    weather = ndtri(a[0] / 1000)
    assert a[0].mean() == approx(300)
    assert np.corrcoef(weather, ndtri(b[0] / 1000))[0, 1] == approx(0.6, abs=0.03)
    assert np.corrcoef(weather[24:], weather[:-24])[0, 1] == approx(1 / np.e, abs=0.03)
    assert np.corrcoef(weather, ndtri(a[1:] / 1000))[0, 1:] == approx([0.95, 0.88], abs=0.01)
    assert np.polyfit(a[1], a[0], 1)[0] == approx(1, abs=0.02)  # unbiased
    assert np.corrcoef(a[1] - a[0], b[1] - b[0])[0, 1] > 0.4
    assert (spec.generate("A", hours) == a).all()
    assert (spec.replace(seed=5).generate("A", hours) != a).all()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Producer(name="A", linear_cost=True), "linear_cost: should be a valid number"),
        (lambda: Producer(name="A", wind_forecast=1), "wind_forecast: needs wind"),
        (lambda: Producer(name="A", contract=1), "contract: needs contract_price"),
        (lambda: Producer(name="A", wind=pd.Series([1.0])), "wind: needs an index of times"),
        (lambda: Demand(intercept=1), "give intercept and slope.*found intercept"),
        (lambda: market(plant={"wind": hourly(-np.ones(48))}), "producers.A.wind: must not be neg"),
        (lambda: market(days=3, end="2024-01-05"), "days: give end or days"),
        (lambda: market(start="2024-02-01", end="2024-01-05"), "start: the first day"),
        (lambda: market(timezone="Europe/Helsinky"), "did you mean 'Europe/Helsinki'"),
        (lambda: market(start="1950-01-01", end="2150-01-01"), "past the limits"),
        (lambda: market().outlook("2030-01-01"), "outside the market's days"),
        (lambda: market().outlook("2024-01-01", 61), "horizon: must be a whole number"),
        (lambda: SyntheticWind(mean=2, capacity=1), "capacity: must be above"),
    ],
)
def test_bad_objects_are_refused_by_field(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_inputs_do_not_change_behind_a_markets_back():
    series = hourly(np.ones(48))
    demand = Demand(intercept=series, slope=1)
    series.iloc[:] = 2
    assert market(demand).timeline.actual.intercept == approx(1)


@pytest.mark.parametrize(
    ("plant", "settings", "warning"),
    [
        ({"wind": 50}, {}, "'B' can produce without limit or cost"),
        ({"linear_cost": 1, "owner": "ALDER"}, {}, "count as different firms"),
        ({"linear_cost": 1, "efficiency": 0.4}, {}, "no fuel is paid for"),
        ({"linear_cost": 1}, {"carbon_price": 30}, "carbon_price has no effect"),
        ({"max_output": 1}, {"fuels": {"gas": {"price": 9, "emissions": 0.2}}}, "no carbon_price"),
    ],
)
def test_a_likely_oversight_draws_one_warning(plant, settings, warning):
    plants = [Producer(name="A", owner="Alder", linear_cost=10), Producer(name="B", **plant)]
    with pytest.warns(UserWarning, match=warning) as seen:
        Market(demand=LINE, producers=plants, days=1, **settings)
    assert len(seen) == 1
