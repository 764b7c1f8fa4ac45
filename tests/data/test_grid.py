import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.data import InputError
from gridbid.data.grid import Case, Link, Load, Network, Offer, read_case

CASE = """function mpc = odd  % it's numbered freely
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
    70 3  0 0 0;
    5  1 80 0 2.5;   % a shunt
    900 4 30 0 0;    % out of service, with all that is on it
    12 1 -4 0 0;
];
mpc.gen = [
    70 0 0 0 0 1 100 1 90 10;
    70 0 0 0 0 1 100 0 90 0;
    900 0 0 0 0 1 100 1 90 0;
    5  0 0 0 0 1 100 1 70 0;
];
mpc.gencost = [
    2 0 0 4 0 0.1 20 7 0 0;
    2 0 0 4 1 0 0 0 0 0;
    2 0 0 1 0 0 0 0 0 0;
    1 0 0 3 10 300 20 500 50 1700;
];
mpc.branch = [
    70 5 0 0.1 0 0  0 0 0    0 1 0 0;
    70 5 0 0.2 0 40 0 0 1.25 2 1 -360 10;
    70 12 0 0  0 40 0 0 0    0 0 0 0;
    5 900 0 0.1 0 40 0 0 0   0 1 0 0;
];
mpc.dcline = [12 5 1 0 0 0 0 1 1 2 9 0 0 0 0 0 0];
mpc.bus_name = {'50% a'; 'b'; 'c'; 'd'};
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="case.m", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_a_matpower_case_is_read_as_matpower_reads_it(write):
    case = read_case(write(CASE))
    network, (plain, transformer) = case.network, case.network.lines
    assert network.buses == ("70", "5", "12")
    assert plain.flow_limits(50) == (-math.inf, math.inf)
    assert transformer.name == "70-5 #2"
    assert transformer.flow_limits(50) == approx((-40, 200 * math.radians(8)))
    assert np.ravel(network.link_limits(1)).tolist() == [2, 9]
    assert {load.name: load.fixed for load in case.all_loads} == {
        "load 5": 80,
        "load 12": -4,
        "shunt 5": 2.5,
    }
    polynomial, piecewise = case.offers
    assert (polynomial.name, piecewise.name) == ("G1", "G4")
    assert polynomial.cost(10) == approx(10 + 200 + 7)
    assert piecewise.cost(np.array([0, 10, 20, 50, 70])) == approx([100, 300, 500, 1700, 2500])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CASE.replace("\n", "\r\n"), "utf-16"),
        (CASE.replace("70 3  0 0 0;\n", "70,3, 0, ... more\n0,0;"), "utf-8-sig"),
        ("%{\nmpc.bus = [1];\n%}\n% mpc.gen = [2];\n" + CASE.replace("];", "]") + "end", "utf-8"),
    ],
)
def test_other_ways_to_write_a_case_read_the_same(write, text, encoding):
    assert read_case(write(text, "other.m", encoding)) == read_case(write(CASE))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("70 5 0 0.1", "70 5 0 0", "70-5 #2 shifts the phase between buses that are joined"),
        ("70 5 0 0.1", "70 6 0 0.1", "lines.70-6: unknown bus '6'"),
        ("70 5 0 0.1", "70 5 0 0,1", "mpc.branch, row 2: has 13 columns, but row 1 has 14"),
        ("12 1 -4", "5 1 -4", "mpc.bus: the name '5' is used 2 times"),
        ("12 1 -4", "12 1 x", "mpc.bus, row 4: 'x' is not a number"),
        ("4 0 0.1 20", "4 1 0.1 20", "row 1: a cost of degree above 2"),
        ("4 0 0.1 20", "4 0 -0.1 20", "row 1: quadratic_cost"),
        ("4 0 0.1 20", "Inf 0 0.1 20", "row 1: NCOST"),
        ("50 1700", "Inf Inf", "row 4: a cost should be finite"),
        ("50 1700", "50 600", "row 4: the cost is not convex"),
        ("0 0 0 0 0 0];", "0 0 0 0 1 0];", "mpc.dcline, row 1: losses"),
        ("mpc.bus_name", "mpc.reserves.req = [60];\nmpc.bus_name", "mpc.reserves.req: cannot be"),
        ("mpc.bus_name", "mpc.bus(:, 3) = 0;\nmpc.bus_name", "MATLAB code is not run"),
        ("mpc.gencost", "mpc.areas", "mpc.gencost: is missing"),
        ("'2'", "'1'", "only format 2"),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(write, old, new, message):
    with pytest.raises(InputError, match=f"case.m: .*{message}"):
        read_case(write(CASE.replace(old, new)))


def test_tables_describe_a_case():
    lines = pd.DataFrame({"from_bus": [1, 1], "to_bus": 2.0, "reactance": 0.1, "rating": [9, None]})
    offers = pd.DataFrame({"bus": [1, 2], "ramp": [None, 5]}, index=["A", "B"])
    case = Case(network=Network(buses=np.array([1, 2]), lines=lines), offers=offers)
    assert [line.rating for line in case.network.lines] == [9, math.inf]
    assert case.offers == (Offer(name="A", bus="1"), Offer(name="B", bus="2", ramp=5))
    times = pd.date_range("2025-01-01", periods=2, freq="h")
    case = case.with_values(max_output=pd.DataFrame({"B": [3, 4]}, times))
    assert case.periods.tolist() == times.tolist()


QUARTERS = pd.Series(1.0, pd.date_range("2025-01-01", periods=2, freq="15min"))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"loads": [{"name": "A"}]}, "the name 'A' is used 2 times"),
        ({"loads": [{"name": "D", "bus": "sytem"}]}, "loads.D.bus: unknown bus.*mean 'system'"),
        (
            {"loads": [{"name": "D", "fixed": [1, 2, 3]}]},
            "loads.D.fixed: has 3 periods, but offers.A",
        ),
        ({"loads": [{"name": "D", "fixed": [1, math.nan]}]}, r"loads.D.fixed: .*nan \(period 2\)"),
        ({"loads": [{"name": "D", "fixed": 1e300}]}, r"loads.D.fixed: .* to 1e\+15, not 1e\+300"),
        ({"loads": [{"name": "D", "fixed": "12"}]}, "should be a number"),
        ({"loads": [{"name": "D", "fixed": [1, [2]]}]}, "should be a number"),
        ({"loads": [{"name": "D", "slope": 1}]}, "loads.D.intercept: is required"),
        ({"loads": [Load(name="D", fixed=QUARTERS)]}, "steps by 0.25 h.*period_hours is 1"),
        (
            {"offers": [{"name": "A", "min_output": [1, 5], "max_output": 4}]},
            "min_output.*period 2",
        ),
        (
            {"storage": [{"name": "S", "power": 1, "energy": 2, "initial_energy": 3}]},
            "above energy",
        ),
    ],
)
def test_bad_cases_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Case(**{"offers": [Offer(name="A", linear_cost=[1, 2])], **fields})


def test_a_link_needs_room_for_some_flow():
    with pytest.raises(InputError, match="no possible flow"):
        Link(from_bus="a", to_bus="b", capacity=5, reverse_capacity=-6)


def test_a_scenario_takes_series_from_files_and_a_bare_grid_from_a_case(write):
    write(CASE)
    times = pd.date_range("2025-01-01", periods=200, freq="15min", tz="UTC")
    write(pd.DataFrame({"time": times, "load": range(200)}).to_csv(index=False), "load.csv")
    text = """
        timezone = "Europe/Oslo"
        start = 2025-01-02
        end = 2025-01-02
        period_hours = 1
        network = { file = "case.m" }
        offers = [{ name = "A", bus = 70 }]
        loads = [{ name = "D", bus = 5, fixed = { file = "load.csv", column = "load", scale = 2 } }]
    """
    case = read_case(write(text, "scenario.toml"))
    assert [each.name for each in case.offers + case.all_loads] == ["A", "D", "shunt 5"]
    assert case.periods[0] == pd.Timestamp("2025-01-01 23:00Z")
    assert case.loads[0].fixed.tolist() == approx(187 + 8 * np.arange(24))
    thirds = read_case(write(text.replace("hours = 1", "hours = 0.3333"), "scenario.toml"))
    assert (len(thirds.periods), thirds.loads[0].fixed.mean()) == (72, approx(187 + 8 * 11.5))
    with pytest.raises(InputError, match="there is no period"):
        read_case(write(text.replace("hours = 1", "hours = 1e14"), "scenario.toml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ofers = []", "ofers: unknown key; did you mean 'offers'"),
        ("[network]\nfile = 'case.m'", "offers: .*write case = 'case.m'"),
        ("case = 'case.m'\nload_scale = [1, -1]", r"load_scale: .*\(period 2\)"),
        ("end = 9999-12-31", "end: should be less than or equal to 2150-12-31"),
        ("timezone = 'Europe/Olso'", "timezone: .*did you mean 'Europe/Oslo'"),
        ("case = 'none.m'", "none.m: no such file"),
        ("period_hours = 0,5", "not valid TOML.*line 1.*decimal point"),
        ('case = "C:\\cases\\a.m"', "write paths with /"),
    ],
)
def test_bad_scenarios_name_the_file_and_the_key(write, text, message):
    write(CASE)
    with pytest.raises(InputError, match=f"scenario.toml: .*{message}"):
        read_case(write(text, "scenario.toml"))
