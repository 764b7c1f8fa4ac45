from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oligopolies import pool, random_pool, two_buses

from gridbid.clearing import clear_network
from gridbid.data import Demand, InputError
from gridbid.data.grid import read_case
from gridbid.formulations import equilibrium
from gridbid.solvers import SolveError
from gridbid.studies import Scenario, run, save
from gridbid.studies.analyses.power import hhi, market_power, merger, residual_supply

EXAMPLES = Path(__file__).parents[2] / "examples"
OLIGOPOLY, GRID = EXAMPLES / "oligopoly.toml", EXAMPLES / "congested_grid.toml"
FLAT = {"linear_cost": 1}


def measured(market, concept="cournot"):
    return market_power(market, equilibrium(market, concept))


def of_firms(power, key):
    return [row[key] for row in power.summary["firms"].values()]


def test_indices_of_a_cournot_triopoly():
    power = measured(pool(13, 1, *({**FLAT, "max_output": most} for most in (10, 4, 4))))
    expected = {"hhi": 10_000 / 3, "lerner": 0.75, "markup": 0.75, "deadweight_loss": 4.5}
    assert {key: power.summary[key] for key in expected} == pytest.approx(expected)
    assert of_firms(power, "rsi") == pytest.approx([8 / 9, 14 / 9, 14 / 9])
    assert of_firms(power, "pivotal_share") == [1, 0, 0]


def test_cournot_lerner_index_is_hhi_over_elasticity():
    plants = [{"linear_cost": cost, "quadratic_cost": 0.02} for cost in (10, 15, 22, 99)]
    market = pool(100, 0.1, *plants[:2], plants[2] | {"owner": "A", "wind": 30}, plants[3])
    summary = measured(market).summary
    elasticity = summary["price"] / (100 - summary["price"])
    assert summary["lerner"] == pytest.approx(summary["hhi"] / 10_000 / elasticity)
    assert summary["rsi"] is None  # rivals without limits


@pytest.mark.parametrize("seed", range(5))
def test_competition_shows_no_markup_and_no_loss(seed):
    market = random_pool(seed)
    power = measured(market, "competitive")
    assert power.firms["lerner"].abs().max() < 1e-9
    assert power.periods["deadweight_loss"].abs().max() == 0
    assert measured(market).periods["deadweight_loss"].min() > -1e-6


def test_a_contract_lowers_the_lerner_index_and_raises_the_rsi():
    hedged = FLAT | {"max_output": 20, "contract": 15, "contract_price": 5}
    power = measured(pool(13, 1, hedged))  # sells 13.5 at -0.5
    assert of_firms(power, "rsi") == pytest.approx([15 / 13.5])
    assert of_firms(power, "lerner") == [None]
    below_cost = measured(pool(13, 1, hedged | {"contract": 13}))  # 12.5 at 0.5
    assert of_firms(below_cost, "lerner") == pytest.approx([-1])


def test_a_run_and_its_saved_table_give_the_same_indices(tmp_path):
    market = pool(100, 0.1, {"linear_cost": 10, "wind": 50}, {"quadratic_cost": 0.02}, days=3)
    played = run(Scenario(market=market, competition="cournot"))
    played.table.to_csv(tmp_path / "seen.csv", sep=";", decimal=",", index=False)
    direct = market_power(market, played).periods
    assert len(direct) == 48
    for observed in (played.table.sample(frac=1, random_state=0), tmp_path / "seen.csv"):
        pd.testing.assert_frame_equal(market_power(market, observed).periods, direct)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(columns="price"), "no column 'price'"),
        (lambda t: t.iloc[1:], "A has no row at 2024-01-01 00:00"),
        (lambda t: pd.concat([t, t.tail(1)]), "B has more than one row at 2024-01-01 23:00"),
        (lambda t: t.assign(output="many"), "no number for its output"),
        (lambda t: t.assign(output=-1), "negative output"),
        (lambda t: t.assign(producer="Z"), "unknown producer 'Z'"),
        (lambda t: t.assign(time=t["time"].dt.tz_localize(None)), "time zone"),
        (lambda t: t.assign(time=t["time"] + pd.Timedelta(days=9)), "none of the market's"),
    ],
)
def test_a_faulty_table_is_refused(spoil, message):
    market = pool(13, 1, FLAT, FLAT)
    with pytest.raises(InputError, match=message):
        market_power(market, spoil(equilibrium(market).table))


