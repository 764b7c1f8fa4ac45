import numpy as np
import pytest
from bidding_markets import SPEEDS, history_of, scenario, wavy

from gridbid.data import InputError
from gridbid.strategies import Naive, OneStep
from gridbid.studies.bidding import estimate_rivals, next_bid

PARAMETERS = ["speed", "linear_cost", "quadratic_cost"]
ERRORS = [f"{name}_error" for name in PARAMETERS]
BOTH = pytest.mark.parametrize("competition", ["cournot", "supply-function"])
STEPS = {"A": OneStep()}


def misjudged(true, seen="A"):
    """The true market's history, in a scenario that has the rivals wrong."""
    own, *rivals = true.market.producers
    wrong = [rival.replace(linear_cost=12, quadratic_cost=0.009) for rival in rivals]
    return true.replace(
        market=true.market.replace(producers=[own, *wrong]),
        strategies={"A": true.strategy("A")},
        history=history_of(true, seen),
    )


@BOTH
def test_like_rivals_are_recovered_from_own_output_and_total_load(competition):
    true = scenario(competition, own={"wind": wavy(500, 400, 1)})
    guessed = misjudged(true)
    (row,) = estimate_rivals(guessed, "A").table.to_dict("records")
    assert row["rival"] == "B, C"
    found = [row[name] for name in PARAMETERS]
    assert found == pytest.approx([SPEEDS[competition], 18, 0.006], rel=1e-4, abs=0)
    assert row["r_squared"] == pytest.approx(1)
    assert row["rmse"] < 1e-3 * row["scenario_rmse"]
    bids = next_bid(guessed, "A", estimate=True).summary["bids"]
    assert bids == pytest.approx(next_bid(true, "A").summary["bids"], rel=1e-4)


@BOTH
def test_unlike_rivals_are_recovered_where_one_is_observed(competition):
    speed = SPEEDS[competition]
    rival = {"linear_cost": 8, "quadratic_cost": 0.003, "wind": wavy(500, 400, 1)}
    true = scenario(competition, rival=rival, plays=STEPS | {"B": OneStep(speed=speed / 2)})
    table = estimate_rivals(misjudged(true, "AB"), "A").table
    assert table["rival"].tolist() == ["B", "C"]
    expected = [[speed / 2, 8, 0.003], [speed, 18, 0.006]]
    np.testing.assert_allclose(table[PARAMETERS], expected, rtol=1e-4)


def test_standard_errors_match_the_scatter_between_noisy_markets():
    class Unsteady(OneStep):
        def bid(self, view):
            return super().bid(view) + view.random.normal(0, 30, len(view.times))

    true = scenario(plays=STEPS | dict.fromkeys("BC", Unsteady(speed=20)))
    scores = []
    for seed in range(12):
        row = estimate_rivals(misjudged(true.replace(seed=seed)), "A").table.iloc[0]
        scores.append((row[PARAMETERS].to_numpy() - [20, 18, 0.006]) / row[ERRORS].to_numpy())
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_a_market_at_rest_determines_nothing():
    true = scenario(demand={"intercept": 160, "slope": 0.01})
    history = {"output": {"A": 4000}, "load": 10_000}
    estimates = estimate_rivals(true.replace(history=history), "A")
    assert estimates.table[PARAMETERS].isna().all(axis=None)
    assert estimates.summary["rivals"][0]["speed"] is None
    assert estimates.scenario.strategy("B").speed == 20


def test_rivals_that_never_move_show_their_speed_but_not_their_costs():
    guessed = misjudged(scenario(plays=STEPS | dict.fromkeys("BC", Naive())))
    estimates = estimate_rivals(guessed, "A")
    assert estimates.table["speed"].item() == pytest.approx(0, abs=1e-3)
    assert estimates.table[PARAMETERS[1:]].isna().all(axis=None)
    assert estimates.scenario.market.producers[1].linear_cost == 12


def test_it_needs_a_history_of_some_days():
    with pytest.raises(InputError, match="history: is required"):
        estimate_rivals(scenario(), "A")
    with pytest.raises(InputError, match=r"needs 3 days .* not 2"):
        estimate_rivals(misjudged(scenario(plays=STEPS, days=4)), "A")
