"""A year of planning with supply functions under capacities and ramps, beside one without.

    python benchmarks/limits.py [SCENARIO]

Each year is played in a new process, compiling included. The market has three producers.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

from synthetic_year import synthetic_scenario

from gridbid.studies import load_scenario, run

CAPACITIES = 6000.0, 5000.0, 4500.0
YEARS = {
    "without limits": (False, None),
    "a capacity for every producer": (True, None),
    "ramps of 1,000 MW an hour too": (True, 1000.0),
    "ramps of 500 MW an hour too": (True, 500.0),
}


def play(file, capped, ramp):
    scenario = load_scenario(file) if file else synthetic_scenario()
    if capped:
        plants = zip(scenario.market.producers, CAPACITIES, strict=True)
        limited = [plant.replace(max_output=most, ramp=ramp) for plant, most in plants]
        scenario = scenario.replace(market=scenario.market.replace(producers=limited))
    started = time.perf_counter()
    solves = run(scenario).solves
    return time.perf_counter() - started, solves


def main(file):
    first = None
    for name, limits in YEARS.items():
        with ProcessPoolExecutor(1) as process:
            seconds, solves = process.submit(play, file, *limits).result()
        first = first or seconds
        approximate = (solves["optimum"] == "approximate").sum()
        print(
            f"{name}: {seconds:.1f} s, {seconds / first:.1f} times as long; "
            f"{approximate} of {len(solves)} plans approximate",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
