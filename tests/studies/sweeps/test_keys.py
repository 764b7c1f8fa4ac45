"""A sweep's row is checked against a plain run of the scenario, edited to say the same."""

import csv
import datetime as dt
import itertools
from pathlib import Path

import pandas as pd
import pytest

from gridbid.data import Demand, InputError, Market, Producer, SeriesFile
from gridbid.strategies import MultiStep, Naive
from gridbid.studies import Scenario, load_scenario, run
from gridbid.studies.report import load_results, plot
from gridbid.studies.sweeps import sweep
from gridbid.studies.sweeps.arguments import parse_vary

EXAMPLES = Path(__file__).parents[3] / "examples"
PLANNER = 'strategy = "multi-step"'


def assert_same(row, scenario):
    summary = run(scenario).summary
    assert row["status"] == "done", row["reason"]
    for key in ("mean_price", "daily_welfare"):
        assert float(row[key]) == pytest.approx(summary[key], rel=1e-9)
    for name, figures in summary["producers"].items():
        for key in ("mean_output", "daily_profit"):
            assert float(row[f"producers.{name}.{key}"]) == pytest.approx(figures[key], rel=1e-9)


def rows_of(folder):
    with (folder / "sweep.csv").open(encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table))


@pytest.mark.parametrize(
    ("vary", "old", "new"),
    [
        ("demand.responsiveness=250", "= 100", "= 250"),
        ("producers.A.horizon=1", PLANNER, f"{PLANNER}\nhorizon = 1"),
        ("producers.A.strategy=naive", "multi-step", "naive"),
        ("producers.A.strategy=none", PLANNER, ""),
        ("producers.B. Co.strategy=multi-step", "horizon = 2", f"horizon = 2\n{PLANNER}"),
        ("producers.B. Co.max_output=900", "horizon = 2", "max_output = 900"),
        ("producers.A.wind.scale=2", "scale = 0.5", "scale = 2"),
        ("producers.A.wind.column=price", 'column = "wind"', 'column = "price"'),
        (
            'producers.B. Co.first_bid={file="data.csv", column="wind"}',
            "horizon = 2",
            'first_bid = {file="data.csv", column="wind"}',
        ),
        ("competition=supply-function", "cournot", "supply-function"),
        ("end=2024-03-06", "[demand]", "end = 2024-03-06\n[demand]"),
    ],
)
def test_a_row_equals_a_run_of_the_edited_file(gridbid, file, tmp_path, vary, old, new):
    assert gridbid("sweep", file, "--vary", vary, "--out", tmp_path / "out").status == 0
    (row,) = rows_of(tmp_path / "out")
    assert next(iter(row)) == vary.partition("=")[0]
    file.write_text(file.read_text().replace(old, new))
    assert_same(row, load_scenario(file))


def test_keys_of_a_table_that_the_file_leaves_out_are_checked_together(file):
    settings = {"risk.aversion": 0.5, "risk.objective": "cvar", "uncertainty.scenarios": 4}
    result = sweep(file, {f"producers.A.{key}": [value] for key, value in settings.items()})
    lines = "\n".join(f"{key} = {value!r}" for key, value in settings.items())
    file.write_text(file.read_text().replace(PLANNER, f"{PLANNER}\n{lines}"))
    assert_same(result.runs.iloc[0], load_scenario(file))


def test_a_file_that_needs_another_key_is_read(file):
    vary = {"contract": [{"file": "data.csv", "column": "wind"}], "contract_price": [40]}
    result = sweep(file, {f"producers.B. Co.{key}": values for key, values in vary.items()})
    lines = 'contract = { file = "data.csv", column = "wind" }\ncontract_price = 40\n'
    file.write_text(file.read_text() + lines)
    assert_same(result.runs.iloc[0], load_scenario(file))


def test_a_line_of_a_grid_from_a_file():
    scenario = load_scenario(EXAMPLES / "congested_grid.toml")
    vary = {"network.lines.4-5.rating": [100], "days": [2]}
    row = sweep(scenario, vary | {"network.file": ["clearing/five_bus.m"]}).runs.iloc[0]
    grid = scenario.market.network
    lines = [line.replace(rating=100) if line.name == "4-5" else line for line in grid.lines]
    market = scenario.market.replace(days=2, network=grid.replace(lines=lines))
    assert_same(row, scenario.replace(market=market))


