import numpy as np
import pandas as pd
import pytest

from gridbid.studies.published import _agents, agents


def doubted(summary):
    return [finding["claim"] for finding in summary["findings"] if not finding["holds"]]


def test_the_conjectures_study_meets_the_paper_and_mends_its_filter(gridbid):
    summary = gridbid("study", "conjectures", "--json").json
    rows = pd.DataFrame(summary["rows"]).set_index(["source", "quantity"])
    assert set(rows.index.unique("source")) == {
        f"case {name}" for name in ("A", "B-1", "B-2", "C", "D", "E")
    }
    money = rows[~rows.index.get_level_values("quantity").str.startswith("conjecture")]
    assert money.sort_index().loc[["case A", "case B-1"], "gap"].abs().max() < 0.005
    prices, errors, _ = (pd.DataFrame(table) for table in summary["tables"].values())
    spread = prices.set_index("case")["standard deviation"]
    assert spread["B-2"] > 3 * max(spread["C"], spread["regression"])
    assert spread["D"] > 3 * spread["E"]
    bias = errors.set_index("case").filter(like="mean error").abs().max(axis=1)
    assert bias["regression"] < 0.02 < 0.1 < bias["long average"]
    assert doubted(summary) == ["The filter raises the price above case A's"]


def test_the_adaptive_study_meets_the_orderings_that_follow_from_the_costs(gridbid):
    summary = gridbid("study", "adaptive", "--json").json
    assert doubted(summary) == ["hourly profit of B: I < III < II", "daily welfare: I = III < II"]
    cases = pd.DataFrame(summary["tables"]["The cases"]).set_index("case")
    assert cases.at["I", "price"] == pytest.approx(1.5 + 0.001 * cases.at["I", "output of A"])
    assert cases.loc["III"].to_numpy() == pytest.approx(cases.iloc[-1].to_numpy(), rel=0.005)


@pytest.fixture(scope="module")
def short_study():
    return agents.study(seeds=2, days=30, shares=(0.0, 1.0))


def test_price_sensitive_load_calms_the_agents_prices(short_study):
    prices, _ = short_study.tables.values()
    assert all(finding.holds for finding in short_study.findings[:3])
    assert (prices["level"] > prices["truthful"]).all()
    assert (prices["level +/-"] > 0).all()


def test_an_outage_gives_market_power_that_the_hhi_misses(short_study):
    _, outage = short_study.tables.values()
    whole, broken = outage.to_dict("records")
    shares = 100 * np.array(_agents.NINE_CAPACITIES) / sum(_agents.NINE_CAPACITIES)
    assert whole["HHI"] == broken["HHI"] == pytest.approx((shares**2).sum())
    assert whole["lowest RSI"] > 1
    assert broken["lowest RSI"] == pytest.approx(35 / 50)
    assert whole["best of 8 offers"] == pytest.approx(whole["truthful"], rel=0.02)
    # At its steepest offer it sells what the last line cannot bring, at 20 + 10 * x.
    short = np.maximum(50 * np.array(_agents.AMES_LOAD) / max(_agents.AMES_LOAD) - 35, 0)
    assert broken["best of 8 offers"] == pytest.approx(np.mean(9.5 * short**2), rel=0.01)
    assert broken["learning"] > 3 * broken["truthful"]


@pytest.mark.parametrize("share", [0.0, 0.25])
def test_the_pool_stands_for_the_grid_without_limits(share):
    market = _agents.five_bus(share, days=4)
    lines = [line.replace(rating=0) for line in _agents.LINES]
    unlimited = market.replace(network=market.network.replace(lines=lines))
    learners = {producer.name: agents.learner(producer) for producer in market.producers}
    on_grid = agents.peak_prices(agents.play(unlimited, learners))
    in_pool = agents.peak_prices(agents.play(_agents.without_congestion(market), learners))
    assert in_pool == pytest.approx(on_grid, rel=1e-3)


def test_the_loads_are_those_of_the_test_bed(shared):
    published = pd.read_csv(shared / "data" / "ames-5bus-loads.csv", index_col=0).to_numpy()
    ours = _agents.five_bus(0.0, days=1).timeline.actual.grid.fixed[:, :24].T
    assert ours == pytest.approx(published, abs=0.02)
