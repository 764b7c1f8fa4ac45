import runpy
from pathlib import Path

import numpy as np
import pytest

from gridbid.strategies.learners.regression import Forecaster

BENCHMARK = Path(__file__).parents[3] / "benchmarks" / "forecast_error.py"


def next_of(forecaster, latest, chains=None):
    latest = np.atleast_1d(latest)
    return forecaster.forecast(latest, np.array(chains or range(len(latest))))


def batch_forecast(values, lags, forgetting, shrinkage):
    """Weighted least squares on the whole history, with the penalty as further rows."""
    windows = np.lib.stride_tricks.sliding_window_view(values, lags)[:, ::-1]
    x, y = windows[:-1], values[lags:]
    weights = forgetting ** np.arange(len(y))[::-1]
    penalty = np.diag(np.sqrt(shrinkage * np.average(x**2, axis=0, weights=weights)))
    rows = np.vstack([np.sqrt(weights)[:, None] * x, penalty])
    targets = np.concatenate([np.sqrt(weights) * y, penalty[:, 0]])
    return windows[-1] @ np.linalg.lstsq(rows, targets)[0]


@pytest.mark.parametrize(("lags", "forgetting"), [(1, 0.9), (4, 0.98), (7, 1.0)])
@pytest.mark.parametrize(("shrinkage", "in_batch"), [(0.1, 0.1), (1e-12, 0.0)])
def test_it_matches_batch_weighted_least_squares(lags, forgetting, shrinkage, in_batch):
    values = 50 + np.random.default_rng(lags).normal(0, 5, (80, 3)).cumsum(axis=0)
    forecaster = Forecaster(lags=lags, forgetting=forgetting, shrinkage=shrinkage)
    for seen, latest in enumerate(values, start=1):
        forecast = next_of(forecaster, latest)
        if seen > 3 * lags:
            batch = [batch_forecast(v, lags, forgetting, in_batch) for v in values[:seen].T]
            assert forecast == pytest.approx(batch, rel=1e-8)
        elif seen <= lags:
            assert forecast == pytest.approx(latest)


def test_it_stays_stable_through_twenty_years_with_long_still_spells():
    # At this forgetting, the textbook covariance overflows within 3,200 still rounds.
    days, random = 7300, np.random.default_rng(0)
    walk = 40 + random.normal(0, 1, days).cumsum()
    values = np.column_stack([walk, 1e6 * walk, walk, walk, np.zeros(days)])
    values[500:-100, 2], values[500:-100, 3] = 42.0, 0.0
    forecaster = Forecaster(forgetting=0.8)
    forecasts = np.array([next_of(forecaster, latest) for latest in values])
    batch = [batch_forecast(v, 4, 0.8, 0.1) for v in values.T[:4]]
    assert forecasts[-1] == pytest.approx([*batch, 0.0], rel=1e-9)
    assert forecasts[1000:-100, 2] == pytest.approx(42.0)
    assert np.abs(forecasts[:, 2]).max() < 3 * np.abs(walk).max()
    assert np.abs(forecasts[:, 3]).max() < 3 * np.abs(walk).max()


def test_it_learns_a_cycle_that_yesterday_misses():
    values, forecaster = 50 + 20 * np.sin(np.arange(300) * 2 * np.pi / 7), Forecaster()
    forecasts = np.concatenate([next_of(forecaster, value) for value in values])
    assert np.abs(forecasts[200:-1] - values[201:]).mean() < 0.1 * np.abs(np.diff(values)).mean()


def test_a_chain_is_unmoved_by_the_rounds_that_it_sits_out():
    values, shared, alone = np.random.default_rng(0).uniform(20, 60, 40), Forecaster(), Forecaster()
    for value in values:
        next_of(shared, [99.0, 1.0], [0, 30])
        assert next_of(shared, [value, value], [7, 7]) == pytest.approx(next_of(alone, value)[0])


def test_the_benchmark_runs_without_files():
    errors = runpy.run_path(BENCHMARK)["main"]()["synthetic load"]
    # The difference of two draws of its noise, whose standard deviation is 200.
    assert errors["same as the last day of its type"] == pytest.approx(400 / np.pi**0.5, rel=0.05)
    assert errors["least squares"] < errors["same as yesterday"]


def test_the_errors_on_the_finnish_year_are_those_in_the_manual(shared):
    files = [shared / "data" / "finland-2021" / name for name in ("prices.csv", "load.csv")]
    files.append(files[0].with_name("generation.csv"))
    errors = runpy.run_path(BENCHMARK)["main"](*files)
    manual = (BENCHMARK.parents[1] / "docs" / "tomorrows-bid.md").read_text(encoding="utf-8")
    for method, (price, load, wind) in errors.iterrows():
        row = f"| {method} | {price:.2f} | {load:.0f} | {wind:.0f} |"
        assert row.replace(" nan ", " ") in manual
    assert (errors.idxmin() == "built-in").all()
