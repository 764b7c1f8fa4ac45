from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridbid.data import Demand, InputError, Market, Producer
from gridbid.solvers import SolveError
from gridbid.strategies import MultiStep, Naive, OneStep, Strategy
from gridbid.studies import Scenario, load_scenario, run
from gridbid.studies.analyses.game.strategy_game import StrategyGame, play_game

EXAMPLE = Path(__file__).parents[2] / "examples" / "strategy_game.toml"
NAN = float("nan")


def game(*payoffs, **options):
    """One array for each of the firms A, B, ..., whose strategies are x, y, z."""
    firms = list("ABC"[: len(payoffs)])
    choices = [list("xyz"[:size]) for size in np.shape(payoffs[0])]
    index = pd.MultiIndex.from_product(choices, names=firms)
    table = pd.DataFrame(dict(zip(firms, map(np.ravel, payoffs), strict=True)), index)
    return StrategyGame(table, **options)


def symmetric(rows, **options):
    return game(rows, np.transpose(rows), **options)


def market(owners="AB", days=4, **strategies):
    """price = 100 - load, and nothing costs anything."""
    producers = [Producer(name=f"{owner}{n}", owner=owner) for n, owner in enumerate(owners)]
    demand = Demand(intercept=100, slope=1)
    pool = Market(demand=demand, producers=producers, day_types="single", days=days)
    return Scenario(market=pool, competition="cournot", strategies=strategies)


class Fixed(Strategy):
    quantity: float

    def bid(self, view):
        return self.quantity


def test_prisoners_dilemma():
    dilemma = symmetric([[3, 0], [5, 1]])
    assert dilemma.equilibria == [("y", "y")]
    assert dilemma.dominant == {"A": "y", "B": "y"}
    assert dilemma.better_for_all == [("x", "x")]
    assert dilemma.prisoners_dilemma is True
    assert dilemma.mixed_equilibria == []


@pytest.mark.parametrize(
    ("rows", "equilibria"),
    [
        pytest.param([[1, 0], [3, 2]], ["yy"], id="deadlock"),
        pytest.param([[4, 0], [3, 2]], ["xx", "yy"], id="stag hunt"),
        pytest.param([[0, -1], [1, -10]], ["xy", "yx"], id="chicken"),
        pytest.param([[0, 0], [0, 0]], ["xx", "xy", "yx", "yy"], id="indifference"),
    ],
)
def test_games_that_are_no_dilemma(rows, equilibria):
    assert symmetric(rows).equilibria == list(map(tuple, equilibria))
    assert symmetric(rows).prisoners_dilemma is False


def test_the_tolerance_decides_a_near_tie():
    rows = [[100, 0], [100.01, 1]]
    assert symmetric(rows).equilibria == [("y", "y")]
    assert symmetric(rows, tolerance=1e-3).equilibria == [("x", "x"), ("y", "y")]


def test_mixed_equilibria_of_known_games():
    (mix,) = game([[3, 0], [0, 2]], [[2, 0], [0, 3]]).mixed_equilibria
    assert mix["A"] == pytest.approx({"x": 0.6, "y": 0.4})
    assert mix["B"] == pytest.approx({"x": 0.4, "y": 0.6})
    rock_paper_scissors = symmetric([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])
    assert rock_paper_scissors.equilibria == []
    (mix,) = rock_paper_scissors.mixed_equilibria
    assert mix["A"] == pytest.approx(dict.fromkeys("xyz", 1 / 3))


def test_a_tie_gives_the_end_of_a_range_of_equilibria():
    (mix,) = game([[1, 0], [0, 2]], [[1, 1], [1, 0]]).mixed_equilibria
    assert mix == {"A": {"x": 1}, "B": pytest.approx({"x": 2 / 3, "y": 1 / 3})}


@pytest.mark.parametrize("tied", [False, True])
def test_nobody_gains_by_leaving_a_mixed_equilibrium(tied):
    random = np.random.default_rng(1)
    for _ in range(60):
        a, b = random.integers(3, size=(2, 3, 3)) if tied else random.normal(size=(2, 3, 3))
        found = game(a, b, tolerance=0)
        mixed = found.mixed_equilibria
        for mix in mixed:
            x, y = (np.array([mix[firm].get(name, 0) for name in "xyz"]) for firm in "AB")
            assert (x.sum(), y.sum()) == pytest.approx((1, 1))
            assert (x @ a @ y, x @ b @ y) == pytest.approx(((a @ y).max(), (x @ b).max()))
        count = len(mixed) + len(found.equilibria)
        assert count > 0 if tied else count % 2 == 1  # by Nash's and Wilson's theorems


def test_three_firms_against_brute_force():
    random, shape = np.random.default_rng(0), (2, 3, 2)
    profiles = list(product(*map(range, shape)))
    for _ in range(100):
        pay = random.integers(4, size=(3, *shape))

        def gains(i, choice, profile, pay=pay):
            return pay[i][(*profile[:i], choice, *profile[i + 1 :])] - pay[i][profile]

        found = game(*pay)
        shuffled = StrategyGame(found.payoffs.sample(frac=1, random_state=random))
        stable = [
            tuple("xyz"[choice] for choice in profile)
            for profile in profiles
            if all(gains(i, c, profile) <= 0 for i in range(3) for c in range(shape[i]))
        ]
        assert found.equilibria == sorted(shuffled.equilibria) == stable
        for i, firm in enumerate("ABC"):
            for choice in range(shape[i]):
                others = set(range(shape[i])) - {choice}
                leads = [[gains(i, choice, p) for p in profiles if p[i] == o] for o in others]
                dominates = all(min(lead) >= 0 < max(lead) for lead in leads)
                assert (found.dominant[firm] == "xyz"[choice]) == dominates


