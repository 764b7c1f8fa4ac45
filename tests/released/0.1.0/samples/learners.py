from gridbid.strategies import Conjectural
from gridbid.studies import load_scenario, run

scenario = load_scenario("examples/learners.toml")
optimist = {"North": Conjectural(demand_bias=5.0)}
results = run(scenario.replace(strategies=scenario.strategies | optimist, seed=2))
print(results.summary["producers"])