def test_names_that_a_saved_table_guards_against_formulas_are_read_back(tmp_path):
    market = pool(13, 1, FLAT, FLAT)
    odd = zip(market.producers, ["=A", "'t Hooft"], strict=True)
    market = market.replace(producers=[producer.replace(name=name) for producer, name in odd])
    save(equilibrium(market), tmp_path)
    assert of_firms(market_power(market, tmp_path / "results.csv"), "share") == [0.5, 0.5]


@pytest.mark.filterwarnings("ignore:no equilibrium was found")
def test_indices_and_mergers_count_the_periods_without_an_equilibrium():
    plant = {"linear_cost": 10, "quadratic_cost": 0.01}
    market = pool(500, 0.5, plant, plant | {"max_output": 500})
    assert measured(market, "supply-function").summary["periods_without_equilibrium"] == 24
    summary = merger(market, ["A", "B"], "supply-function").summary
    assert [summary[stage]["periods_without_equilibrium"] for stage in ("before", "after")] == [
        24,
        0,
    ]


def test_a_result_of_another_market_is_refused():
    with pytest.raises(InputError, match="other producers"):
        market_power(pool(13, 1, FLAT), equilibrium(pool(13, 1, FLAT, FLAT)))
    with pytest.raises(InputError, match="outcome: should be an equilibrium"):
        market_power(pool(13, 1, FLAT), measured(pool(13, 1, FLAT)))


@pytest.mark.parametrize("kind", ["line", "link"])
def test_congestion_makes_a_small_firm_pivotal_in_its_pocket(kind):
    north = {"bus": "N", "linear_cost": 10, "max_output": 500}
    south = [{"bus": "S", "linear_cost": c, "max_output": most} for c, most in ((30, 20), (40, 90))]
    loads = [Demand(bus="N", fixed=200), Demand(bus="S", fixed=100)]
    power = measured(two_buses(50, north, north, *south, kind=kind, loads=loads), "competitive")
    assert of_firms(power, "rsi")[2:] == pytest.approx([1.4, 0.7])
    assert {bus: row["pivotal"] for bus, row in power.summary["buses"].items()} == {
        "N": [],
        "S": ["D"],
    }
    line = power.summary["lines"]["N-S"]
    assert (line["hhi"], line["rsi"]) == pytest.approx((40**2 + 60**2, 20 / 50))
    assert line["pivotal"] == ["D"]


@pytest.mark.filterwarnings("ignore:no equilibrium was found")
def test_markup_and_loss_by_bus():
    power = measured(two_buses(5, {"bus": "N", "linear_cost": 10}, {"bus": "S", "linear_cost": 40}))
    markups = [row["markup"] for row in power.summary["buses"].values()]
    assert markups == pytest.approx([1 - 30 / 125, 1 - 120 / 175])
    assert power.summary["deadweight_loss"] == pytest.approx(((95 / 3) ** 2 + (55 / 3) ** 2) / 2)


@pytest.mark.parametrize("lost", [(), "4-5", ("1-2", "1-4")])
def test_a_case_clears_just_below_the_rsi_and_not_above(lost):
    case = read_case(EXAMPLES / "clearing" / "five_bus.m")
    names = [offer.name for offer in case.offers]
    indices = residual_supply(case, owners={names[0]: "X", names[2]: "X"}, out_of_service=lost)
    network = case.network.without(*([lost] if isinstance(lost, str) else lost))
    rest = case.replace(network=network).with_values(max_output={names[0]: 0, names[2]: 0})

    def clear(times):
        return clear_network(rest.with_values(fixed={x.name: x.fixed * times for x in case.loads}))

    clear(indices.loc[1, "X"] - 1e-4)
    with pytest.raises(SolveError):
        clear(indices.loc[1, "X"] + 1e-4)