def test_no_verdict_rests_on_an_unknown_payoff():
    found = symmetric([[3, 2], [1, NAN]])
    assert found.equilibria == [("x", "x")]
    assert found.dominant == {"A": None, "B": None}
    assert found.prisoners_dilemma is None
    assert found.mixed_equilibria is None
    found = symmetric([[3, 2], [5, NAN]])
    assert (found.equilibria, found.undecided) == ([], [("x", "y"), ("y", "x")])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda table: table.iloc[1:],
        lambda table: table.iloc[[0, 0, 1, 2]],
        lambda table: table[["B", "A"]],
        lambda table: table * np.inf,
        lambda table: table.to_numpy(),
        lambda table: table.assign(A="much"),
    ],
)
def test_a_bad_table_is_refused(spoil):
    with pytest.raises(InputError, match="payoffs"):
        StrategyGame(spoil(symmetric([[3, 1], [5, 2]]).payoffs))


def test_payoffs_follow_the_closed_form():
    quantities = {"collude": 25, "compete": 33}
    found = play_game(market(), {name: Fixed(quantity=q) for name, q in quantities.items()})
    for (a, qa), (b, qb) in product(quantities.items(), repeat=2):
        price = 100 - qa - qb
        assert list(found.payoffs.loc[a, b]) == pytest.approx([24 * price * qa, 24 * price * qb])
    assert found.better_for_all == [("collude", "collude")]


def test_a_firm_switches_all_its_units_and_bystanders_stay():
    scenario = market("AAB", B2=Fixed(quantity=40))
    found = play_game(scenario, {"low": Fixed(quantity=5), "high": Fixed(quantity=15)}, firms=["A"])
    assert list(found.payoffs["A"]) == pytest.approx([24 * 50 * 10, 24 * 30 * 30])
    assert found.equilibria == [("high",)]
    assert found.prisoners_dilemma is False


def test_producers_keep_their_other_settings():
    a, b = {"first_bid": 10, "speed": 0.2}, {"first_bid": 20, "speed": 0.1}
    scenario = market(A0=MultiStep(horizon=2, **a), B1=Naive(**b))
    choices = {"plan": "multi-step", "step": OneStep(), "fast": OneStep(speed=0.3)}
    payoffs = play_game(scenario, choices, solver="riccati").payoffs
    for profile, first, second in (
        (("plan", "step"), MultiStep(horizon=2, **a), OneStep(**b)),
        (("fast", "plan"), OneStep(first_bid=10, speed=0.3), MultiStep(**b)),
    ):
        producers = run(market(A0=first, B1=second), "riccati").summary["producers"]
        assert list(payoffs.loc[profile]) == [p["daily_profit"] for p in producers.values()]


def test_an_unstable_loop_is_no_payoff_however_short():
    hasty = OneStep(speed=0.7, first_bid=33)  # stable alone, but not against its like
    found = play_game(market(A0=hasty, B1=hasty), ["naive", "one-step"])
    assert list(found.failures) == [("one-step", "one-step")]
    assert found.payoffs.isna().sum().tolist() == [1, 1]
    assert found.summary["profiles"][-1]["daily_profit"] is None
    assert "unstable" in found.summary["profiles"][-1]["failure"]


def test_a_game_without_any_payoff_fails():
    with pytest.raises(SolveError, match="every profile failed"):
        play_game(market(), {"a": OneStep(speed=2), "b": OneStep(speed=3)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategies": ["naive", "onestep"]}, "did you mean 'one-step'"),
        ({"strategies": ["naive"]}, "at least 2"),
        ({"strategies": "naive"}, "at least 2"),
        ({"strategies": [Naive, OneStep]}, "nor a Strategy object"),
        ({"strategies": [MultiStep(horizon=2), MultiStep()]}, "given twice"),
        ({"firms": ["Z"]}, "unknown firm 'Z'"),
        ({"firms": []}, "at least one firm"),
        ({"tolerance": NAN}, "tolerance"),
        ({"solver": "ipop"}, "did you mean 'ipopt'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        play_game(market(), **options)


def test_too_large_a_game_is_refused():
    with pytest.raises(InputError, match="limit of 256 profiles"):
        play_game(market(map(str, range(100))))


def test_the_command(gridbid):
    options = "--strategy", "naive", "--strategy", "one-step"
    summary = play_game(load_scenario(EXAMPLE), ["naive", "one-step"]).summary
    assert gridbid("game", EXAMPLE, *options, "--json").json == summary
    assert "dilemma: all earn more at naive/naive" in gridbid("game", EXAMPLE, *options).out
    shown = gridbid("game", EXAMPLE).out
    assert "naive/multi-step, multi-step/naive" in shown
    assert "Mixed equilibrium: North plays one-step" in shown
    refused = gridbid("game", EXAMPLE, "--firm", "Nort")
    assert refused.status == 2
    assert "did you mean 'North'" in refused.err


def test_the_command_shows_failures(gridbid, tmp_path):
    file = tmp_path / "hasty.toml"
    file.write_text(EXAMPLE.read_text().replace("first_bid", "speed = 80\nfirst_bid"))
    shown = gridbid("game", file, "--strategy", "naive", "--strategy", "one-step").out
    assert "one-step/one-step failed: the loop is unstable" in shown
    assert "undecided" in shown
    assert "dilemma: unknown" in shown
