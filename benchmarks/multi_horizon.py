"""A year of the supply-function multi-horizon problem, beside other ways to solve it.

    python benchmarks/multi_horizon.py [SCENARIO]

gridbid plays the whole closed loop, compiling included. The others solve the planner's problem on
a sample of the same days, and their times are scaled up to all days. A solve that fails is counted
and its time kept; the gap covers the days on which none did.
"""

import shutil
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from synthetic_year import synthetic_scenario

from gridbid.solvers import IpoptExecutable, SolveError, Spsa
from gridbid.studies import load_scenario, run
from gridbid.studies.loop import Loop

# The program itself: the launcher that pip puts on the PATH would start Python for every solve.
POUNCE = Path(find_spec("pounce").origin).with_name("bin")
PROGRAM = shutil.which("ipopt") or shutil.which("pounce", path=POUNCE)
EXECUTABLE = IpoptExecutable(PROGRAM)


def rebuilt(problem):
    model = problem.model()
    EXECUTABLE.solve(model)
    return problem.read(model)[0]


def rebuilt_hourly(problem):
    chains = [problem.of_chains(np.array([t])) for t in range(len(problem.outlook.times))]
    return np.concatenate([rebuilt(chain) for chain in chains], axis=-1)


def scipy_hourly(problem):
    """L-BFGS-B on the logarithms of the slopes, with the profit in plain Python for speed."""
    plants, rounds = problem.outlook.producers, problem.outlook.rounds
    b, c = [p.linear_cost for p in plants], [p.quadratic_cost for p in plants]
    speeds = [problem.rule(j).speed for j in range(len(plants))]
    everyone = range(len(plants))

    def clear(e, f, slopes, wind):
        offered = sum(b[i] / slopes[i] for i in everyone)
        return (e / f - wind + offered) / (1 / f + sum(1 / slope for slope in slopes))

    def loss(logarithms, data, slopes):
        slopes, total, old = list(slopes), 0.0, None
        for own, (e, f, wind) in zip(np.exp(logarithms).tolist(), data, strict=True):
            if old is not None:
                response, last = 1 / f + sum(1 / slope for slope in slopes), list(slopes)
                for j in everyone[1:]:
                    x = (clear(e, f, last, sum(old) - old[j] + wind[j]) - b[j]) / last[j]
                    g = 1 / (response - 1 / last[j])
                    step = speeds[j] * x * x * (g + c[j] - last[j]) / (last[j] + g)
                    slopes[j] += min(max(step, -c[j]), c[j])
            slopes[0], old = own, wind
            price = clear(e, f, slopes, sum(wind))
            x = (price - b[0]) / own
            total += price * (x + wind[0]) - b[0] * x - c[0] * x * x / 2
        return -total / problem.sizes.profit

    bids = []
    for t, start in enumerate(np.log(problem.guess()[:, 0].T)):
        data = [(float(r.intercept[t]), float(r.slope[t]), r.wind[:, t].tolist()) for r in rounds]
        known = data, problem.opening[:, t].tolist()
        found = minimize(loss, start, known, method="L-BFGS-B", options={"ftol": 1e-13})
        bids.append(np.exp(found.x))
    return np.transpose(bids)[:, None]


def thesis_spsa(problem):
    return problem.solve(Spsa(iterations=10_000)).schedule


OTHERS = [
    (f"rebuilt each hour, {Path(PROGRAM).name}", rebuilt_hourly, 12, 100),
    (f"rebuilt each day, {Path(PROGRAM).name}", rebuilt, 36, 10),
    ("SciPy, hour by hour", scipy_hourly, 36, 10),
    ("SPSA, 10,000 iterations", thesis_spsa, 2, 200),
]


def main():
    scenario = load_scenario(sys.argv[1]) if len(sys.argv) > 1 else synthetic_scenario()
    started = time.perf_counter()
    solves = run(scenario).solves
    ours, inside = time.perf_counter() - started, solves["seconds"].sum()
    print(f"gridbid: {len(solves)} days in {ours:.2f} s, {inside:.2f} s of it inside IPOPT")
    print(f"whole loop / inside IPOPT: {ours / inside:.2f} (target: at most 2)")

    loop = Loop(scenario)
    plans = [plan for day in loop.calendar.days for plan in loop.play(day)]
    for name, solve, count, target in OTHERS:
        sample = [plans[int((n + 0.5) * len(plans) / count)] for n in range(count)]
        seconds, gaps = 0.0, []
        for plan in sample:
            started = time.perf_counter()
            try:
                bids = solve(plan.problem)
            except SolveError:
                bids = None
            seconds += time.perf_counter() - started
            if bids is not None:
                gaps.append(1 - plan.problem.profit(bids).sum() / plan.objective)
        year = seconds * len(plans) / count
        print(
            f"{name}: {year:,.0f} s, {year / ours:,.0f} times ours (target {target}); "
            f"its profit is {min(gaps):.0e} to {max(gaps):.0e} below ours; "
            f"{count - len(gaps)} of {count} days failed",
            flush=True,
        )


if __name__ == "__main__":
    main()
