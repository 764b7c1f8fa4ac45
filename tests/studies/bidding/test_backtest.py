from pathlib import Path

import pytest
from bidding_markets import scenario, wavy

from gridbid.data import InputError
from gridbid.strategies import MultiStep, OneStep
from gridbid.studies import run
from gridbid.studies.bidding import backtest
from gridbid.studies.report import load_results

TOMORROW = Path(__file__).parents[3] / "examples" / "bidding" / "tomorrow.toml"


def test_with_exact_forecasts_it_is_the_plain_run():
    intercept, wind = wavy(160, 40, 0, 10), wavy(500, 400, 1, 10)
    exact = scenario(
        demand={"intercept": intercept, "intercept_forecast": intercept, "slope": 0.01},
        own={"wind": wind, "wind_forecast": wind},
        plays={"A": OneStep(speed=25)},
    )
    row = backtest(exact, "A", ["one-step"]).summary["strategies"]["one-step"]
    plain = run(exact).summary["producers"]["A"]["daily_profit"]
    assert [row["daily_profit"], row["daily_profit_with_foresight"]] == pytest.approx([plain] * 2)


def test_the_value_of_foresight_is_the_closed_form_for_a_best_reply():
    # Against rivals that stand still, missing the best quantity by d costs (f + c / 2) * d**2.
    still = dict.fromkeys("BC", OneStep(speed=0, first_bid=3000))
    result = backtest(scenario(plays=still, days=10), "A", [MultiStep(horizon=1)])
    bids = result.table.pivot(index="time", columns="knowledge", values="bid")
    loss = (0.01 + 0.002) * ((bids["forecast"] - bids["foresight"]) ** 2).sum() / 8
    assert loss > 1000
    assert result.summary["strategies"]["multi-step"]["value_of_foresight"] == pytest.approx(loss)


@pytest.mark.parametrize(
    ("strategies", "message"),
    [
        ([], "at least 1"),
        (["onestep"], "did you mean 'one-step'"),
        (["naive", "naive"], "given twice"),
        (["adaptive"], "cannot bid in cournot"),
    ],
)
def test_bad_strategies_are_named(strategies, message):
    with pytest.raises(InputError, match=message):
        backtest(scenario(), "A", strategies)


def test_the_command_compares_and_saves(gridbid, tmp_path):
    finished = gridbid("backtest", TOMORROW, "--producer", "A", "--out", tmp_path / "out")
    saved = load_results(tmp_path / "out")
    assert list(saved.summary["strategies"]) == ["naive", "one-step", "multi-step"]
    assert len(saved.table) == 3 * 2 * 26 * 24
    assert "Forecast of demand.load: demand.load_forecast" in finished.out


def with_peaker(competition):
    peaker = {"owner": "Us", "linear_cost": 150, "max_output": 150}
    plays = dict.fromkeys("AB", OneStep())
    return scenario(competition, own={"owner": "Us"}, rival=peaker, plays=plays, days=4)


@pytest.mark.parametrize("competition", ["cournot", "supply-function"])
def test_a_units_figures_are_its_own_and_a_firms_are_their_sum(competition):
    base, peaker, firm = (
        backtest(with_peaker(competition), name, ["one-step"]).summary["strategies"]["one-step"]
        for name in ("A", "B", "Us")
    )
    assert [peaker["daily_profit"], peaker["mean_output"]] == pytest.approx([0, 0], abs=1e-6)
    assert base["daily_profit"] > 1e6
    for key in ("daily_profit", "mean_output"):
        assert firm[key] == pytest.approx(base[key] + peaker[key])
    assert peaker["daily_profit_of_firm"] == pytest.approx(firm["daily_profit"])
