import datetime as dt
import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridbid.clearing import clear_network, clear_order_book
from gridbid.data import Demand, Market, Producer
from gridbid.data.grid import Case, read_case
from gridbid.data.orders import OrderBook
from gridbid.formulations import PriceMaker, equilibrium
from gridbid.studies import load_scenario, play_game, run, run_study, stability
from gridbid.studies.analyses.clearing_files import clear_file
from gridbid.studies.analyses.power import market_power, merger
from gridbid.studies.report import SavedResults, kinds, load_results, plot, save

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
NAMES = ["=1+1", "001", "NA", "'x", "Åland 風", "<b>$a$ & %{y}</b>", "</script><!--"]
CURVES = "Curves at the lowest price"
OVER_TIME = {"Price", "Output", "Profit", "Welfare", CURVES}


def pool(path, names, competition="cournot", days=3):
    path.write_text(
        f'competition = "{competition}"\nday_types = "single"\ntimezone = "Europe/Helsinki"\n'
        f"start = 2021-10-30\ndays = {days}\ndemand = {{ intercept = 90, slope = 0.01 }}\n"
        + "".join(
            f"[[producers]]\nname = {json.dumps(name)}\nlinear_cost = {10 + n}\n"
            "quadratic_cost = 0.02\nmax_output = 2500\nwind = { synthetic = { mean = 100 } }\n"
            for n, name in enumerate(names)
        )
    )
    return load_scenario(path)


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    return pool(tmp_path_factory.mktemp("odd") / "odd.toml", NAMES)


def grid():
    return load_scenario(EXAMPLES / "congested_grid.toml")


def timed_book():
    times = pd.date_range("2021-10-31 00:00", periods=2, freq="h", tz="UTC")
    rows = [(t, side, 10.0 * n, 5.0, NAMES[n]) for t in times for n, side in enumerate(SIDES)]
    columns = ["period", "side", "price", "volume", "participant"]
    return OrderBook(orders=pd.DataFrame(rows, columns=columns))