def test_scale_multiplies_a_pandas_series(file):
    scenario = load_scenario(file)
    first, second = scenario.market.producers
    market = scenario.market.replace(producers=[first.replace(wind=first.wind.read()), second])
    result = sweep(scenario.replace(market=market), {"producers.A.wind.scale": [3]})
    file.write_text(file.read_text().replace("0.5", "1.5"))
    assert_same(result.runs.iloc[0], load_scenario(file))


def test_seed_means_the_same_in_a_file_in_python_and_in_a_sweep(file):
    wind = "wind = { synthetic = { mean = 400 } }"
    text = file.read_text().replace("horizon = 2", wind)
    file.write_text(text)
    scenario = load_scenario(file)
    file.write_text("seed = 3" + text)
    seeded = load_scenario(file)
    file.write_text(text.replace("mean = 400", "mean = 400, seed = 3"))
    own = load_scenario(file)

    row = sweep(scenario, {"seed": [3]}).runs.iloc[0]
    assert row["mean_price"] != pytest.approx(run(scenario).summary["mean_price"])
    for same in seeded, scenario.replace(seed=5).replace(seed=3), own, own.replace(seed=5):
        assert_same(row, same)
    assert_same(sweep(seeded, {"seed": [0]}).runs.iloc[0], scenario)
    rebuilt = seeded.market.replace(day_types="single")  # as a merger rebuilds it
    assert (rebuilt.timeline.actual.wind == own.market.timeline.actual.wind).all()


def test_files_are_not_read_for_each_run(file, monkeypatch):
    scenario, columns, read = load_scenario(file), [], SeriesFile.read
    monkeypatch.setattr(
        SeriesFile, "read", lambda self, **zone: columns.append(self.column) or read(self, **zone)
    )
    result = sweep(scenario, {"producers.A.wind.scale": [0, 1, 2], "seed": [0, 1]}, workers=1)
    assert result.failed.empty
    assert sorted(columns) == ["load", "price", "wind"]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("demand.responsivness=1", "did you mean 'demand.responsiveness'"),
        ("producers.A.horzon=1", "did you mean 'producers.A.horizon'"),
        ("producer.A.horizon=1", "did you mean 'producers.A.horizon'"),
        ("producers.A.risk.averson=1", "did you mean 'producers.A.risk.aversion'"),
        ("producers.Z.horizon=1", "producers has A, B. Co"),
        ("demand.responsiveness.scale=1", "vary 'demand.responsiveness' itself"),
        ("producers.A.name=C", "cannot be varied"),
        ("seed", "write KEY=A,B"),
        ("seed=1,,2", "empty value"),
        ("seed=1,2,1", "the value 1 twice"),
        ("seed=3..1", "backwards"),
        ("demand.responsiveness=0.5..2.5", "not a range of whole numbers"),
        ("demand.responsiveness=0,008", "008 has a leading zero"),
        ("producers.A.max_output=900,12,000", "000 has a leading zero"),
        ("producers.A.risk={aversion=", "not a TOML value"),
        ("seed=0..999999999999999", "limit of 100,000 runs"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(gridbid, file, tmp_path, vary, message):
    finished = gridbid("sweep", file, "--vary", vary, "--out", tmp_path / "out")
    assert finished.status == 2
    assert message in finished.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"seed": range(1000), "days": range(101)}, {}, "limit of 100,000"),
        ({"seed": itertools.count()}, {}, "limit of 100,000"),
        ({"competition": "cournot"}, {}, "in a list"),
        ({}, {}, "at least one key"),
        ({"seed": [1]}, {"workers": 0}, "workers"),
        ({"seed": [1]}, {"solver": "ipop"}, "did you mean 'ipopt'"),
    ],
)
def test_bad_arguments(file, vary, options, message):
    with pytest.raises(InputError, match=message):
        sweep(file, vary, **options)


def test_values_as_people_type_them():
    text = """producers.a=b.x= 1, .5,-2..0,1e3,true,none,2024-03-04,it's,"a,b",[1,2],{k='}'}"""
    values = list(parse_vary([text], ["a=b"])["producers.a=b.x"])
    day = dt.date(2024, 3, 4)
    assert values == [1, 0.5, -2, -1, 0, 1e3, True, None, day, "it's", "a,b", [1, 2], {"k": "}"}]
    pasted = parse_vary(["x=TRUE,None,\N{MINUS SIGN}0.5,1 .. 2,'01',0.05"], [])["x"]
    assert list(pasted) == [True, None, -0.5, 1, 2, "01", 0.05]


