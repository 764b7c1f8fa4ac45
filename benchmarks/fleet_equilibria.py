"""Time each concept on a fleet, and see how nearly it holds.

    python benchmarks/fleet_equilibria.py [SCENARIO] [--scaling]

The default is the bundled synthetic fleet. Times are CPU seconds, and include gains and tables.
`--scaling` also solves two weeks with each plant entered ten times at slightly different costs.
"""

import resource
import sys
import time
import warnings
from pathlib import Path

import pandas as pd

from gridbid.clearing.fleet.held_market import held_market
from gridbid.data import Producer
from gridbid.formulations import equilibrium
from gridbid.studies import load_scenario

CONCEPTS = ("competitive", "supply-function", "cournot")


def timed(solve, *arguments, **options):
    started = time.process_time()
    return solve(*arguments, **options), time.process_time() - started


def in_parts(market, parts):
    """Two weeks as a plain merit order, with each plant entered in parts."""
    market = market.replace(days=14)
    times = market.timeline.local_times
    producers = [
        Producer(
            name=f"{plant.name} {n}",
            owner=plant.firm,
            linear_cost=pd.Series(plant.linear_cost + n / 100, times),
            max_output=pd.Series(plant.capacity / parts, times),
        )
        for plant in market.timeline.actual.producers
        for n in range(parts)
    ]
    return market.replace(producers=producers, storage=[])


def main(file, scaling):
    warnings.filterwarnings("ignore", "no equilibrium was found in")  # counted below
    scenario, seconds = timed(load_scenario, file)
    market, observed = scenario.market, scenario.history and scenario.history.price
    print(f"{len(market.producers)} producers, read in {seconds:.1f} s")
    seconds = timed(held_market, market.timeline)[1]
    print(f"commitment and storage, once for all concepts: {seconds:.1f} s")
    for concept in CONCEPTS:
        summary, seconds = timed(
            lambda c: equilibrium(market, c, observed=observed).summary, concept
        )
        firms = [firm for firm in summary["firms"].values() if firm["strategic"]]
        print(
            f"{concept:16}{seconds:5.1f} s, mean price {summary['price']:.2f}, "
            f"error {summary.get('observed', {}).get('mae', float('nan')):.2f}, "
            f"no gain above 1% on {summary['days_within_one_percent']} of {summary['days']} days, "
            f"largest share {max(firm['gain_share'] for firm in firms):.2%}, "
            f"with any bid {max(firm['any_bid_gain_share'] for firm in firms):.2%}"
        )
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")
    if scaling:
        markets = in_parts(market, 1), in_parts(market, 10)
        for concept in CONCEPTS:
            small, large = (timed(equilibrium, each, concept)[1] for each in markets)
            sizes = " to ".join(str(len(each.producers)) for each in markets)
            print(f"{concept:16}from {sizes} producers: {large / small:.1f} times as long")


if __name__ == "__main__":
    files = [word for word in sys.argv[1:] if word != "--scaling"]
    bundled = Path(__file__).parents[1] / "examples/fleet/fleet.toml"
    main(files[0] if files else bundled, "--scaling" in sys.argv)
