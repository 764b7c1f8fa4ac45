"""A year of the supply-function multi-horizon problem, beside other ways to solve it.

    python benchmarks/multi_horizon.py [SCENARIO]

gridbid plays the whole closed loop, compiling included. The others solve the planner's problem on
a sample of the same days, and their times are scaled up to all days. An hour is "equal" if its
profit is within a millionth of gridbid's. The time spent on the other hours counts too.
"""

import shutil
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from synthetic_year import synthetic_scenario

from gridbid.formulations.models.situation import last_bids
from gridbid.formulations.planning.prepared import prepared
from gridbid.formulations.planning.scaling import typical_sizes
from gridbid.solvers import IpoptExecutable, SolveError, Spsa
from gridbid.studies import load_scenario, run
from gridbid.studies.loop.days import Loop

# The program itself: the launcher that pip puts on the PATH would start Python for every solve.
POUNCE = Path(find_spec("pounce").origin).with_name("bin")
PROGRAM = shutil.which("ipopt") or shutil.which("pounce", path=POUNCE)
EXECUTABLE = IpoptExecutable(PROGRAM)


def rebuilt(problem):
    model = problem.model()
    try:
        EXECUTABLE.solve(model)
    except SolveError:
        return np.full(last_bids(problem).shape, np.nan)
    return prepared(model).solution(problem)[0]


def hourly(solve):
    def each_hour(problem):
        chains = [problem.of_periods(np.array([t])) for t in range(len(problem.outlook.times))]
        return np.concatenate([solve(chain) for chain in chains], axis=-1)

    return each_hour


def lbfgs(loss, slopes, *known):
    """On the logarithms of the slopes."""
    bounds, options = [np.log([1e-5, 1e5])] * len(slopes), {"ftol": 1e-13}
    found = minimize(loss, np.log(slopes), known, "L-BFGS-B", bounds=bounds, options=options)
    return np.exp(found.x)


def scipy_on_the_simulation(chain):
    def loss(logarithms):
        return -chain.profit(np.exp(logarithms)[:, None]).sum() / typical_sizes(chain).profit

    return lbfgs(loss, last_bids(chain).ravel())[:, None, None]


def scipy_by_hand(problem):
    """The profit in plain floats, for one planning unit and one-step rivals with no limits."""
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
        return -total / typical_sizes(problem).profit

    bids = []
    for t, start in enumerate(last_bids(problem)[:, 0].T):
        data = [(float(r.intercept[t]), float(r.slope[t]), r.wind[:, t].tolist()) for r in rounds]
        bids.append(lbfgs(loss, start, data, problem.opening[:, t].tolist()))
    return np.transpose(bids)[:, None]


def thesis_spsa(problem):
    return problem.solve(Spsa(iterations=10_000)).schedule


OTHERS = [
    (f"rebuilt each hour, {Path(PROGRAM).name}", hourly(rebuilt), 36, 300),
    (f"rebuilt each day, {Path(PROGRAM).name}", rebuilt, 36, 10),
    ("SciPy each hour, on the same problem", hourly(scipy_on_the_simulation), 36, 10),
    ("SciPy each hour, on hand-written floats", scipy_by_hand, 36, 10),
    ("SPSA, 10,000 iterations", thesis_spsa, 2, 200),
]


def shortfall(plan, bids):
    """Of each hour's profit over the horizon, as a share of the plan's."""
    ours, theirs = (plan.problem.profit(each).sum(axis=0) for each in (plan.schedule, bids))
    return (ours - theirs) / np.abs(ours)


def main():
    scenario = load_scenario(sys.argv[1]) if len(sys.argv) > 1 else synthetic_scenario()
    started = time.perf_counter()
    solves = run(scenario).solves
    ours, inside = time.perf_counter() - started, solves["seconds"].sum()
    print(f"gridbid: {len(solves)} days in {ours:.2f} s, {inside:.2f} s of it inside IPOPT")
    print(f"whole loop / inside IPOPT: {ours / inside:.2f} (aim: 1.3)")

    loop = Loop(scenario)
    plans = [plan for day in loop.calendar.days for plan in loop.play(day)]
    for name, solve, count, target in OTHERS:
        sample = [plans[int((n + 0.5) * len(plans) / count)] for n in range(count)]
        started = time.perf_counter()
        bids = [solve(plan.problem) for plan in sample]
        year = (time.perf_counter() - started) * len(plans) / count
        gaps = np.concatenate(list(map(shortfall, sample, bids)))
        print(
            f"{name}: {year:,.0f} s, {year / ours:,.1f} times ours (target {target}). Of "
            f"{len(gaps)} hours, {(abs(gaps) <= 1e-6).sum()} equal, {(gaps > 1e-6).sum()} worse, "
            f"{(gaps < -1e-6).sum()} better, {np.isnan(gaps).sum()} failed",
            flush=True,
        )


if __name__ == "__main__":
    main()