def test_a_key_without_effect_draws_a_warning(file):
    with pytest.warns(UserWarning, match="horizon has no effect"):
        sweep(file, {"producers.B. Co.horizon": [4]})


def test_failed_runs_are_rows_and_the_folder_loads_back(file, tmp_path):
    vary = {"producers.A.horizon": [0, 2], "producers.A.wind.file": ["data.csv", "absent.csv"]}
    result = sweep(file, vary, workers=1, out=tmp_path / "out")
    assert list(result.runs["status"]) == ["invalid", "invalid", "done", "invalid"]
    assert result.runs["reason"][0].startswith("producers.A.horizon: ")
    assert "absent.csv" in result.runs["reason"][3]
    assert result.failed["mean_price"].isna().all()
    pd.testing.assert_frame_equal(load_results(tmp_path / "out").runs, result.runs)
    assert "absent.csv" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_value_of_the_wrong_type_is_invalid(file):
    runs = sweep(file, {"timezone": [3, "UTC"], "producers.A.wind": ["x", 5]}, workers=1).runs
    assert list(runs["status"]) == ["invalid", "invalid", "invalid", "done"]


def test_charts_show_no_mean_that_lacks_a_run(file):
    vary = {"producers.A.min_output": [0, 100, -1], "producers.A.max_output": [50, 500]}
    result = sweep(file, vary, workers=1)
    assert list(result.failed.index) == [2, 4, 5]
    planner = plot(result)["Mean output against producers.A.min_output"].data[0]
    assert list(planner.x) == [0, 100]
    assert planner.y[0] == pytest.approx(result.runs["producers.A.mean_output"][:2].mean())
    assert pd.isna(planner.y[1])


@pytest.mark.parametrize(
    ("vary", "status"), [("producers.A.horizon=0", 2), ("producers.A.ramp=5", 1)]
)
def test_the_exit_status_when_every_run_fails(gridbid, file, tmp_path, vary, status):
    finished = gridbid("sweep", file, "--vary", vary, "--solver", "spsa", "--out", tmp_path / "out")
    assert finished.status == status
    assert rows_of(tmp_path / "out")[0]["reason"] in finished.err


def test_text_cannot_become_a_formula(gridbid, file, tmp_path):
    file.write_text(file.read_text().replace('"A"', '"=1+1"'))
    vary = "producers.=1+1.strategy=naive,=2+2,@x,<b>"
    finished = gridbid("sweep", file, "--vary", vary, "--workers", 1, "--out", tmp_path, "--json")
    assert [row["mean_price"] is None for row in finished.json["rows"]] == [False, True, True, True]
    cells = [row["producers.=1+1.strategy"] for row in rows_of(tmp_path)]
    assert cells == ["naive", "'=2+2", "'@x", "<b>"]
    assert "&lt;b&gt;" in (tmp_path / "report.html").read_text("utf-8")


def test_objects_are_labelled(file):
    choices = [MultiStep(horizon=1), "naive"]
    runs = sweep(file, {"producers.A.strategy": choices, "days": {"two": 2}}, workers=1).runs
    assert runs.iloc[:, :2].to_numpy().tolist() == [
        ["multi-step {horizon = 1}", "two"],
        ["naive", "two"],
    ]


def test_a_firms_strategy_is_varied_for_all_its_units():
    costs = {"linear_cost": 10, "quadratic_cost": 0.01}
    plants = [Producer(name=name, owner=f"Firm {name[0]}", **costs) for name in ("A1", "A2", "B1")]
    market = Market(demand=Demand(intercept=100, slope=0.01), producers=plants, days=3)
    scenario = Scenario(market=market, competition="cournot", strategies={"Firm B": Naive()})
    vary = {"strategies.Firm A": ["naive", "Multi-Step"], "strategies.Firm A.horizon": [2]}
    expected = [
        run(scenario.replace(strategies={"Firm A": strategy, "Firm B": Naive()})).summary
        for strategy in (Naive(), MultiStep(horizon=2))
    ]
    result = sweep(scenario, vary, workers=1)
    runs, prices = result.runs, list(result.runs["mean_price"])
    units = runs["producers.A1.daily_profit"] + runs["producers.A2.daily_profit"]
    assert list(runs["firms.Firm A.daily_profit"]) == pytest.approx(list(units))
    assert len(plot(result)["Daily profit against strategies.Firm A"].data) == 2
    assert prices == pytest.approx([summary["mean_price"] for summary in expected])
    assert prices[0] != pytest.approx(prices[1])
