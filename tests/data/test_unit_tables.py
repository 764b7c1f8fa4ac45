"""Plants and stores from tables."""

import hashlib
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing import clear_network
from gridbid.data import Demand, InputError, Market, read_case, read_producers, read_storage
from gridbid.studies import load_scenario, run, sweep
from gridbid.studies.scenarios import provenance

pytestmark = pytest.mark.filterwarnings("ignore:.*(no owner is given|'(Company|capacity)' is)")

EXAMPLE = Path(__file__).parents[2] / "examples" / "fleet"
TIMES = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC", name="time")
UNITS = pd.DataFrame(
    {
        "Name": ["Süd 1", "7"],
        "Company": ["Köln", None],
        "Max output (MW)": [1200.5, 80],
        "linearCost": [20.25, 45],
        "initially_on": [True, False],
        "steps": ["[[100, 1], [2000, 3]]", None],
        "technology": ["steam", "turbine"],
    }
)
SAVED = {
    "units.csv": lambda path: UNITS.to_csv(path, index=False),
    "units.txt": lambda path: UNITS.to_csv(
        path, index=False, sep=";", decimal=",", encoding="utf-16"
    ),
    "units.xlsx": lambda path: UNITS.to_excel(path, index=False, startrow=2),
}


@pytest.mark.parametrize("name", [*SAVED, "DataFrame"])
def test_a_table_reads_the_same_however_it_was_saved(name, tmp_path):
    if name in SAVED:
        SAVED[name](tmp_path / name)
    source = tmp_path / name if name in SAVED else UNITS
    first, second = read_producers(source, columns={"owner": "company"}, min_up=2)
    assert (first.name, first.firm, first.max_output) == ("Süd 1", "Köln", 1200.5)
    assert (first.linear_cost, first.steps) == (20.25, ((100, 1), (2000, 3)))
    assert (first.initially_on, second.initially_on) == (True, False)
    assert (second.firm, second.steps, second.min_up) == ("7", (), 2)
    assert second.labels == {"technology": "turbine"}


def test_a_market_takes_dataframes_for_its_plants_and_stores():
    stores = pd.DataFrame({"power": [5], "energy": [9], "charge_power": [3]}, ["S"])
    market = Market(demand=Demand(fixed=1), producers=UNITS, storage=stores)
    assert [plant.name for plant in market.producers] == ["Süd 1", "7"]
    assert list(market.storage) == read_storage(stores)
    assert market.storage[0].max_charge == 3


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,ten,0.4,1", r"line 3, column 'MW': 'ten' is not a number"),
        ("B,-5,0.4,1", r"line 3, column 'MW': max_output: .*not -5"),
        ("B,n/a,0.4,1", r"line 3, column 'MW': max_output: is empty"),
        ("B,5,40,1", r"line 3, column 'efficiency': .*equal to 1, not 40"),
        ("A,5,0.4,1", r"line 3, column 'name': .*earlier row"),
        (",5,0.4,1", r"line 3, column 'name': name: is required"),
    ],
)
def test_a_bad_cell_is_named_by_file_line_and_column(row, message, tmp_path):
    (tmp_path / "u.csv").write_text(f"name,MW,efficiency,linear_cost\nA,9,0.3,1\n{row}\nC,9,0.3,1")
    with pytest.raises(InputError, match=rf"u\.csv, {message}"):
        read_producers(tmp_path / "u.csv", columns={"max_output": "MW"})


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"min_laod": 1, "linear_cost": 1, "max_output": 5}, "'min_laod' is only a label"),
        ({"min_load (kW)": 1, "linear_cost": 1, "max_output": 5}, "if it is min_load"),
        ({"linear_cost": 1, "capacity": 5}, "no max_output is given for 'A'"),
        ({"price": 1, "max_output": 5}, "no cost is given for 'A'"),
        ({"owner": ["Alder", "ALDER."], "quadratic_cost": 1}, "count as different firms"),
        ({"owner": ["Alder", None], "quadratic_cost": 1}, "no owner is given for 'B'"),
        ({"Operator": "Alder", "quadratic_cost": 1}, 'add owner = "Operator" to'),
        ({"VOM (EUR/MWh)": 2, "quadratic_cost": 1}, "if it is linear_cost"),
    ],
)
def test_a_column_that_was_probably_meant_draws_a_warning(columns, message):
    with pytest.warns(UserWarning, match=message):
        read_producers(pd.DataFrame(columns, ["A", "B"]))


@pytest.mark.parametrize("in_a_file", [False, True])
def test_outages_lower_the_units_that_they_name(in_a_file, tmp_path):
    outages = pd.DataFrame({"SÜD 1": [2000, 300] * 12, "Nord": 5}, TIMES)
    outages.to_csv(tmp_path / "out.csv")
    with pytest.warns(UserWarning, match="no unit is named 'Nord';"):
        plants = read_producers(UNITS, availability=tmp_path / "out.csv" if in_a_file else outages)
    limits = Market(demand=Demand(fixed=1), producers=plants).timeline.actual.column("max_output")
    assert limits[:, :2].tolist() == [[1200.5, 300], [80, 80]]


