import numpy as np
import pandas as pd
import pytest
from oligopolies import HOURS, pool, random_pool, wide
from scipy.optimize import minimize

from gridbid.clearing.oligopoly.pool import StrategicPool
from gridbid.clearing.pool import clear_supply_functions
from gridbid.data import InputError
from gridbid.data.supply.curve import Curve
from gridbid.formulations import equilibrium, equilibrium_model
from gridbid.formulations.planning.equilibria.gains import gains_against_quantities
from gridbid.formulations.planning.equilibria.quantities import leaders_gain
from gridbid.solvers import SolveError
from gridbid.strategies import OneStep
from gridbid.studies import Scenario, run

FLAT = {"linear_cost": 1}
QIU = (
    {"linear_cost": 3, "quadratic_cost": 0.025, "max_output": 800},
    {"linear_cost": 1.75, "quadratic_cost": 0.0175, "max_output": 800},
)
tolerates_failures = pytest.mark.filterwarnings("ignore:no equilibrium was found")


def means(result, key, part="producers"):
    return [row[key] for row in result.summary[part].values()]


@pytest.mark.parametrize(
    ("concept", "options", "price", "outputs"),
    [
        ("competitive", {}, 1, [4, 4, 4]),
        ("cournot", {}, 4, [3, 3, 3]),
        ("stackelberg", {}, 3, [6, 2, 2]),
        ("stackelberg", {"leader": "C"}, 3, [2, 2, 6]),
        ("conjectures", {"conjectures": 2}, 7, [2, 2, 2]),  # as a cartel
        ("conjectures", {"conjectures": {"A": -0.5, "B": 0, "C": 0}}, 3.4, [4.8, 2.4, 2.4]),
        ("consistent-conjectures", {}, 1, [4, 4, 4]),  # flat costs make Bertrand consistent
    ],
)
def test_textbook_triopoly(concept, options, price, outputs):
    result = equilibrium(pool(13, 1, FLAT, FLAT, FLAT), concept, **options)
    assert result.summary["price"] == pytest.approx(price)
    assert means(result, "output") == pytest.approx(outputs, rel=1e-4)
    assert means(result, "profit") == pytest.approx((price - 1) * np.array(outputs), abs=1e-6)
    assert result.periods["holds"].all()


@pytest.mark.parametrize(
    "concept", ["cournot", "stackelberg", "consistent-conjectures", "supply-function"]
)
def test_one_owner_is_a_monopoly(concept):
    unit = {"linear_cost": 1, "quadratic_cost": 2, "owner": "X"}
    assert equilibrium(pool(13, 1, unit, unit), concept).summary["price"] == pytest.approx(9)


def test_consistent_conjectures_of_qius_duopoly():
    result = equilibrium(pool(35, 0.018, *QIU), "consistent-conjectures")
    assert means(result, "conjecture", "firms") == pytest.approx([-0.379, -0.332], abs=5e-4)
    assert means(result, "output") == pytest.approx([409.71, 544.51], abs=5e-3)
    assert result.summary["price"] == pytest.approx(17.824, abs=5e-4)


def test_a_consistent_conjecture_is_the_response_that_rivals_really_make():
    rivals = [QIU[0] | {"owner": "X"}, QIU[1] | {"owner": "X"}, QIU[1] | {"max_output": 50}, QIU[0]]
    result = equilibrium(pool(35, 0.018, QIU[1], *rivals), "consistent-conjectures")
    held = {name: row["conjecture"] for name, row in result.summary["firms"].items()}
    forced = dict.fromkeys(["min_output", "max_output"], means(result, "output")[0] + 1)
    after = equilibrium(pool(35, 0.018, forced, *rivals), "conjectures", conjectures=held)
    assert after.summary["load"] - result.summary["load"] - 1 == pytest.approx(held["A"])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("conjecture", [-1, -0.4, 0])
def test_fast_path_agrees_with_the_convex_program(seed, conjecture):
    market = random_pool(seed)
    fast = equilibrium(market, "conjectures", conjectures=conjecture)
    convex = equilibrium_model(market, "conjectures", conjectures=conjecture).solve()
    assert wide(fast, "price") == pytest.approx(wide(convex, "price"), abs=1e-3)
    assert wide(fast, "profit") == pytest.approx(wide(convex, "profit"), abs=0.5)
    assert fast.periods["holds"].all()
    assert convex.periods["holds"].all()


def game_of(market):
    return StrategicPool(market.timeline.actual, market.timeline.calendar.day_numbers)