def test_hhi_of_a_table_and_of_a_case():
    table = pd.DataFrame({"A": [30, 0], "B": [30, 0], "C": [40, 0]})
    np.testing.assert_allclose(hhi(table), [3400, np.nan])
    assert hhi(table, owners={"B": "A"})[0] == pytest.approx(5200)
    capacities = np.array([40, 170, 520, 200, 600]) / 15.3
    case = read_case(EXAMPLES / "clearing" / "five_bus.m")
    assert hhi(case).item() == pytest.approx(capacities @ capacities)
    with pytest.raises(InputError, match="C: a share needs a finite amount"):
        hhi(table.assign(C=np.inf))


def test_the_merger_paradox():
    summary = merger(pool(13, 1, FLAT, FLAT, FLAT), ["B", "C"]).summary
    change = {"price": 1, "merging_profit": 16 - 18, "rivals_profit": 7, "deadweight_loss": 3.5}
    assert {key: summary["change"][key] for key in change} == pytest.approx(change)
    assert summary["after"]["hhi"] == pytest.approx(5000)
    assert summary["hhi_rise_at_old_shares"] == pytest.approx(20_000 / 9)


def test_the_merged_firm_keeps_the_first_conjecture():
    held = {"A": 0, "B": -0.5, "C": 3}
    result = merger(pool(13, 1, FLAT, FLAT, FLAT), ["B", "C"], "conjectures", conjectures=held)
    assert result.summary["after"]["price"] == pytest.approx(4)


def test_equilibrium_command(gridbid):
    def price(*options):
        return gridbid("equilibrium", OLIGOPOLY, "--json", *options).json["price"]

    assert price() == price("--concept", "cournot") == price("--conjecture", "0")
    assert price("--conjecture", "-1") == price("--concept", "competitive")
    assert (
        price("--conjecture", "-1")
        < price("--conjecture", "0", "--conjecture", "Coal=-1")
        < price()
    )
    assert price("--concept", "stackelberg") == price("--leader", "Incumbent")
    assert price("--wind-revenue") > price("--concept", "supply-function")
    summary = gridbid("equilibrium", OLIGOPOLY, "--json").json
    assert summary["producers"]["Town"]["profit"] == pytest.approx((price() - 28) * 500 - 1875)
    assert "rivals keep theirs" in gridbid("equilibrium", OLIGOPOLY).out
    assert "shadow price" in gridbid("equilibrium", GRID, "--concept", "competitive").out


def test_power_command(gridbid, tmp_path):
    summary = gridbid("power", OLIGOPOLY, "--json").json
    assert summary["firms"]["Incumbent"]["pivotal_share"] == 1
    merged = gridbid("power", OLIGOPOLY, "--merge", "Gas", "--merge", "Town", "--json").json
    assert merged["before"]["hhi"] == summary["hhi"] < merged["after"]["hhi"]
    assert (
        "Merger of Gas and Town" in gridbid("power", OLIGOPOLY, "--merge=Gas", "--merge=Town").out
    )
    assert "Market power: run" in gridbid("power", GRID).out

    rows = [f"2024-01-01 0{hour}:00,{name},400,120" for hour in "01" for name in summary["firms"]]
    rows = [row.replace("Incumbent", unit) for row in rows for unit in ("Coal", "Peaker")]
    (tmp_path / "seen.csv").write_text(
        "\n".join(["time,producer,output,price", *sorted(set(rows))])
    )
    seen = gridbid("power", OLIGOPOLY, "--observed", tmp_path / "seen.csv", "--json").json
    assert (seen["periods"], seen["hhi"]) == (2, pytest.approx(40**2 + 3 * 20**2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["equilibrium", OLIGOPOLY, "--conjecture", "low"], "NAME=-0.3"),
        (["equilibrium", OLIGOPOLY, "--conjecture", "Gass=0"], "did you mean 'Gas'"),
        (["equilibrium", GRID], "congested_grid.toml: concept: supply-function is for a pool"),
        (["power", OLIGOPOLY, "--merge", "Coal", "--merge", "Peaker"], "two different firms"),
        (["power", OLIGOPOLY, "--run", "--concept", "cournot"], "choose one"),
    ],
)
def test_bad_commands(gridbid, arguments, message):
    finished = gridbid(*arguments)
    assert finished.status == 2
    assert message in finished.err