SIDES = ("sell", "sell", "buy")
RESULTS = {
    "run": (run, {*OVER_TIME, "Bids"}),
    "run on a grid": (lambda _: run(grid()), {*OVER_TIME, "Bids", "Nodal prices", "Flows"}),
    "equilibrium": (lambda odd: equilibrium(odd.market), OVER_TIME),
    "equilibrium on a grid": (lambda _: equilibrium(grid().market), {"Nodal prices"}),
    "case": (lambda _: clear_file(EXAMPLES / "clearing/five_bus.m"), {"Nodal prices", "Curves"}),
    "day": (lambda _: clear_file(EXAMPLES / "clearing/five_bus_day.toml"), {"Cost", CURVES}),
    "cleared scenario": (lambda odd: clear_file(odd._file), OVER_TIME),
    "book": (lambda _: clear_file(EXAMPLES / "clearing/auction.toml"), {"Prices", "Welfare"}),
    "timed book": (lambda _: clear_order_book(timed_book()), {"Prices", "Payments"}),
    "one-sided book": (
        lambda _: clear_order_book(OrderBook(orders=timed_book().orders.iloc[:1])),
        {"Curves"},
    ),
    "study": (lambda _: run_study("splines"), {"Gaps"}),
    "power": (lambda odd: market_power(odd.market, run(odd)), {"Price", "Market shares"}),
    "power on a grid": (lambda _: market_power(grid().market, run(grid())), {"Markup by bus"}),
    "merger": (lambda odd: merger(odd.market, NAMES[:2]), {"Price", "Concentration"}),
    "merger on a grid": (
        lambda _: merger(grid().market.replace(days=1), ["West", "East"]),
        {"Price", "Change in nodal prices"},
    ),
    "game": (lambda odd: play_game(odd, ["naive", "one-step"], firms=NAMES[:2]), {"Daily profit"}),
    "stability": (stability, {"Spectral radius"}),
    "offer": (
        lambda _: PriceMaker(
            case=read_case(EXAMPLES / "clearing/five_bus.m"), producer="G1"
        ).solve(),
        {"Output", "Nodal prices"},
    ),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_kind_saves_loads_and_plots(name, odd, tmp_path):
    make, charts = RESULTS[name]
    save(result := make(odd), tmp_path)
    loaded, fresh = load_results(tmp_path), kinds.as_saved(result)
    assert (loaded.summary, list(loaded.tables)) == (fresh.summary, list(fresh.tables))
    for key, table in fresh.tables.items():
        options = {"check_exact": True, "check_freq": False, "obj": key}
        pd.testing.assert_frame_equal(getattr(loaded, key), table, **options)
    figures, page = plot(loaded), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert charts <= figures.keys()
    report = kinds.named(loaded.kind).report(loaded)
    assert (
        page.count('class="chart"') == len(report.charts) == len({c.title for c in report.charts})
    )
    assert not re.search(r'(src|href)="(?!#|data:)|url\(|@import|https?:', page)
    assert "<b>" not in page
    assert "<!--" not in page


@pytest.mark.parametrize(
    "command",
    ["run", "clear", "equilibrium", "power", "stability", "game --firm NA --strategy naive"],
)
def test_a_command_saves_what_it_prints_and_labels_synthetic_data(gridbid, odd, tmp_path, command):
    name, *options = command.replace("naive", "naive --strategy one-step").split()
    printed = gridbid(name, odd._file, *options, "--json", "--out", tmp_path).json
    stored = json.loads((tmp_path / "summary.json").read_text())
    assert printed.items() <= stored.items()
    assert (stored["format_version"], stored["inputs"]["scenario"]["file"]) == (1, "odd.toml")
    assert "Synthetic data" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all("synthetic" in f.layout.title.text for f in plot(load_results(tmp_path)).values())


def test_a_loaded_run_is_measured_like_a_fresh_one(odd, tmp_path):
    save(results := run(odd), tmp_path)
    fresh, loaded = (market_power(odd.market, each) for each in (results, load_results(tmp_path)))
    assert loaded.summary == fresh.summary


def test_a_chart_shows_its_table_on_the_local_clock(odd):
    results = run(odd)
    line = plot(results)["Profit"].data[2]
    rows = results.table[results.table["producer"] == NAMES[2]]
    assert line.y == pytest.approx(rows["profit"].to_numpy(), rel=1e-6)
    assert list(pd.to_datetime(line.x[:5], unit="ms").hour) == [0, 1, 2, 3, 3]


def test_no_line_bridges_a_warm_up_day(odd):
    week = odd.market.replace(start=dt.date(2021, 10, 28), day_types="weekday-weekend", days=5)
    prices = plot(run(odd.replace(market=week)))["Price"].data[0]
    assert list(pd.to_datetime(prices.x[np.isnan(prices.y)], unit="ms")) == [
        pd.Timestamp("2021-10-30")
    ]


def volume_at(points, price):
    """The least and the most that a curve trades at a price."""
    points = points.fillna(0).sort_values("price", kind="stable")
    sign = 1 if points["volume"].is_monotonic_increasing else -1
    points = points.assign(rising=sign * points["volume"]).sort_values(["price", "rising"])
    return sorted(np.interp([price - 1e-6, price + 1e-6], points["price"], points["volume"]))


def random_case(random):
    def draw(low, high):
        return random.uniform(low, high, 3).tolist()

    offers = [
        {"name": "line", "linear_cost": draw(5, 30), "quadratic_cost": 0.2, "min_output": 10},
        {"name": "steps", "steps": [(30, 12), (60, 25), (90, 70)], "max_output": draw(20, 99)},
        {"name": "wind", "max_output": draw(0, 80), "fixed_cost": 7},
    ]
    loads = [{"name": "town", "fixed": draw(20, 90), "intercept": draw(30, 90), "slope": 0.5}]
    store = {"name": "store", "power": 10, "energy": 20}
    return Case(offers=offers, loads=loads, storage=[store], shedding_price=28, period_hours=0.5)


def random_book(random):
    orders = pd.DataFrame(
        {
            "period": np.arange(60) % 3 + 1,
            "side": random.choice(["buy", "sell"], 60),
            "price": random.uniform(-20, 90, 60).round(),
            "volume": random.uniform(1, 50, 60),
            "type": random.choice(["step", "interpolated", "block"], 60, p=[0.5, 0.4, 0.1]),
        }
    )
    end = orders["price"] + np.where(orders["side"] == "sell", 15, -15)
    return OrderBook(orders=orders.assign(end_price=end.where(orders["type"] == "interpolated")))


def assert_curves_cross_where_it_cleared(curves):
    for _, points in curves.groupby(curves.columns[0]):
        volume, price = points.loc[points["curve"] == "cleared", ["volume", "price"]].iloc[0]
        for name in ("supply", "demand"):
            least, most = volume_at(points[points["curve"] == name], price)
            assert least - 0.01 <= volume <= most + 0.01


@pytest.mark.parametrize("seed", range(5))
def test_a_clearings_curves_and_welfare_agree_with_its_solver(seed):
    random = np.random.default_rng(seed)
    for result in clear_network(random_case(random)), clear_order_book(random_book(random)):
        saved = kinds.as_saved(result)
        assert_curves_cross_where_it_cleared(saved.curves)
        assert saved.periods["welfare"].sum() == pytest.approx(result.welfare)


@pytest.mark.parametrize("competition", ["cournot", "supply-function"])
def test_a_runs_curves_cross_where_it_cleared(tmp_path, competition):
    scenario = pool(tmp_path / "pool.toml", "ABC", competition)
    first, *others = scenario.market.producers
    limited = first.replace(energy_budget=9000, min_output=50, curtail=True)
    market = scenario.market.replace(producers=[limited, *others])
    assert_curves_cross_where_it_cleared(run(scenario.replace(market=market)).curves)
    assert_curves_cross_where_it_cleared(equilibrium(scenario.market, "supply-function").curves)


def test_a_year_of_many_buses_makes_a_page_of_bounded_size():
    small = kinds.as_saved(clear_file(EXAMPLES / "clearing/five_bus_day.toml"))
    times = pd.date_range("2021-01-01", periods=35_040, freq="15min", tz="Europe/Helsinki")
    prices = pd.DataFrame(np.random.default_rng(0).normal(50, 9, (len(times), 100)), times)
    no_lines = dict.fromkeys(["flows", "line_prices", "flow_limits"], prices.iloc[:, :0])
    tables = small.tables | no_lines | {"prices": prices, "branches": small.branches.iloc[:0]}
    figures = plot(SavedResults("network", small.summary, tables))
    shown = {line.name: line for line in figures["Nodal prices"].data if line.visible is None}
    assert [len(line.y) for line in shown.values()] == [365] * 3
    assert figures["Nodal prices"].data[3].y.max() == pytest.approx(prices.max(axis=None))
    assert figures["Nodal prices, one by one"].data[0].z.shape == (60, 365)


def test_saving_does_not_load_plotlys_classes_or_a_solver(tmp_path):
    stored = Path(__file__).parents[2] / "released/0.1.0/results/run_by_hand"
    script = f"""
import sys
from gridbid.studies.report import load_results, save
save(load_results({str(stored)!r}), {str(tmp_path)!r})
assert not {{"plotly.graph_objs", "cvxpy", "pyomo", "casadi"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_a_browser_draws_every_chart_with_names_as_text(tmp_path):
    save(run(pool(tmp_path / "long.toml", NAMES, days=70)), tmp_path / "out")
    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    options += [f"--user-data-dir={tmp_path}/profile", "--virtual-time-budget=60000"]
    page = subprocess.run(
        ["chromium", *options, (tmp_path / "out/report.html").as_uri()],
        capture_output=True,
        encoding="utf-8",
        check=True,
        timeout=120,
    ).stdout
    assert f'data-drawn="{page.count("<figcaption") - page.count("<table")}"' in page
    legend = re.findall(r'<text class="legendtext"[^>]*>(.*?)</text>', page)
    assert set(NAMES) <= set(map(html.unescape, legend))


def test_a_merger_shows_each_firm_and_warns_of_periods_without_equilibrium():
    """Three like firms without costs have a third each, and two have a half."""
    plants = [Producer(name=name) for name in "ABC"]
    market = Market(demand=Demand(intercept=120, slope=1), producers=plants, days=1)
    saved = kinds.as_saved(merger(market, ["A", "B"]))
    saved.summary["after"]["periods_without_equilibrium"] = 2
    report = kinds.named("merger").report(saved)
    means, firms = (section.parts[0] for section in report.sections[:2])
    assert means.columns()[1].texts == ["30.00", "40.00", "+10.00"]
    assert list(firms.rows["share before"]) == pytest.approx([1 / 3] * 3)
    after = firms.rows.loc[list("ABC"), "share after"]
    assert list(after) == pytest.approx([0.5, np.nan, 0.5], nan_ok=True)
    assert report.answer == (
        "The merger raises the mean price by 10.00 per MWh (+33.3%), from 30.00 to 40.00. "
        "That costs buyers 800.00 per hour, and welfare falls by 350.00 per hour. No equilibrium "
        "was found in 2 periods after the merger; the nearest outcome is shown."
    )


def test_a_page_says_that_gaps_were_filled(odd, tmp_path):
    save(stability(odd), tmp_path, about={"filled_gaps": {"demand.load": ["2021-10-31 05:00"]}})
    assert "Gaps were filled in demand.load" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("highest", "scale"), [(0.06, "linear"), (60, "log")])
def test_one_steep_bid_does_not_flatten_the_rest(odd, highest, scale):
    saved = kinds.as_saved(run(odd))
    saved.table["bid"] = np.append(np.full(len(saved.table) - 1, 0.008), highest)
    assert plot(saved)["Bids"].layout.yaxis.type == scale
