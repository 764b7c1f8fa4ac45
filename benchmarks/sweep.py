"""What a sweep gains from reusing compiled models, and from more workers.

    python benchmarks/sweep.py [SEEDS]

Each sweep is two horizons by SEEDS seeds (20 by default) of the example duopoly with supply
functions, and is recorded in a folder. Starting the workers is included.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from gridbid.formulations.planning import compiled
from gridbid.studies import load_scenario, sweep
from gridbid.studies.sweeps.processes import local_cores

DUOPOLY = Path(__file__).parents[1] / "examples/duopoly.toml"
REPEATS = 3


def timed(scenario, vary, workers=1, reuse=True):
    compiled._KEPT.models.clear()
    room = patch.object(compiled, "_MOST_MODELS", compiled._MOST_MODELS if reuse else 0)
    with room, tempfile.TemporaryDirectory() as out:
        started = time.perf_counter()
        result = sweep(scenario, vary, workers=workers, out=out)
        return time.perf_counter() - started, result.runs


def main(seeds=20):
    scenario = load_scenario(DUOPOLY).replace(competition="supply-function")
    vary = {"producers.North.horizon": [2, 3], "seed": range(int(seeds))}
    ways = {"1 worker, compiling for each run": {"reuse": False}, "1 worker": {}}
    cores = local_cores()
    for count in sorted({2, cores // 2, cores} - {0, 1}):
        ways[f"{count} workers"] = {"workers": count}
    timed(scenario, vary | {"seed": [0]})  # so that no way pays for this process's imports
    trials = {name: [] for name in ways}
    for _ in range(REPEATS):
        for name, options in ways.items():
            trials[name].append(timed(scenario, vary, **options))
    seconds = {name: statistics.median(taken for taken, _ in trials[name]) for name in ways}
    runs = trials["1 worker"][0][1]
    print(f"{len(runs)} runs, {(runs['status'] == 'done').sum()} done; {cores} cores")
    for name in ways:
        same = all(table.equals(runs) for _, table in trials[name])
        print(
            f"{name}: {seconds[name]:.1f} s, {seconds['1 worker'] / seconds[name]:.2f} times the "
            f"speed of 1 worker, with {'identical' if same else 'DIFFERENT'} results"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
