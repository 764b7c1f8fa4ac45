"""How often differential evolution finds a better bid than the planner, on random markets.

python benchmarks/optima.py [MARKETS]
"""

import sys
from pathlib import Path

import numpy as np

from gridbid.formulations.models.situation import last_bids
from gridbid.formulations.planning.scaling import typical_sizes
from gridbid.formulations.planning.search import UnitCube

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from markets import random_problem

POPULATION, GENERATIONS = 150, 90
MARKETS = {
    "Cournot, with limits": ("cournot", {"limits": True}),
    "supply functions": ("supply-function", {"limits": False}),
    "with limits": ("supply-function", {"limits": True}),
    "with limits and contracts": ("supply-function", {"limits": True, "features": ["contract"]}),
    "with limits and two units": ("supply-function", {"limits": True, "features": ["owner"]}),
    "with limits and a horizon of 5": ("supply-function", {"limits": True, "horizon": 5}),
}


def evolved(problem, random):
    """The best profit found in each chain."""
    cube = UnitCube(problem, last_bids(problem))
    points = random.random((POPULATION, *cube.start.shape))
    values = cube.profit(points)
    for _ in range(GENERATIONS):
        a, b, c = (points[random.permutation(POPULATION)] for _ in range(3))
        mutants = np.clip(a + random.uniform(0.3, 0.9) * (b - c), 0, 1)
        trials = np.where(random.random(points.shape) < 0.7, mutants, points)
        found = cube.profit(trials)
        points = np.where((found > values)[:, None], trials, points)
        values = np.maximum(found, values)
    return values.max(axis=0)


def main(markets):
    for name, (competition, options) in MARKETS.items():
        gains = []
        for seed in range(markets):
            problem = random_problem(seed, competition, **options)
            earned = problem.profit(problem.solve().schedule).sum(axis=0)
            best = evolved(problem, np.random.default_rng(seed))
            gains += list(
                (best - earned) / np.maximum(np.abs(best), 0.01 * typical_sizes(problem).profit)
            )
        beaten = sum(gain > 1e-5 for gain in gains)
        print(
            f"{name}: beaten in {beaten} of {len(gains)} chains, by at most {max(gains):.2%}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