def test_outages_without_rows_are_refused(tmp_path):
    (tmp_path / "out.csv").write_text("time,Süd 1\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"availability: .*out\.csv: has a header, but no rows"):
        read_producers(UNITS, availability=tmp_path / "out.csv")


def test_a_network_case_takes_the_same_tables(tmp_path):
    (tmp_path / "u.csv").write_text("name,max_output,efficiency\nA,100,0.5\nB,100,0.25")
    pd.DataFrame({"A": [100, 10] * 12}, TIMES).to_csv(tmp_path / "out.csv")
    (tmp_path / "case.toml").write_text(
        'fuels.gas.price = 10\nloads = [{ name = "L", fixed = 50 }]\n'
        'offers = [{ file = "u.csv", availability = "out.csv", fuel = "gas" }]'
    )
    prices = clear_network(read_case(tmp_path / "case.toml")).prices["system"]
    assert prices.to_numpy() == approx([20, 40] * 12)


@pytest.mark.filterwarnings("ignore:.*unstable")
def test_a_sweep_varies_a_fuel_and_a_row_of_a_table():
    scenario = load_scenario(EXAMPLE / "fleet.toml")
    scenario = scenario.replace(market=scenario.market.replace(days=2), competition="cournot")
    values = {"fuels.gas.price.scale": [1, 2], "producers.Coal 1.efficiency": [0.3]}
    runs = sweep(scenario, values, workers=1).runs
    plants = [
        p.replace(efficiency=0.3) if p.name == "Coal 1" else p for p in scenario.market.producers
    ]
    by_hand = run(scenario.replace(market=scenario.market.replace(producers=plants)))
    assert runs["mean_price"][0] == approx(by_hand.summary["mean_price"])
    assert runs["mean_price"][1] > runs["mean_price"][0] + 1


def test_every_file_is_hashed_as_it_was_read(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "fleet")
    (folder / "fit.toml").write_text("held_back = 0.1")
    files = [*folder.glob("*.csv"), *folder.glob("*.toml")]
    hashes = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    scenario = load_scenario(folder / "fleet.toml", fit=folder / "fit.toml")
    (folder / "synthetic_units.csv").write_text("edited since")
    inputs = provenance.of_scenario(scenario)["inputs"].values()
    assert {each["file"]: each["sha256"] for each in inputs} == hashes


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Efficiency (%)", ["38,5", "60"]),
        ("Efficiency", ["38,5 %", "60%"]),
        ("Efficiency [%]", ["0,385", "0,6"]),
    ],
)
def test_an_efficiency_may_be_a_percentage(header, cells, tmp_path):
    text = f"name;max_output;{header}\nA;10;{cells[0]}\nB;20;{cells[1]}"
    (tmp_path / "u.csv").write_text(text)
    plants = read_producers(tmp_path / "u.csv", fuel="gas")
    assert [plant.efficiency for plant in plants] == approx([0.385, 0.6])


@pytest.mark.parametrize(("key", "header"), [("max_output", "P (GW)"), ("ramp", "Ramp (MW/min)")])
def test_a_mapped_column_in_another_unit_draws_a_warning(key, header):
    with pytest.warns(UserWarning, match="is read as if in MW"):
        read_producers(pd.DataFrame({header: 2}, ["A"]), columns={key: header}, quadratic_cost=1)


def test_the_error_for_a_missing_column_shows_how_to_map_it():
    stores = pd.DataFrame({"Turbine": 5, "energy": 9}, ["S"])
    with pytest.raises(InputError, match=r'columns = \{ power = "HEADER" \}.*Turbine'):
        read_storage(stores)
    with pytest.raises(InputError, match='key first, as in power = "Turbine"'):
        read_storage(stores, columns={"Turbine": "power"})


def test_a_fuel_price_by_weight_draws_a_warning_until_it_is_scaled(tmp_path, recwarn):
    pd.DataFrame({"Coal (USD/t)": 80}, TIMES).to_csv(tmp_path / "coal.csv")
    price = {"file": tmp_path / "coal.csv", "column": "coal"}
    for given, count in (price | {"scale": 1 / 7}, 0), (price, 1):
        fuels = {"coal": {"price": given}}
        Market(demand=Demand(fixed=1), producers=[{"name": "A"}], fuels=fuels)
        assert sum("number of t in a MWh" in str(each.message) for each in recwarn) == count


def test_a_country_s_wind_is_not_made_one_strategic_firm_unseen(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "fleet")
    text = (folder / "fleet.toml").read_text()
    (folder / "fleet.toml").write_text(text.replace("strategic =", "# strategic ="))
    with pytest.warns(UserWarning, match="may withhold output, even 'Wind', 'Solar'"):
        load_scenario(folder / "fleet.toml")
