from dataclasses import replace

from gridbid.formulations import Risk, StochasticProblem, Uncertainty
from gridbid.studies import load_scenario

problem = load_scenario("examples/duopoly.toml").problem("North", "2024-01-03")
errors = Uncertainty(scenarios=40, demand_error=0.06)
neutral = StochasticProblem(problem=problem, scenarios=errors.sample(problem.outlook, seed=1))
averse = replace(neutral, risk=Risk(objective="cvar", aversion=0.8))

fresh = replace(neutral, scenarios=errors.sample(problem.outlook, seed=2))
for planner in neutral, averse:
    profits = fresh.profits(planner.solve().bids)
    print(f"mean {profits.mean():,.0f}, worst tenth {profits.nsmallest(4).mean():,.0f}")