def test_gain_of_a_cournot_firm_away_from_equilibrium():
    game = game_of(pool(13, 1, FLAT, FLAT, FLAT))
    # At cost each sells 4. Against 8, the best reply is 2 and earns 4.
    gains = gains_against_quantities(game, np.ones(24), np.full((3, 24), 4.0))
    assert gains == pytest.approx(4)


def test_gain_of_a_leader_away_from_equilibrium():
    game = game_of(pool(13, 1, FLAT | {"max_output": 8}, FLAT))
    offers = game.offers(np.ones((2, 24)))
    followers = Curve.total([game.net_fringe, offers["B"]])
    assert leaders_gain(game, 0, followers, game.order.clear(offers)) == pytest.approx(18 - 16)


def test_leader_finds_the_better_of_two_peaks():
    """Holding back until the follower is full beats the interior optimum, or does not."""
    for capacity in (3.2, 3.4, 3.6, 3.8, 4.2):
        result = equilibrium(pool(13, 1, FLAT, FLAT | {"max_output": capacity}), "stackelberg")
        lead = np.linspace(0, 12, 12001)
        profits = lead * (12 - lead - np.minimum((12 - lead) / 2, capacity))
        assert means(result, "output")[0] == pytest.approx(lead[profits.argmax()], abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_no_trial_beats_the_leader(seed):
    assert equilibrium(random_pool(seed), "stackelberg").summary["largest_gain"] < 1e-6


@tolerates_failures
@pytest.mark.parametrize("seed", range(8))
def test_the_auction_clears_the_reported_slopes_as_reported(seed):
    market = random_pool(seed, flat_costs=False)
    result = equilibrium(market, "supply-function")
    cleared = clear_supply_functions(market.timeline.actual, wide(result, "slope"))
    assert cleared.output == pytest.approx(wide(result, "output"), abs=1e-4)


def test_a_large_deviation_that_pays_is_reported_with_its_gain():
    plant = {"linear_cost": 10, "quadratic_cost": 0.01}
    market = pool(500, 0.5, plant, plant | {"max_output": 500})
    with pytest.warns(UserWarning, match="no equilibrium was found in 24 of 24 .* A could gain"):
        result = equilibrium(market, "supply-function")
    slopes = np.array([np.geomspace(0.01, 5, 20_000), np.full(20_000, wide(result, "slope")[1, 0])])
    tried = clear_supply_functions(market.timeline.actual.take(np.zeros(20_000, int)), slopes)
    profits = tried.price[0] * tried.thermal[0] - market.producers[0].variable_cost(
        tried.thermal[0]
    )
    gain = profits.max() - means(result, "profit")[0]
    assert result.summary["largest_gain"] == pytest.approx(gain, rel=1e-5)
    assert not result.periods["holds"].any()


def test_slopes_that_do_not_settle_are_no_equilibrium():
    market = random_pool(62)
    with pytest.warns(UserWarning, match="in 1 the firms' slopes do not settle"):
        result = equilibrium(market, "consistent-conjectures")
    (hour,) = np.flatnonzero(~result.periods["holds"])
    now = market.timeline.actual.take(hour)
    plants = [
        p.model_dump(exclude={"name", "wind", "contract"}) | {"wind": wind, "contract": contract}
        for p, wind, contract in zip(now.producers, now.wind, now.contract, strict=True)
    ]
    only_that = pool(
        now.intercept.item(), now.slope.item(), *(p | {"contract_price": 40} for p in plants)
    )
    with pytest.raises(SolveError, match="no equilibrium was found"):
        equilibrium(only_that, "consistent-conjectures")


PLANTS = {
    "limits and wind": [
        {"linear_cost": 10, "quadratic_cost": 0.02, "wind": 150},
        {"linear_cost": 14, "quadratic_cost": 0.03, "wind": 60},
        {"linear_cost": 5, "quadratic_cost": 0.02, "max_output": 90},
        {"linear_cost": 95, "quadratic_cost": 0.02, "min_output": 20},
    ],
    "owners and contracts": [
        {"linear_cost": 10, "quadratic_cost": 0.04, "owner": "X"},
        {"linear_cost": 12, "quadratic_cost": 0.06, "owner": "X"},
        {"linear_cost": 14, "quadratic_cost": 0.03, "contract": 150, "contract_price": 30},
    ],
    "sold beyond its output": [
        {"linear_cost": 10, "quadratic_cost": 0.02},
        {"linear_cost": 25, "quadratic_cost": 0.03, "contract": 900, "contract_price": 30},
    ],
    "a glut of wind": [
        {"linear_cost": 10, "quadratic_cost": 0.02, "wind": 1500, "curtail": True},
        {"linear_cost": 14, "quadratic_cost": 0.03, "wind": 100},
    ],
}


@tolerates_failures
@pytest.mark.parametrize("plants", PLANTS)
@pytest.mark.parametrize(
    ("competition", "options"),
    [("cournot", {}), ("supply-function", {}), ("supply-function", {"wind_revenue": True})],
)
def test_the_one_step_loop_converges_to_the_equilibrium(plants, competition, options):
    market = pool(100, 0.1, *PLANTS[plants], days=150)
    strategies = {producer.name: OneStep(**options) for producer in market.producers}
    played = run(Scenario(market=market, competition=competition, strategies=strategies))
    result = equilibrium(market.replace(days=1), competition, **options)
    for column in ("output", "price", "profit"):
        assert wide(played, column)[:, -1] == pytest.approx(
            wide(result, column)[:, -1], abs=1e-3, rel=1e-5
        )


def test_ramps_and_budgets_enter_each_firms_best_reply():
    intercept = pd.Series(100 + 40 * (np.arange(24) >= 12), HOURS)
    plants = {"linear_cost": 10, "ramp": 20}, {"quadratic_cost": 0.01, "energy_budget": 4000}
    result = equilibrium(pool(intercept, 0.1, *plants))
    output, change = wide(result, "output"), np.diff(np.eye(24), axis=0)
    limits = (lambda x: np.r_[20 - change @ x, 20 + change @ x]), (lambda x: 4000 - x.sum())
    for own, rival, limit, (b, c) in zip(
        output, output[::-1], limits, [(10, 0), (0, 0.01)], strict=True
    ):
        left = intercept.to_numpy() - 0.1 * rival - b
        best = minimize(
            lambda x, left=left, c=c: -x @ (left - (0.1 + c / 2) * x) / 100,
            np.zeros(24),
            bounds=[(0, None)] * 24,
            constraints={"type": "ineq", "fun": limit},
            tol=1e-11,
        )
        assert own == pytest.approx(best.x, abs=0.05)
        assert np.min(limit(own)) == pytest.approx(0, abs=1e-4)
    assert result.periods["holds"].all()


def test_other_concepts_set_ramps_aside_by_name():
    with pytest.warns(UserWarning, match="set aside: producers.B.ramp"):
        result = equilibrium(pool(13, 1, FLAT, FLAT | {"ramp": 1}), "stackelberg")
    assert result.summary["set_aside"] == ["producers.B.ramp"]


def test_a_budget_below_the_least_output_has_no_equilibrium():
    with pytest.raises(SolveError, match="'energy_budget of A' is missed by 38"):
        equilibrium(pool(13, 1, {"min_output": 2, "energy_budget": 10}))


def test_the_model_takes_a_users_constraint():
    model = equilibrium_model(pool(13, 1, FLAT, FLAT))
    model.add("quota", model.thermal[0] <= 2)
    result = model.solve()
    assert means(result, "output") == pytest.approx([2, 5])
    assert result.periods["holds"].all()
    model.add("must run", model.thermal[0] >= 3)
    with pytest.raises(SolveError, match=r"constraint '(quota|must run)' is missed by 1"):
        model.solve()


def test_quarter_hours_give_the_same_profit_per_hour():
    quarters = pd.Series(13.0, pd.date_range("2024-01-01", periods=96, freq="15min", tz="UTC"))
    result = equilibrium(pool(quarters, 1, FLAT, FLAT))
    assert means(result, "profit") == pytest.approx([16, 16])
    assert wide(result, "profit") == pytest.approx(4)


@pytest.mark.parametrize(
    ("concept", "options", "message"),
    [
        ("curnot", {}, "did you mean 'cournot'"),
        ("conjectures", {}, "are required"),
        ("conjectures", {"conjectures": -1.5}, "expect its output to raise the price"),
        ("conjectures", {"conjectures": float("nan")}, "finite"),
        ("conjectures", {"conjectures": {"X": 0}}, "nothing for C"),
        ("conjectures", {"conjectures": {"A": 0, "B": 1, "C": 0}}, "one player"),
        ("cournot", {"conjectures": 0}, "is for the concept 'conjectures'"),
        ("stackelberg", {"leader": "Z"}, "leader: unknown producer 'Z'"),
    ],
)
def test_ill_posed_questions(concept, options, message):
    owned, hedged = FLAT | {"owner": "X"}, FLAT | {"contract": 1, "contract_price": 2}
    with pytest.raises(InputError, match=message):
        equilibrium(pool(13, 1, owned, owned, hedged), concept, **options)
