from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bidding_markets import ZONE, scenario, wavy

from gridbid.data import Imbalance, InputError, SyntheticWind
from gridbid.strategies import MultiStep, OneStep, Strategy
from gridbid.studies import run
from gridbid.studies.bidding import backtest
from gridbid.studies.report import load_results

TOMORROW = Path(__file__).parents[3] / "examples" / "bidding" / "tomorrow.toml"
DAY = pd.Timestamp("2024-01-09", tz=ZONE)  # its bids, and all before them, must not change
NEXT, GATE = DAY + pd.Timedelta(days=1), DAY - pd.Timedelta(hours=12)


class Nosy(Strategy):
    """Its bid moves with everything that it is shown."""

    informed = True

    def bid(self, view):
        problem = view.insight.problem(4)
        names = "intercept", "slope", "wind", "contract", "contract_price"
        seen = [problem.outlook.stacked(name) for name in names]
        seen += [*vars(view.last).values(), view.intercept, view.wind, view.contract]
        seen += [view.insight.premium, problem.outlook.follows, [*problem.before_midnight.values()]]
        wobble = sum(np.sin(np.mean(values)) for values in seen)
        return (3000 if view.competition == "cournot" else 0.01) * (1 + wobble / 100)


def market(form, competition, change, folder, days=12):
    """`change` scales each series from the moment at which it was not yet known."""

    def series(mean, seed, unknown_from):
        values = wavy(mean, mean / 3, seed, days)
        return values.where(values.index < unknown_from, values * change)

    price = series(50, 0, DAY)
    gap = (price.index > DAY - pd.Timedelta(hours=4)) & (price.index < DAY + pd.Timedelta(hours=2))
    price.mask(gap).rename("price").rename_axis("time").to_csv(file := folder / "prices.csv")
    observed = {"price": {"file": file, "column": "price", "fill": "interpolate"}}
    observed["load"] = series(9000, 1, DAY)
    demand = {
        "line": {"intercept": series(160, 0, DAY), "slope": series(0.01, 1, DAY)},
        "intercept": observed | {"intercept": 160},
        "elasticity": observed | {"elasticity": 0.5, "load_forecast": series(9000, 2, NEXT)},
        "responsiveness": observed | {"responsiveness": series(100, 2, DAY)},
    }[form]
    own = {"wind": series(500, 3, GATE), "contract": series(300, 4, NEXT), "contract_price": 40}
    rival = {"wind": series(400, 5, GATE), "wind_forecast": series(400, 6, NEXT)}
    imbalance = None
    if form == "intercept":
        rival = {"wind": SyntheticWind(mean=400)}
        imbalance = Imbalance(pricing="two-price", premium=series(5, 7, GATE))
    plays = {"B": MultiStep(horizon=3), "C": OneStep()}
    return scenario(
        competition, demand=demand, own=own, rival=rival, plays=plays, imbalance=imbalance
    )


@pytest.mark.parametrize(
    ("form", "competition", "strategy"),
    [
        ("line", "supply-function", Nosy()),
        ("intercept", "cournot", Nosy()),
        ("elasticity", "cournot", Nosy()),
        ("responsiveness", "cournot", MultiStep()),
    ],
)
def test_later_data_never_changes_an_earlier_bid(form, competition, strategy, tmp_path):
    def bids(change, days):
        table = backtest(market(form, competition, change, tmp_path, days), "A", [strategy]).table
        return table.pivot(index="time", columns="knowledge", values="bid")

    first, second = bids(1.0, 12), bids(1.2, 10)
    moved = (first / second - 1).abs().dropna()
    assert moved.loc[moved.index < NEXT, "forecast"].max() < 1e-7
    # The change is one that matters: to later bids, and to those of a producer that foresees it.
    assert moved.loc[moved.index >= NEXT, "forecast"].max() > 1e-4
    assert moved.loc[moved.index < NEXT, "foresight"].max() > 1e-4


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
