import numpy as np
import pytest
from pytest import approx

from gridbid.solvers import SolveError, Spsa
from gridbid.solvers.derivative_free.search import basin_search

PEAKS = np.random.default_rng(0).uniform(-2, 2, (3, 5))
HEIGHTS = np.array([1e-4, 1, 1, 1e3, 1e7])


def bowls(points):
    return -HEIGHTS * ((points - PEAKS) ** 2).sum(axis=-2)


def test_spsa_finds_each_chains_peak_whatever_its_scale():
    best, status = Spsa().maximise(bowls, np.zeros((3, 5)), perturbation=0.2)
    assert best == approx(PEAKS, abs=1e-4)
    assert status.optimum == "approximate"


def test_spsa_keeps_to_its_bounds():
    best, _ = Spsa().maximise(bowls, np.zeros((3, 5)), perturbation=0.2, bounds=(-0.5, 0.5))
    assert np.abs(best).max() == 0.5
    assert (bowls(best) > bowls(0 * best)).all()


def test_spsa_is_seeded():
    def best(seed):
        return Spsa(iterations=20, seed=seed).maximise(bowls, np.zeros((3, 5)), perturbation=0.2)[0]

    assert (best(1) == best(1)).all()
    assert (best(1) != best(2)).any()


def test_spsa_refuses_values_that_are_not_finite():
    with pytest.raises(SolveError, match="not finite"):
        Spsa().maximise(lambda x: bowls(x) * np.nan, np.zeros((3, 5)), perturbation=0.2)


def test_the_search_leaves_a_lower_peak_for_one_that_no_single_coordinate_reaches():
    def two_peaks(points):
        near, far = (((points - centre) ** 2).sum(axis=-2) for centre in (0.2, 0.8))
        return np.maximum(1 - 9 * near, 1.01 - 20 * far)

    start = np.full((3, 4), 0.2)
    found, gain = basin_search(two_peaks, start)
    assert found == approx(np.full((3, 4), 0.8), abs=5e-3)
    assert gain == approx(two_peaks(found) - two_peaks(start))
