import json
from pathlib import Path

import pytest
from pytest import approx

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "clearing"
MARKET = """
competition = "cournot"
days = 2
demand = { intercept = 100, slope = 1 }
[[producers]]
name = "A"
linear_cost = 10
quadratic_cost = 1
wind = 10
"""


@pytest.mark.filterwarnings("ignore:.*cleared apart")
@pytest.mark.parametrize("path", sorted(EXAMPLES.iterdir()), ids=lambda path: path.name)
def test_every_example_clears(gridbid, path):
    summary = gridbid("clear", path, "--json").json
    for name, prices in summary["prices"].items():
        assert len(prices) == len(summary["periods"])
        assert f"{prices[0]:.2f}" in (shown := gridbid("clear", path).out)
        assert name in shown


def test_a_case_gives_prices_by_bus_and_its_cost(gridbid):
    summary = gridbid("clear", EXAMPLES / "five_bus.m", "--json").json
    assert summary["prices"]["4"] == approx([39.94], abs=0.005)
    assert summary["cost"] == approx(17479.90, abs=0.005)


def test_a_plain_book_gives_the_system_price(gridbid, tmp_path):
    path = tmp_path / "book.csv"
    path.write_text("period,side,price,volume\n1,buy,30,5\n1,sell,10,5\n2,buy,9,5\n2,sell,-4,6\n")
    assert gridbid("clear", path, "--json").json["prices"] == {"system": [20, -4]}
    highest = gridbid("clear", path, "--json", "--price-rule", "highest").json
    assert highest["prices"] == {"system": [30, -4]}
    refused = gridbid("clear", path, "--shedding-price", 9)
    assert (refused.status, refused.out) == (2, "")
    assert "--shedding-price does not apply to an order book" in refused.err


def test_a_scenario_links_a_book_s_zones(gridbid):
    summary = gridbid("clear", EXAMPLES / "auction.toml", "--json").json
    assert summary["flows"] == {"North-South": [150, 150]}
    assert summary["prices"]["North"][0] == approx(10 + 30.5 * 120 / 300)
    assert summary["paradoxically_rejected"] == ["big unit"]


def test_a_saved_result_names_every_file_that_was_read(gridbid, tmp_path):
    (tmp_path / "load.csv").write_text("time,MW\n2024-01-01T00:00Z,4\n2024-01-01T01:00Z,7\n")
    load = "{ name = 'D', bus = 2, fixed = { file = 'load.csv', column = 'MW' } }"
    (tmp_path / "day.toml").write_text(f"case = '{EXAMPLES / 'five_bus.m'}'\nloads = [{load}]")
    assert gridbid("clear", tmp_path / "day.toml", "--out", tmp_path / "out").status == 0
    inputs = json.loads((tmp_path / "out" / "summary.json").read_text())["inputs"]
    files = {field: each["file"] for field, each in inputs.items()}
    assert files == {"file": "day.toml", "case": "five_bus.m", "loads.D.fixed": "load.csv"}


@pytest.mark.filterwarnings("ignore:time ran out")
def test_the_table_says_when_the_blocks_are_not_proved_best(gridbid):
    assert "time ran out" in gridbid("clear", EXAMPLES / "auction.toml", "--time-limit", 1e-9).out


def test_a_shortage_exits_with_1_unless_load_may_be_shed(gridbid, tmp_path):
    path = tmp_path / "short.toml"
    path.write_text("offers = [{name='A', max_output=5}]\nloads = [{name='D', fixed=[4, 7]}]")
    short = gridbid("clear", path)
    assert short.status == 1
    assert "period 2, bus system is short of 2 MW" in short.err
    summary = gridbid("clear", path, "--shedding-price", 900, "--json").json
    assert (summary["prices"], summary["shed"]) == ({"system": [0, 900]}, {"D": [0, 2]})


@pytest.mark.parametrize(("limit", "price"), [("", 50), ("energy_budget = 720", 60)])
def test_a_strategic_scenario_clears_at_true_costs(gridbid, tmp_path, limit, price):
    (tmp_path / "market.toml").write_text(MARKET + limit)
    summary = gridbid("clear", tmp_path / "market.toml", "--json").json
    assert summary["prices"]["system"] == approx([price] * 48)


@pytest.mark.parametrize(("limit", "system"), [("", 50), ("energy_budget = 720", 60)])
def test_a_strategic_scenario_clears_on_its_network(gridbid, tmp_path, limit, system):
    network = "network = { zones = [1, 2], links = [{ from_bus = 1, to_bus = 2, capacity = 25 }] }"
    text = MARKET.replace("slope = 1 }", f"slope = 1, bus = 2 }}\n{network}") + f"bus = 1\n{limit}"
    (tmp_path / "market.toml").write_text(text)
    prices = gridbid("clear", tmp_path / "market.toml", "--json").json["prices"]
    assert [prices[zone][0] for zone in ("1", "2", "system")] == approx([25, 75, system])
