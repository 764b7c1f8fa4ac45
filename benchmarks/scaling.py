"""Time and peak memory at ten times the days, producers, horizon and scenarios.

    python benchmarks/scaling.py

Each run has a process of its own, so compiling is included. Memory is what the run adds to the
process after its imports.
"""

import multiprocessing
import resource
import subprocess
import sys
import time
from pathlib import Path

from synthetic_year import synthetic_scenario

from gridbid.formulations import Uncertainty
from gridbid.studies import run

PAIRS = {
    "days": ({"days": 365}, {"days": 3650}),
    "producers": ({"days": 90, "producers": 3}, {"days": 90, "producers": 30}),
    "horizon": ({"days": 90, "horizon": 3}, {"days": 90, "horizon": 30}),
    "scenarios": ({"days": 4, "scenarios": 20}, {"days": 4, "scenarios": 200}),
}


def peak_megabytes():
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte


def measure(settings):
    if "scenarios" in settings:
        settings["uncertainty"] = Uncertainty(scenarios=settings.pop("scenarios"))
    scenario, idle = synthetic_scenario(**settings), peak_megabytes()
    started = time.perf_counter()
    run(scenario)
    return time.perf_counter() - started, peak_megabytes() - idle, peak_megabytes()


def help_seconds():
    started = time.perf_counter()
    subprocess.run(
        [Path(sys.executable).with_name("gridbid"), "--help"], capture_output=True, check=True
    )
    return time.perf_counter() - started


def main():
    for name, pair in PAIRS.items():
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            small, large = pool.map(measure, pair, chunksize=1)
        print(
            f"{name} {pair[0][name]} to {pair[1][name]}: {small[0]:.1f} to {large[0]:.1f} s "
            f"({large[0] / small[0]:.1f} times), {small[1]:.0f} to {large[1]:.0f} MB added "
            f"({large[1] / small[1]:.1f} times), {large[2]:.0f} MB at the peak",
            flush=True,
        )
    print(f"gridbid --help: {sorted(help_seconds() for _ in range(9))[4]:.2f} s (target 0.3)")


if __name__ == "__main__":
    main()
