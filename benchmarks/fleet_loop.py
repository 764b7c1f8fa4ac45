"""The closed loop on a fleet: its time and memory, and how its time grows with the units.

python benchmarks/fleet_loop.py              the synthetic fleet, and one of ten times its units
python benchmarks/fleet_loop.py SCENARIO     a scenario of your own, with every firm planning
python benchmarks/fleet_loop.py SCENARIO START   four weeks of it: what the strategies come to
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np

from gridbid.formulations import equilibrium
from gridbid.strategies import MultiStep
from gridbid.studies import Scenario, load_scenario, run

SYNTHETIC = Path(__file__).parents[1] / "examples" / "fleet" / "fleet.toml"
COMPETITIONS = ("cournot", "supply-function")


def with_more_units(scenario: Scenario, times: int) -> Scenario:
    """Each fuelled unit as several smaller ones, whose costs differ a little."""
    random, units = np.random.default_rng(0), []
    for unit in scenario.market.producers:
        if unit.fuel is None:
            units.append(unit)
            continue
        sizes = {
            key: getattr(unit, key) / times for key in ("max_output", "min_load", "start_cost")
        }
        for n in range(times):
            cost = unit.linear_cost + random.uniform(0, 2)
            units.append(
                unit.replace(name=f"{unit.name} {n}", linear_cost=cost, availability=None, **sizes)
            )
    return scenario.replace(market=scenario.market.replace(producers=units))


def seconds(scenario: Scenario, competition: str) -> float:
    """Of CPU, for a run from scratch in which every strategic firm plans three days ahead."""
    market = scenario.market.replace()  # so that no earlier run's dispatch is kept
    planners = dict.fromkeys(market.timeline.actual.strategic_firms, MultiStep())
    played = scenario.replace(market=market, competition=competition, strategies=planners)
    started = time.process_time()
    summary = run(played).summary
    spent = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{competition}, {len(market.producers):,} units, {summary['days']} days: {spent:.1f} s, "
        f"{peak:,.0f} MB at most so far, mean price {summary['mean_price']:.2f}"
    )
    return spent


def outcomes(scenario: Scenario) -> None:
    """One-step firms beside the static outcome, and what each gains if it alone plans."""
    reacting = run(scenario)
    means = [
        equilibrium(scenario.market, concept)
        .periods.set_index("time")["price"][reacting.periods["time"]]
        .mean()
        for concept in ("competitive", scenario.competition)
    ]
    print(
        f"{scenario.competition}: competitive {means[0]:.2f}, static {means[1]:.2f}, "
        f"one-step {reacting.summary['mean_price']:.2f}"
    )
    for firm in scenario.market.timeline.actual.strategic_firms:
        planning = run(scenario.replace(strategies={firm: MultiStep()}))
        before, after = (r.summary["firms"][firm]["daily_profit"] for r in (reacting, planning))
        print(f"  {firm} gains {after / before - 1:+.1%} by planning")


def main() -> None:
    if len(sys.argv) > 2:
        scenario = load_scenario(sys.argv[1])
        market = scenario.market.replace(start=sys.argv[2], end=None, days=28)
        for competition in COMPETITIONS:
            outcomes(scenario.replace(market=market, competition=competition, strategies={}))
        return
    if len(sys.argv) > 1:
        scenario = load_scenario(sys.argv[1])
        for competition in COMPETITIONS:
            seconds(scenario, competition)
        print("target for a German year: 120 s and 1,000 MB")
        return
    small, large = (with_more_units(load_scenario(SYNTHETIC), times) for times in (1, 10))
    for competition in COMPETITIONS:
        print("to compile the models:", end=" ")
        seconds(small, competition)
        ratio = 1 / seconds(small, competition) * seconds(large, competition)
        print(f"ten times the units take {ratio:.1f} times as long (target: about 10)")


if __name__ == "__main__":
    main()
