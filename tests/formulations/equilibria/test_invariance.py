"""No result depends on how a firm is split into units, or on their order."""

import pytest
from oligopolies import random_fleet, random_pool, split_and_shuffled

from gridbid.formulations import equilibrium
from gridbid.studies.analyses.power import market_power, merger

pytestmark = pytest.mark.filterwarnings("ignore:no equilibrium was found")


def flat(summary, path=""):
    """Every number of a summary but those by producer."""
    numbers = {}
    for key, value in summary.items():
        if isinstance(value, dict) and key != "producers":
            numbers |= flat(value, f"{path}{key}.")
        elif isinstance(value, int | float):
            numbers[path + key] = float(value)
    return numbers


def assert_alike(solve, market, seed):
    whole, split = (flat(solve(m).summary) for m in (market, split_and_shuffled(market, seed)))
    assert split == pytest.approx(whole, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("seed", [5, 7, 32])
@pytest.mark.parametrize("concept", ["supply-function", "consistent-conjectures"])
def test_equilibria_of_rising_costs(seed, concept):
    assert_alike(lambda m: equilibrium(m, concept), random_pool(seed, flat_costs=False), seed)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("concept", ["competitive", "cournot", "supply-function", "stackelberg"])
def test_equilibria_of_a_fleet(seed, concept):
    leader = "X" if concept == "stackelberg" else None
    assert_alike(lambda m: equilibrium(m, concept, leader=leader), random_fleet(seed), seed)


@pytest.mark.parametrize("seed", range(2))
def test_market_power(seed):
    for market in (random_pool(seed), random_fleet(seed)):
        assert_alike(lambda m: market_power(m, equilibrium(m)), market, seed)


@pytest.mark.parametrize("seed", range(2))
def test_mergers(seed):
    concept = ["cournot", "supply-function"][seed % 2]
    assert_alike(lambda m: merger(m, ["Y", "X"], concept), random_fleet(seed), seed)
