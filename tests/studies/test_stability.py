import warnings

import numpy as np
import pytest
from pytest import approx

from gridbid.data import Demand, InputError, Market, Producer
from gridbid.solvers import SolveError
from gridbid.strategies import MultiStep, Naive, OneStep, Strategy
from gridbid.studies import Scenario, run, stability
from gridbid.studies.analyses.stability import radius_if_unstable
from gridbid.studies.loop.days import Loop

from markets import column, duopoly, hourly

PLANT = {"linear_cost": 1.5, "quadratic_cost": 1e-4}
F = 1 / 1505.6


def thesis(speed, slope=F, days=40, first=OneStep, competition="cournot", **options):
    strategies = {
        "A": first(speed=speed, **options),
        "B": OneStep(
            speed=speed, first_bid=options.get("first_bid") and 1.1 * options["first_bid"]
        ),
    }
    demand = Demand(intercept=54, slope=slope)
    plant = PLANT if competition == "cournot" else PLANT | {"quadratic_cost": 5e-4}
    return duopoly(competition, days=days, demand=demand, a=plant, b=plant, strategies=strategies)


@pytest.mark.parametrize(("speed", "radius"), [(700, 0.465), (1000, 1.093)])
def test_the_reference_radii(speed, radius):
    found = stability(thesis(speed))
    assert (found.spectral_radius, found.stable) == (approx(radius, abs=5e-4), radius < 1)
    assert found.largest_stable_speed == approx(2 / (3 * F + 1e-4), rel=1e-4)


def test_time_varying_demand_takes_the_product_of_the_rounds_matrices():
    slopes = F * np.random.default_rng(0).uniform(0.6, 1.6, (9, 24))
    speeds, costs = np.array([500.0, 1000.0]), np.array([1e-4, 4e-4])
    scenario = duopoly(
        days=9,
        demand=Demand(intercept=54, slope=hourly(slopes.ravel())),
        a=PLANT,
        b=PLANT | {"quadratic_cost": 4e-4},
        strategies={"A": OneStep(speed=500), "B": OneStep(speed=1000)},
    )
    expected = []
    for chain in slopes[1:].T:
        product = np.eye(2)
        for f in chain:
            product = (
                np.eye(2) - speeds[:, None] * (f * (1 + np.eye(2)) + np.diag(costs))
            ) @ product
        expected.append(np.abs(np.linalg.eigvals(product)).max() ** (1 / 8))
    assert stability(scenario).chains["spectral_radius"].to_numpy() == approx(expected, rel=1e-6)


def test_supply_functions_are_linearised_at_their_equilibrium():
    c = 5e-4
    beta = (c + np.sqrt(c**2 + 4 * c * F)) / 2  # from beta = c + g
    g = beta - c
    x = 52.5 / (beta + 2 * F)
    gain, coupling = x**2 / (beta + g), (g / beta) ** 2
    found = stability(thesis(2e-12, competition="supply-function"))
    radii = [abs(1 - 2e-12 * gain * (1 + side * coupling)) for side in (1, -1)]
    assert found.spectral_radius == approx(max(radii), rel=1e-4)
    assert found.largest_stable_speed == approx(2 / gain / (1 + coupling), rel=1e-3)


@pytest.mark.parametrize("competition", ["cournot", "supply-function"])
@pytest.mark.parametrize("first", [OneStep, MultiStep])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_verdict_matches_simulation_on_both_sides_of_the_boundary(competition, first, factor):
    options = {"first": first, "competition": competition} | (
        {"horizon": 2} if first is MultiStep else {}
    )
    speed = factor * stability(thesis(1e-12, days=3, **options)).largest_stable_speed
    scenario = thesis(
        speed, days=60, first_bid=24_000 if competition == "cournot" else 9e-4, **options
    )
    found = stability(thesis(speed, days=3, **options))
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        bids = column(run(scenario, allow_divergence=True), "bid")["B"].iloc[::24].to_numpy()
    swings = np.abs(np.diff(bids)) / bids.mean()
    assert found.stable == (factor < 1) == (swings[-1] < 1e-3) == (not warned)
    if found.stable:
        assert (swings[30] / swings[20]) ** 0.1 == approx(found.spectral_radius, rel=0.05)


def test_a_run_warns_first_and_then_reports_the_divergence():
    with (
        pytest.warns(UserWarning, match=r"unstable \(spectral radius 1.093\)"),
        pytest.raises(SolveError, match=r"diverged on 2024-01-\d\d, period 0") as failure,
    ):
        run(thesis(1000, first_bid=20_000))
    assert failure.value.reason == "diverged"


def test_a_bid_that_never_moves_is_no_part_of_the_state():
    found = stability(duopoly(strategies={"A": Naive(), "B": OneStep(speed=10)}))
    assert (found.spectral_radius, found.largest_stable_speed) == approx(
        (0.76, 2 / 0.024), rel=1e-4
    )
    nobody = stability(duopoly(strategies={"A": Naive(), "B": Naive()}))
    assert (nobody.spectral_radius, nobody.largest_stable_speed) == (0, None)


def test_a_planner_whose_wind_swings_is_not_taken_for_an_unstable_loop():
    wind = hourly(np.repeat(np.tile([0.0, 7000.0], 6), 24))
    scenario = duopoly("supply-function", a={"wind": wind}, strategies={"A": MultiStep(horizon=1)})
    assert stability(scenario).stable


def test_a_users_strategy_is_refused_by_name():
    with pytest.raises(InputError, match=r"producers\.A\.strategy: stability is known for"):
        stability(duopoly(strategies={"A": Strategy()}))


def crowd(count, days=2, **strategy):
    plants = [Producer(name=f"P{i}", linear_cost=10, quadratic_cost=0.004) for i in range(count)]
    market = Market(demand=Demand(intercept=100, slope=0.01), producers=plants, days=days)
    strategies = {plant.name: OneStep(**strategy) for plant in plants}
    return Scenario(market=market, competition="cournot", strategies=strategies)


def test_a_market_too_large_to_confirm_is_judged_by_its_likeliest_chains():
    """Like producers move together, by a factor of 1 - speed * ((n + 1) * slope + cost)."""
    assert radius_if_unstable(Loop(crowd(120, days=30, speed=2))) == approx(
        2 * (1.21 + 0.004) - 1, 1e-4
    )


def test_stability_past_its_limit_is_refused_before_the_work():
    with pytest.raises(InputError, match="past the limit of 200,000,000"):
        stability(crowd(500, days=60))
