import re
import runpy
import shutil

import numpy as np
import pytest

from gridbid.studies import run, run_study
from gridbid.studies.published import thesis
from gridbid.studies.published._thesis import Case, horizon_table
from gridbid.studies.published._thesis.findings import CLAIMS, findings
from gridbid.studies.published._thesis.tables import columns, printed_outcomes

PLANNER = Case("cournot", "none", "medium", "multi-step", "one-step")
RESPONSIVENESS = {"low": 1001.43, "medium": 1505.60, "high": 2012.09}  # table 4.2
PRINTED_ORDER = [
    *("slope_1", "slope_2", "output_1", "wind_share_1", "output_2", "wind_share_2"),
    *("profit_1", "profit_2", "price", "welfare"),
]


@pytest.fixture(scope="module")
def study():
    return run_study("thesis")


def in_printed_order(figures):
    return [figures[key] for key in PRINTED_ORDER if key in figures]


def test_each_column_stands_in_the_scan_of_its_table(shared):
    text = (shared / "papers/giabardo-zugno-2008-thesis.txt").read_text(encoding="utf-8")
    parts = re.split(r"^Table (\d\.\d+):", text, flags=re.M)
    tables = dict(zip(parts[1::2], parts[::2], strict=False))  # a caption follows its table
    for source, case, figures in columns():
        if source.startswith("thesis"):
            scan = re.findall(r"^\d+\.\d+$", tables[source.split()[-1]], flags=re.M)
            column = [RESPONSIVENESS[case.elasticity], *in_printed_order(figures)]
            runs = np.lib.stride_tricks.sliding_window_view(np.array(scan, float), len(column))
            assert (runs == column).all(axis=1).any(), (source, case)


def test_no_column_of_the_thesis_is_left_out(shared):
    text = (shared / "papers/giabardo-zugno-2008-thesis.txt").read_text(encoding="utf-8")
    scanned = {float(figure) for figure in re.findall(r"^\d{7,8}\.\d\d$", text, flags=re.M)}
    copied = {round(value, 2) for *_, figures in columns() for value in figures.values()}
    assert len(scanned) > 150
    assert scanned <= copied


def test_the_articles_tables_are_copied_whole(shared):
    text = (shared / "papers/giabardo-2010-energy-economics.txt").read_text(encoding="utf-8")
    scanned = []
    for table in re.findall(r"^Mean Quantity Gen\.1.*(?:\n.*){7}", text, flags=re.M):
        rows = [re.findall(r"\t(\d+\.\d+)", line) for line in table.splitlines()]
        scanned += [[float(x) for x in column if float(x)] for column in zip(*rows, strict=True)]
    copied = [in_printed_order(f) for source, _, f in columns() if source.startswith("article")]
    assert copied == scanned


@pytest.mark.parametrize(
    ("elasticity", "intercept"), [("low", 69098.73), ("medium", 81302.36), ("high", 93562.23)]
)
def test_demand_is_that_of_table_4_2(elasticity, intercept):
    periods = run(thesis.scenario(Case("cournot", "none", elasticity, "naive", "naive"))).periods
    assert len(periods) == 21 * 24
    assert (1 / periods["slope"]).mean() == pytest.approx(RESPONSIVENESS[elasticity], rel=1e-4)
    assert (periods["intercept"] / periods["slope"]).mean() == pytest.approx(intercept, rel=1e-4)
    assert periods["load"].mean() == pytest.approx(0.9 * 46_525)


@pytest.mark.parametrize(("name", "mean", "error"), [("1", 3806, 711.85), ("2", 3381, 648.82)])
def test_wind_has_the_stated_mean_and_error(name, mean, error):
    actual, forecast, _ = (series.iloc[24 : 22 * 24] for series in thesis.wind(name))
    assert actual.mean() == pytest.approx(mean)
    assert (forecast - actual).std(ddof=0) == pytest.approx(error)


def test_the_planner_sees_real_days_beyond_those_that_count():
    market = thesis.scenario(PLANNER).market
    rounds = market.outlook(market.timeline.calendar.days[21].date, 3).rounds
    assert (np.diff([conditions.slope for conditions in rounds], axis=0) > 0).all()


def test_means_cover_the_21_days_alone():
    scenario = thesis.scenario(PLANNER)
    prices = run(scenario, "ipopt").periods.set_index("time")["price"]
    assert len(prices) == 23 * 24
    assert thesis.outcome(PLANNER)["price"] == pytest.approx(prices[:"2007-04-22"].mean())


def test_the_figures_are_close_and_the_others_are_named(study):
    rows = study.rows
    far = rows[rows["gap"].abs() > 0.05]
    assert len(rows) >= 200
    assert not rows.duplicated(["source", "quantity"]).any()
    assert rows["gap"].notna().all()
    assert len(far) <= 0.05 * len(rows)
    assert list(study.tables["Figures beyond 5%"]["quantity"]) == list(far["quantity"])
    assert rows[~rows["quantity"].str.contains("multi-step|share|slope")]["gap"].abs().max() < 0.02


def test_the_findings_that_fail(study):
    assert [finding.claim for finding in study.findings if not finding.holds] == [
        "Elastic demand raises welfare",
        "Wind raises both producers' profits",
        "Cournot, one-step: forecasts favour producer 2, whose errors are smaller",
        "Cournot: forecasts favour a planner, at its rival's cost",
        "Cournot, no wind: a planner's profit rises with its horizon",
        "Cournot, foreseen wind: a planner's profit rises with its horizon",
        "Cournot, forecast wind: the best horizon is shorter than without wind",
    ]


def test_claims_are_worded_as_the_thesiss_own_tables_bear_out():
    printed = printed_outcomes()
    refuted = []
    for claim in CLAIMS:
        shown = [change for change in claim.changes if printed.keys() >= set(change)]
        if not claim._replace(changes=shown).test(printed.__getitem__).holds:
            refuted.append(claim.text)
    assert refuted == ["Elastic demand raises welfare", "Wind raises both producers' profits"]


def test_no_effect_is_found_where_nothing_changes():
    found = findings(lambda case: dict.fromkeys(PRINTED_ORDER, 1.0))
    assert [finding.claim for finding in found if finding.holds] == [
        "Forecasts in place of foresight move the price and welfare little (under 1%)"
    ]


def test_the_horizons_peak_comes_from_counting_only_21_days():
    """Once the start has passed, under steady demand, each longer horizon pays more."""
    assert horizon_table(thesis.outcome).set_index("horizon")["none"].idxmax() == 3
    profits = []
    for horizon in 2, 3, 4, 5:
        scenario = thesis.scenario(PLANNER._replace(horizon=horizon))
        steady = scenario.market.demand.replace(load=44_858)
        market = scenario.market.replace(demand=steady, start="2007-04-01")
        table = run(scenario.replace(market=market), "riccati").table
        profits.append(table[table["producer"] == "1"]["profit"].iloc[-1])
    assert (np.diff(profits) > 0).all()


def test_the_command(study, gridbid):
    row = gridbid("study", "thesis", "--json").json["rows"][0]
    assert (row["source"], row["published"]) == ("thesis table 4.5", 34188.36)
    assert row["computed"] == pytest.approx(study.figures[0].computed)
    assert "synthetic" in gridbid("study", "thesis").out.splitlines()[0]


def test_a_copy_of_the_script_runs_as_it_is(tmp_path):
    copy = runpy.run_path(shutil.copy(thesis.__file__, tmp_path / "mine.py"))
    assert copy["outcome"](PLANNER) == thesis.outcome(PLANNER)
