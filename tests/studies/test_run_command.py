import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from gridbid.data import Demand, Imbalance, Market, Producer, SyntheticWind
from gridbid.formulations import Risk, Uncertainty
from gridbid.strategies import MultiStep
from gridbid.studies import Scenario, load_scenario, run

SCENARIO = """
competition = "cournot"
day_types = "single"

[demand]
intercept = { file = "demand.csv", column = "intercept" }
slope = 0.01

[[producers]]
name = "A"
linear_cost = 10
quadratic_cost = 0.004
strategy = "multi-step"
horizon = 2

[[producers]]
name = "B"
linear_cost = 12
quadratic_cost = 0.005
speed = 20
"""
TIMES = pd.date_range("2024-01-01", periods=96, freq="h", tz="UTC")
DEMAND = "time,intercept\n" + "".join(f"{t:%Y-%m-%dT%H:%MZ},{100 + t.hour}\n" for t in TIMES)


@pytest.fixture
def write(tmp_path):
    def files(old="", new="", demand=DEMAND):
        assert old in SCENARIO
        (tmp_path / "demand.csv").write_text(demand)
        (tmp_path / "study.toml").write_text(SCENARIO.replace(old, new, 1))
        return tmp_path / "study.toml"

    return files


def test_the_table_the_json_and_the_folder_agree(gridbid, write, tmp_path):
    path, out = write(), tmp_path / "out"
    summary = gridbid("run", path, "--json").json
    shown = gridbid("run", path, "--out", out)
    assert f"{summary['mean_price']:.2f}" in shown.out
    assert f"{summary['producers']['A']['daily_profit']:,.0f}" in shown.out

    table, saved = pd.read_csv(out / "results.csv"), json.loads((out / "summary.json").read_text())
    assert list(table.columns[:6]) == ["time", "producer", "bid", "output", "price", "profit"]
    assert (len(table), table["time"][0]) == (2 * 72, "2024-01-02T00:00:00Z")
    assert table.query("producer == 'A'")["profit"].sum() / 3 == approx(
        saved["producers"]["A"]["daily_profit"]
    )
    assert (
        saved["inputs"]["demand.intercept"]["sha256"]
        == hashlib.sha256((tmp_path / "demand.csv").read_bytes()).hexdigest()
    )
    assert (saved["format_version"], saved["seed"], saved["mean_price"]) == (
        1,
        0,
        summary["mean_price"],
    )
    assert "casadi" in saved["versions"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("demand.csv", "absent.csv", ["demand.intercept", "absent.csv"]),
        ('"intercept"', '"load"', ["demand.csv", "load"]),
        ("0.004", "-0.004", ["producers.A.quadratic_cost", "greater than or equal to 0"]),
        ("0.004", "nan", ["producers.A.quadratic_cost", "finite"]),
        ("0.01", "nan", ["demand.slope", "finite"]),
        ("0.01", "1e-300", ["demand.slope", "at least 1e-15"]),
        ("0.01", "1e300", ["demand.slope", "within 1e+15"]),
        ("= 10", "= 1e300", ["producers.A.linear_cost", "less than"]),
        ("0.01", "-0.01", ["demand.slope", "positive"]),
        ("= 10", '= "ten"', ["producers.A.linear_cost", "number"]),
        ("speed = 20", "min_output = 9\nmax_output = 5", ["producers.B.min_output", "above"]),
        ("speed = 20", "max_output = nan", ["producers.B.max_output"]),
        ("speed", "sped", ["producers.B.sped", "did you mean 'speed'"]),
        ("linear_cost", "linear_costs", ["did you mean 'linear_cost'"]),
        ("day_types", "daytypes", ["did you mean 'day_types'"]),
        ("column", "colum", ["demand.intercept.colum", "did you mean 'column'"]),
        ('"multi-step"', '"multistep"', ["producers.A.strategy", "did you mean 'multi-step'"]),
        ('"cournot"', '"bertrand"', ["competition", "'cournot' or 'supply-function'"]),
        ('competition = "cournot"', "", ["competition: is required"]),
        ("horizon = 2", "horizon = 100000", ["producers.A.horizon", "60"]),
        ("horizon = 2", "horizon = 0", ["producers.A.horizon"]),
        ("horizon = 2", "horizon = 2.5", ["producers.A.horizon", "integer"]),
        ("speed = 20", "horizon = -1", ["producers.B.horizon"]),
        ("speed = 20", "speed = -20", ["producers.B.speed"]),
        ("speed = 20", "first_bid = -5", ["producers.B.first_bid"]),
        ('name = "B"', 'name = "A"', ["'A' is used 2 times"]),
        ('name = "B"', "", ["producers[1].name: is required"]),
        ("\n[demand]", "days = 10000000\n[demand]", ["days", "40000"]),
        ("\n[demand]", "days = 1\n[demand]", ["warm-up"]),
        ("\n[demand]", "end = 2024-02-01\n[demand]", ["demand.csv", "2024-01-05"]),
        ("[demand]", "[demand", ["not valid TOML", "line 5"]),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(gridbid, write, tmp_path, old, new, words):
    finished = gridbid("run", write(old, new), "--json", "--out", tmp_path / "out")
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert all(word in finished.err for word in ["study.toml", *words]), finished.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("gap", ["2024-01-02T05:00Z,\n", "2024-01-02T05:00Z,NaN\n", ""])
def test_a_gap_in_a_series_is_named(gridbid, write, gap):
    finished = gridbid("run", write(demand=DEMAND.replace("2024-01-02T05:00Z,105\n", gap)))
    assert finished.status == 2
    assert all(word in finished.err for word in ("demand.csv", "intercept", "2024-01-02T05:00"))


def test_a_filled_gap_is_recorded(gridbid, write):
    path = write(
        '"intercept"',
        '"intercept", fill = "interpolate"',
        DEMAND.replace("02T05:00Z,105", "02T05:00Z,"),
    )
    summary = gridbid("run", path, "--json").json
    assert summary["filled_gaps"] == {
        "demand.intercept": ["2024-01-02T05:00:00Z/2024-01-02T06:00:00Z"]
    }
    assert summary["mean_price"] == gridbid("run", write(), "--json").json["mean_price"]


def test_a_solver_that_does_not_apply_says_so(gridbid, write, tmp_path):
    limited = gridbid(
        "run",
        write("horizon = 2", "max_output = 900"),
        "--solver",
        "riccati",
        "--out",
        tmp_path / "o",
    )
    assert (limited.status, (tmp_path / "o").exists()) == (1, False)
    assert "2024-01-02, period" in limited.err
    lines = gridbid("run", write("cournot", "supply-function"), "--solver", "cvxpy")
    assert (lines.status, "does not apply" in lines.err) == (2, True)
    assert gridbid("run", write(), "--solver", "gurobi").status == 2


@pytest.mark.parametrize("competition", ["cournot", "supply-function"])
def test_an_executable_on_request(gridbid, write, competition):
    program = shutil.which("ipopt") or shutil.which("pounce", path=Path(sys.executable).parent)
    if program is None:
        pytest.skip("neither an ipopt nor a pounce executable is installed")
    path = write("speed = 20", "")
    path.write_text(path.read_text().replace("cournot", competition))
    external = gridbid("run", path, "--executable", program, "--json").json
    assert external["mean_price"] == approx(gridbid("run", path, "--json").json["mean_price"])
    assert external["solver"] == "ipopt-executable"


def test_a_file_as_windows_saves_it(gridbid, write):
    path = write()
    clean = gridbid("run", path, "--json").json["mean_price"]
    path.write_bytes(
        SCENARIO.replace("\n", "\r\n").replace("demand.csv", ".\\\\demand.csv").encode("utf-16")
    )
    assert gridbid("run", path, "--json").json["mean_price"] == clean


def test_a_file_says_what_python_says(tmp_path):
    (tmp_path / "s.toml").write_text("""
        competition = "supply-function"
        days = 2
        seed = 3
        demand = { intercept = 100, slope = 0.01 }
        imbalance = { pricing = "two-price", slope = 0.02 }

        [[producers]]
        name = "A"
        quadratic_cost = 0.004
        wind = { synthetic = { mean = 500, seed = 1 } }
        strategy = "multi-step"
        risk = { objective = "cvar", aversion = 0.5 }
        uncertainty = { scenarios = 10 }
    """)
    market = Market(
        demand=Demand(intercept=100, slope=0.01),
        producers=[Producer(name="A", quadratic_cost=0.004, wind=SyntheticWind(mean=500, seed=1))],
        imbalance=Imbalance(pricing="two-price", slope=0.02),
        days=2,
    )
    planner = MultiStep(
        risk=Risk(objective="cvar", aversion=0.5), uncertainty=Uncertainty(scenarios=10)
    )
    scenario = Scenario(
        market=market, competition="supply-function", strategies={"A": planner}, seed=3
    )
    assert run(load_scenario(tmp_path / "s.toml")).table.equals(run(scenario).table)


def test_stability_from_the_command_line(gridbid, write):
    path = write('strategy = "multi-step"', "speed = 100")
    assert gridbid("stability", path, "--json").json["stable"] is False
    assert gridbid("run", path).err.startswith("warning: the loop is unstable")
    assert gridbid("stability", write(), "--json").json["stable"] is True
    assert "The loop is stable" in gridbid("stability", write()).out


def test_help_loads_no_numerical_library():
    script = "import sys, gridbid.studies.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert {"numpy", "pandas", "pyomo", "pydantic"}.isdisjoint(loaded.stdout.split())


def test_describing_a_market_loads_no_solver_library():
    script = "import sys, gridbid.data; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert {"scipy", "pyomo", "cvxpy", "casadi"}.isdisjoint(loaded.stdout.split())
