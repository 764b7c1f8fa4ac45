"""What the reports of markets, bids and backtests answer, against closed forms."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.data import Demand, Market, Producer
from gridbid.data.markets.fit import Fit
from gridbid.formulations import equilibrium
from gridbid.studies import Scenario, backtest, load_results, load_scenario, next_bid, plot, run
from gridbid.studies.analyses.comparison import compare
from gridbid.studies.analyses.fitting.validation import FitResult
from gridbid.studies.analyses.power import market_power
from gridbid.studies.report import SavedResults, charts, kinds, rankings
from gridbid.studies.report.bid_curves import day_of_curves

FLEET = """
competition = "cournot"
currency = "EUR"
start = 2024-01-04
days = 4
strategic = ["Big"]
demand = { intercept = { file = "hours.csv", column = "intercept" }, slope = 1 }
history = { price = 40 }
fuels = { coal = { price = 5 }, gas = { price = 10 } }
producers = [
    { name = "Coal", owner = "Big", fuel = "coal", efficiency = 0.5, max_output = 20 },
    { name = "Gas", owner = "Big", fuel = "gas", efficiency = 0.5, max_output = 200 },
    { name = "Solar", max_output = 10 },
]
"""


def report(result):
    saved = kinds.as_saved(result)
    return kinds.named(saved.kind).report(saved)


def series(figure):
    return {trace.name: np.array(trace.y) for trace in figure.data}


def duopoly(**changes):
    """Cournot gives a price of 40 and 30 MW each. Competition gives 10, and 90 MW in all."""
    plants = [Producer(name=name, linear_cost=10) for name in "AB"]
    market = Market(demand=Demand(intercept=100, slope=1), producers=plants, currency="EUR", days=3)
    return market.replace(**changes)


@pytest.fixture
def fleet(tmp_path):
    times = pd.date_range("2024-01-04", periods=96, freq="h", tz="UTC", name="time")
    pd.DataFrame({"intercept": 100 + times.hour}, times).to_csv(tmp_path / "hours.csv")
    (tmp_path / "fleet.toml").write_text(FLEET)
    return tmp_path / "fleet.toml"


def test_market_power_is_answered_by_the_price_and_the_cost_to_buyers():
    market = duopoly()
    assert report(market_power(market, equilibrium(market))).answer == (
        "The mean price is 40.00 EUR/MWh, 30.00 (300.0%) above the competitive price of 10.00. "
        "That costs buyers 1,800.00 EUR per hour, and welfare falls by 450.00 EUR per hour."
    )
    competitive = report(market_power(market, equilibrium(market, "competitive")))
    assert competitive.answer.endswith("That costs buyers nothing, and no welfare is lost.")
    assert not [chart for chart in competitive.charts if chart.layout["xaxis"]["type"] == "date"]


@pytest.mark.parametrize(
    ("observed", "nearest"),
    [
        (12, "The competitive price is nearest to the observed one, with a mean absolute error "),
        (39, "The Cournot price is nearest to the observed one, with a mean absolute error of 1."),
        (25, "The competitive and Cournot prices are equally near"),
    ],
)
def test_a_comparison_names_the_nearest_concept(observed, nearest):
    scenario = Scenario(market=duopoly(), competition="cournot", history={"price": observed})
    answer = report(compare(scenario, ["competitive", "cournot"])).answer
    assert answer.startswith(nearest)
    assert "buyers 1,800.00 EUR per hour more in Cournot equilibrium (price +300.0%)" in answer


def test_a_comparison_says_if_another_concept_has_the_nearest_mean():
    times = pd.date_range("2024-01-01", periods=72, freq="h", tz="UTC")
    observed = pd.Series([40.0, 40, -50] * 24, times)  # mostly Cournot's, but 10 on average
    scenario = Scenario(market=duopoly(), competition="cournot", history={"price": observed})
    answer = report(compare(scenario, ["competitive", "cournot"])).answer
    assert answer.startswith("The Cournot price is nearest")
    assert "But the competitive price has the nearest mean (a bias of 0.00, against +30" in answer


def test_a_comparison_warns_of_unserved_load_and_of_cournot_under_fixed_demand():
    def cautions(load):
        plants = [Producer(name=name, linear_cost=10, max_output=50) for name in "AB"]
        market = duopoly(
            demand=Demand(fixed=load), producers=plants, price_cap=500, strategic=["A"]
        )
        return " ".join(report(compare(market, ["competitive", "cournot"])).cautions)

    assert "competitive: on average, 20.00 MW of load goes unserved" in cautions(120)
    assert "Load does not respond to price" in cautions(80)
    assert not report(compare(duopoly(), ["competitive", "cournot"])).cautions


def test_an_equilibrium_is_held_against_competition_and_stacked_by_fuel(gridbid, fleet, tmp_path):
    """Gas at 20 sets the competitive price. Big sells (intercept - 10 - 20) / 2, coal first."""
    printed = gridbid("equilibrium", fleet, "--out", tmp_path / "out").out
    assert "60.75 EUR/MWh, 40.75 (203.8%) above the competitive price of 20.00" in printed
    assert printed.endswith(f"{tmp_path / 'out' / 'report.html'}\n")
    figures, sold = plot(load_results(tmp_path / "out")), (70 + np.tile(np.arange(24), 4)) / 2
    fuels = series(figures["Output by fuel"])
    assert np.array([fuels["coal"], fuels["gas"], fuels["Solar"]]) == approx(
        np.array([20 + 0 * sold, sold - 20, 10 + 0 * sold])
    )
    assert series(figures["Output by firm"])["Big"] == approx(sold)
    durations = series(figures["Price-duration curves"])
    assert list(durations) == ["Cournot", "competitive", "observed"]
    assert durations["Cournot"] == approx(np.sort(20 + sold)[::-1])


def test_a_runs_stacks_add_up_to_its_load_and_its_warm_up_is_marked(fleet):
    results = pickle.loads(pickle.dumps(run(load_scenario(fleet))))
    figures = plot(results)
    for title in "Output by firm", "Output by fuel":
        total = sum(series(figures[title]).values())
        assert total[total > 0] == approx(results.periods["load"].to_numpy())
    prices = figures["Prices compared"]
    assert np.nanmax(abs(series(prices)["competitive"] - 20)) < 1e-4
    shaded = pd.to_datetime(
        [(band.x0, band.x1)[n] for band in prices.layout.shapes for n in (0, 1)], unit="ms"
    )
    assert list(shaded.day) == [4, 5, 6, 7]  # Thursday and Saturday


def test_the_competitive_price_keeps_to_energy_budgets():
    """Each plant may run at 20 MW on average, so the price is 100 - 40."""
    plants = [each.replace(energy_budget=480) for each in duopoly().producers]
    saved = kinds.as_saved(run(Scenario(market=duopoly(producers=plants), competition="cournot")))
    assert saved.competitive["price"].to_numpy() == approx(60, abs=1e-3)


def test_a_backtest_gives_the_winners_margin_and_charts_it():
    plants = [each.replace(quadratic_cost=0.5) for each in duopoly().producers]
    market = duopoly(days=6, producers=plants)
    scenario = Scenario(market=market, competition="supply-function")
    result = backtest(scenario, "A", ["naive", "one-step"])
    daily = {name: row["daily_profit"] for name, row in result.summary["strategies"].items()}
    worse, better = sorted(daily, key=daily.get)
    margin, page = daily[better] - daily[worse], report(result)
    assert page.answer.startswith(f"The {better} strategy does best.")
    assert f"{margin:,.2f} EUR" in page.answer
    assert page.lead[0].traces[0]["y"][-1] == approx(margin * result.summary["days"], rel=1e-5)
    assert "Profit so far" not in [chart.title for chart in page.charts]


@pytest.mark.parametrize(
    ("profits", "p_value", "words"),
    [
        ((30, 20), 0.01, "earns 30.00 per day, 10.00 (+50.0%) better than b. That lead is more"),
        ((30, 20), 0.4, "That lead may be chance (p = 0.4)."),
        ((-5, -8), None, "loses 5.00 per day, 3.00 better than b. There are too few days"),
        ((7, 7), 1.0, "The strategies a and b tie: each earns 7.00 per day."),
    ],
)
def test_a_verdict_covers_chance_losses_and_ties(profits, p_value, words):
    lead = {"strategy": "a", "over": "b", "daily_lead": float(profits[0] - profits[1])}
    lead |= {"p_value": p_value, "more_than_chance": p_value == 0.01}
    profit = pd.DataFrame([profits], columns=["a", "b"], dtype=float)
    assert words in rankings.verdict(profit, [lead], {"days": 1})


def test_each_bid_curve_passes_through_its_expected_sale():
    plants = [each.replace(quadratic_cost=0.5, max_output=80) for each in duopoly().producers]
    bid = next_bid(Scenario(market=duopoly(producers=plants), competition="supply-function"), "A")
    saved = kinds.as_saved(bid)
    old = {key: value for key, value in saved.summary.items() if key != "curves"}
    for result in bid, SavedResults("bid", old, saved.tables):
        title, figure = next(iter(plot(result).items()))
        prices = zip(figure.data, bid.table["price"], strict=True)
        offered = [np.interp(price, curve.y, curve.x) for curve, price in prices]
        assert (title, offered) == ("Bid curves", approx(bid.table["output"].tolist()))


def test_the_longest_day_has_a_panel_for_each_hour_and_a_curve_for_each_quarter():
    times = pd.date_range("2021-10-31", periods=100, freq="15min", tz="Europe/Helsinki")
    curves = [[{"price": 10, "quantity": 0}, {"price": 10, "quantity": n}] for n in range(100)]
    chart = day_of_curves(curves, times, pd.DataFrame({"price": 20.0}, times), {})
    headings = [each["text"] for each in chart.layout["annotations"]]
    assert (len(headings), headings[3:5]) == (25, ["03:00+0300", "03:00+0200"])
    assert [each["x"][-1] for each in chart.traces if each["xaxis"] == "x5"] == [16, 17, 18, 19]


def test_a_heat_maps_cells_lie_over_the_periods_that_they_average():
    """Each value is its own time, in days."""
    times = pd.date_range("2021-01-01", periods=24 * 80, freq="h", tz="UTC").delete(slice(48, 72))
    days = (times - times[0]) / pd.Timedelta(days=1)
    (trace,) = charts.heatmap("", pd.DataFrame({"a": days}, times), "").traces
    placed, values = trace["x"] / 86_400_000 - times[0].timestamp() / 86_400, trace["z"][0]
    assert list(np.isnan(values)) == list(placed // 1 == 2)
    assert values[placed // 1 != 2] == approx(placed[placed // 1 != 2])


@pytest.mark.parametrize("command", ["run", "equilibrium", "compare", "power"])
def test_a_command_fits_a_terminal_without_breaking_a_word(gridbid, fleet, monkeypatch, command):
    words = set(gridbid(command, fleet).out.replace("─", "").split())
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)
    shown = re.sub(r"\x1b\[[\d;]*m", "", gridbid(command, fleet).out)
    assert max(map(len, shown.splitlines())) <= 80
    assert set(shown.replace("─", "").split()) == words
    assert "money" not in shown


@pytest.mark.parametrize(("unfitted", "helps"), [(5.0, True), (1.0, False)])
def test_a_fit_is_answered_by_its_error_on_days_left_out(
    gridbid, fleet, monkeypatch, unfitted, helps
):
    prices = {"observed": 40.0, "held_out": 42.0, "unfitted": 40 + unfitted, "yesterday": 37.0}
    result = FitResult(Fit(), pd.DataFrame([prices | {"part": "May"}]), [], "EUR")
    monkeypatch.setattr("gridbid.studies.analyses.fitting.fit", lambda *_, **__: result)
    answer = gridbid("fit", fleet).out.splitlines()[0]
    assert f"is 2.00 EUR/MWh. Without a fit it is {unfitted:.2f}, and yesterday's" in answer
    assert ("does not help" not in answer) == helps
