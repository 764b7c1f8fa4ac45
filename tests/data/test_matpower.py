import numpy as np
import pytest
from pytest import approx

from gridbid.clearing import check, clear_network
from gridbid.data import InputError, read_case


@pytest.fixture
def case(tmp_path):
    """Loads by bus; generators as (bus, least, most); branches as (from, to, reactance, rating)."""

    def write(loads, generators, branches, costs):
        matrices = {
            "bus": [f"{bus} 1 {load} 0 0" for bus, load in enumerate(loads, 1)],
            "gen": [f"{bus} 0 0 0 0 1 100 1 {most} {least}" for bus, least, most in generators],
            "branch": [f"{a} {b} 0 {x} 0 {rating} 0 0 0 0 1" for a, b, x, rating in branches],
            "gencost": costs,
        }
        text = "".join(f"mpc.{k} = [{'; '.join(rows)}];\n" for k, rows in matrices.items() if rows)
        (tmp_path / "case.m").write_text(f"mpc.baseMVA = 100;\n{text}")
        return read_case(tmp_path / "case.m")

    return write


def test_a_load_that_must_be_served_costs_what_its_points_say(case):
    costs = ["2 0 0 2 10 0", "1 0 0 2 -20 -600 -10 -300"]
    cleared = clear_network(case([0, 0], [(1, 0, 100), (2, -20, -10)], [(1, 2, 0.1, 10)], costs))
    assert cleared.cost == approx(100 - 300)


@pytest.mark.parametrize("seed", range(20))
def test_a_cost_passes_through_its_rounded_points_on_either_side_of_zero(case, seed):
    random = np.random.default_rng(seed)
    outputs = random.uniform(-300, 200) + np.cumsum(random.uniform(5, 30, 5))
    prices = np.sort(random.choice([12.0, 31.0], 4))
    costs = random.uniform(3000, 5000) + np.append(0, np.cumsum(prices * np.diff(outputs)))
    points = " ".join(f"{x:.3f} {cost:.2f}" for x, cost in zip(outputs, costs, strict=True))
    read = case([0, 0], [(1, *outputs[[0, -1]])], [(1, 2, 0.1, 0)], [f"1 0 0 5 {points}"])
    assert read.offers[0].cost(outputs) == approx(costs, abs=0.05)


def test_a_straight_line_with_rounded_points_has_one_price(case):
    grid = [0, 203], [(1, 200, 204)], [(1, 2, 0.1, 0)]
    cleared = clear_network(
        case(*grid, ["1 0 0 4 200 2400 201.33333 2416 202.66667 2432 204 2448"])
    )
    assert (cleared.cost, *cleared.prices.iloc[0]) == approx((2436, 12, 12))
    with pytest.raises(InputError, match="not convex: its price falls at 202 MW"):
        case(*grid, ["1 0 0 3 200 2400 202 2430 204 2448"])


def test_buses_without_reactance_between_them_clear_as_with_a_tiny_one(case):
    def cleared(x, rating=0):
        branches = [(1, 2, 0.1, 0), (2, 3, x, rating), (3, 4, x, 0), (2, 4, 0.3, 0)]
        branches += [(4, 5, 0.1, 0), (1, 5, 0.1, 70)]
        generators, costs = [(1, 0, 500), (3, 0, 500)], ["2 0 0 2 10 0", "2 0 0 2 40 0"]
        return clear_network(case([0, 5, 0, 20, 150], generators, branches, costs))

    joined, nearly = cleared(0), cleared(1e-7)
    assert joined.cost == approx(nearly.cost, rel=1e-5)
    assert list(joined.prices.iloc[0]) == approx([10, 40, 40, 40, 70])
    for line in "1-2", "4-5", "1-5":
        assert joined.flows[line].item() == approx(nearly.flows[line].item(), rel=1e-4)
    assert check(joined).empty
    with pytest.warns(UserWarning, match="'2-3' have no reactance.*ratings set aside"):
        cleared(0, rating=1)


def test_a_case_without_costs_is_told_what_to_add(case):
    grid = [0, 50], [(1, 0, 100)], [(1, 2, 0.1, 0)]
    with pytest.raises(InputError, match=r"mpc\.gencost = \[2 0 0 2 30 0; \.\.\.\] for 30 per MWh"):
        case(*grid, [])
    assert clear_network(case(*grid, ["2 0 0 2 30 0"])).cost == approx(30 * 50)
