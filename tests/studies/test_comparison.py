from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oligopolies import HOURS, pool, two_buses

from gridbid.data import History, InputError
from gridbid.formulations import equilibrium
from gridbid.studies import (
    Scenario,
    compare,
    load_results,
    load_scenario,
    market_power,
    merger,
    plot,
    run,
)

FLEET = Path(__file__).parents[2] / "examples/fleet/fleet.toml"
FLAT = {"linear_cost": 1}
pytestmark = pytest.mark.filterwarnings("ignore:no equilibrium was found")


@pytest.fixture
def short_fleet(tmp_path):
    text = FLEET.read_text().replace('"synthetic_', f'"{FLEET.parent.as_posix()}/synthetic_')
    (tmp_path / "fleet.toml").write_text(f"days = 3\n{text}")
    return tmp_path / "fleet.toml"


def test_a_triopoly_beside_an_observed_price():
    history = History(price=pd.Series(3.0, HOURS[:12]))
    scenario = Scenario(
        market=pool(13, 1, FLAT, FLAT, FLAT), competition="cournot", history=history
    )
    steps = []
    result = compare(scenario, progress=lambda done, total: steps.append(done / total))
    cournot, observed = result.summary["concepts"]["cournot"], result.summary["observed"]
    figures = cournot["price"], cournot["cost_to_buyers"], cournot["extra_cost_to_buyers"]
    assert figures == pytest.approx((4, 36, 27))
    assert (cournot["observed"]["bias"], cournot["firms"]["A"]["profit"]) == pytest.approx((1, 9))
    assert (observed["cost_to_buyers"], observed["periods"]) == pytest.approx((36, 12))
    assert list(result.periods) == ["time", "competitive", "supply-function", "cournot", "observed"]
    assert steps == sorted(steps)
    assert steps[-1] == 1


def test_a_concept_without_an_outcome_is_named_and_the_others_stay():
    concepts = compare(two_buses(500, {"bus": "N", "linear_cost": 10})).summary["concepts"]
    assert "is for a pool" in concepts["supply-function"]["error"]
    assert concepts["cournot"]["price"] == pytest.approx(55)
    with pytest.raises(InputError, match="did you mean 'cournot'"):
        compare(pool(13, 1, FLAT), "curnot")


def test_the_command_prints_saves_and_charts_a_fleet(gridbid, short_fleet, tmp_path):
    printed = gridbid("compare", short_fleet, "--out", tmp_path / "out").out
    for text in ("price (EUR/MWh)", "4 others, at cost", "RMSE"):
        assert text in printed
    saved = load_results(tmp_path / "out")
    prices = [each["price"] for each in saved.summary["concepts"].values()]
    assert prices == sorted(prices)
    error = (saved.periods["competitive"] - saved.periods["observed"]).abs().mean()
    assert saved.summary["concepts"]["competitive"]["observed"]["mae"] == pytest.approx(error)
    curves = plot(saved)["Price-duration curves"].data
    assert len(curves) == 4
    assert all((np.diff(curve.y) <= 0).all() for curve in curves)


def test_what_mostly_does_not_hold_has_no_headline_price(gridbid, tmp_path):
    """Along its line the price is 45, but that line buys nothing above 30."""
    plants = [
        f"[[producers]]\nname = '{n}'\nlinear_cost = 10\nquadratic_cost = 0.004" for n in "AB"
    ]
    lines = "competition = 'cournot'", "days = 1", "price_cap = 3000", "history = { price = 50 }"
    demand = "demand = { fixed = 5000, intercept = 30, slope = 0.01 }"
    (file := tmp_path / "market.toml").write_text("\n".join([*lines, demand, *plants]))
    printed = gridbid("equilibrium", file, "--out", tmp_path / "out").out
    assert load_results(tmp_path / "out").summary["price"] == pytest.approx(45)
    page = (tmp_path / "out/report.html").read_text()
    assert "45.00" not in printed + page[: page.index("</header>")]
    assert printed.startswith("No equilibrium")
    assert "Against the observed price" in printed
    for command in ("power", "compare"):
        assert "(no equilibrium)" in gridbid(command, file).out


def test_a_fit_that_saw_the_days_makes_the_price_an_input(gridbid, short_fleet, tmp_path):
    first = load_scenario(short_fleet).market.timeline.calendar.days[0].date
    (tmp_path / "fit.toml").write_text(f"price_shift = 2\nfitted_on = [[{first}, {first}]]")
    options = "--concept", "competitive", "--fit", tmp_path / "fit.toml", "--json"
    summary = gridbid("equilibrium", short_fleet, *options).json
    assert summary["observed"]["price_was_input"]
    assert "storage" in summary["set_aside"]


def with_a_fringe():
    """Two Cournot firms at a cost of 1 share what 7 MW of free output leaves: 2 MW each at 3."""
    firm = FLAT | {"max_output": 5}
    return pool(14, 1, firm, firm, {"max_output": 7}, strategic=["A", "B"])


def test_firms_that_offer_at_cost_are_neither_concentrated_nor_pivotal():
    market = with_a_fringe()
    summary = market_power(market, equilibrium(market)).summary
    assert summary["hhi"] == pytest.approx(2 * (200 / 11) ** 2)
    assert (summary["rsi"], summary["pivotal_share"]) == pytest.approx((12 / 11, 0))
    assert summary["firms"]["C"]["rsi"] is None  # without it, 10 MW would face a load of 11
    assert (summary["cost_to_buyers"], summary["extra_cost_to_buyers"]) == pytest.approx((33, 22))


def test_a_merger_gives_the_cost_to_buyers_and_makes_its_target_strategic():
    change = merger(with_a_fringe(), ["A", "B"]).summary["change"]
    assert (change["price"], change["cost_to_buyers"]) == pytest.approx((1, 4 * 10 - 33))
    taken_over = merger(with_a_fringe(), ["C", "A"])
    assert set(taken_over.market.strategic) == {"B", "C"}
    assert taken_over.summary["after"]["price"] == pytest.approx(5)  # 5 and 4 MW
    with pytest.raises(InputError, match="all these firms offer at cost"):
        merger(with_a_fringe().replace(strategic=["A"]), ["B", "C"])


def test_a_merger_on_a_fleet_takes_the_stores_along(short_fleet):
    result = merger(load_scenario(short_fleet).market, ["Alder", "Birch"], "supply-function")
    assert result.market.storage[0].firm == "Alder"
    assert result.summary["change"]["cost_to_buyers"] > 0
    assert result.before.summary["competitive_price"] == result.after.summary["competitive_price"]


def test_a_run_on_a_fleet_is_measured_by_firm(short_fleet):
    scenario = load_scenario(short_fleet)
    played = run(scenario.replace(market=scenario.market.replace(days=4, storage=[])))
    power = market_power(scenario.market.replace(days=4, storage=[]), played)
    sold = played.table.pivot(index="time", columns="producer", values="output")
    shares = 100 * sold.div(played.periods.set_index("time")["load"], axis=0)
    assert list(power.periods["hhi"]) == pytest.approx(list((shares**2).sum(axis=1)))
