"""Solve every concept for 50 made-up producers in each hour of a year.

    python benchmarks/equilibria.py [DAYS]

Times include the search for each firm's best deviation and the result's tables. The convex program
solves the first week of the Cournot case, as a check and as the yardstick for the ratio.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

from gridbid.data import Demand, Market, Producer
from gridbid.formulations import equilibrium, equilibrium_model

CONCEPTS = ("competitive", "cournot", "consistent-conjectures", "supply-function", "stackelberg")


def made_up_market(days, owners):
    """Unequal plants with limits that bind. Every fifth has wind, which it may curtail."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2023-01-01", periods=24 * days, freq="h", tz="UTC")
    producers = [
        Producer(
            name=f"P{n}",
            owner=f"F{n % owners}",
            linear_cost=rng.uniform(5, 70),
            quadratic_cost=rng.uniform(0.005, 0.05),
            max_output=rng.uniform(200, 1200),
            wind=None if n % 5 else pd.Series(rng.uniform(0, 600, len(times)), times),
            curtail=n % 5 == 0,
        )
        for n in range(50)
    ]
    daily = 60 * np.sin(2 * np.pi * (times.hour.to_numpy() - 8) / 24)
    intercept = pd.Series(250 + daily + rng.normal(0, 20, len(times)), times)
    return Market(demand=Demand(intercept=intercept, slope=0.01), producers=producers)


def timed(solve, *arguments):
    started = time.perf_counter()
    return solve(*arguments), time.perf_counter() - started


def main(days):
    warnings.filterwarnings("ignore", "no equilibrium was found in")  # counted below
    for owners in (50, 10):
        market = made_up_market(days, owners)
        print(f"{owners} firms, {24 * days:,} hours")
        for concept in CONCEPTS:
            result, seconds = timed(equilibrium, market, concept)
            print(
                "  {:24}{:5.1f} s, mean price {price:.2f}, largest gain {largest_gain:.2g}, "
                "{periods_without_equilibrium:,} hours without an equilibrium".format(
                    concept, seconds, **result.summary
                )
            )
        week = made_up_market(7, owners)
        fast, seconds = timed(equilibrium, week)
        convex, longer = timed(equilibrium_model(week).solve)
        gap = (fast.periods["price"] - convex.periods["price"]).abs().max()
        print(
            f"  a week's convex program: {longer / seconds:.0f}x the time, prices within {gap:.0e}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 365)
