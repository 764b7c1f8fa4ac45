"""A daily emission cap, added to the planner's model. Its shadow price is money per tonne."""

from pathlib import Path

import pyomo.environ as pyo

from gridbid.strategies import MultiStep
from gridbid.studies import load_scenario, run


def emission_cap(model, outlook):
    tonnes_per_mw = 0.4 * outlook.rounds[0].hours
    model.emission_cap = pyo.Constraint(
        model.steps, rule=lambda m, s: tonnes_per_mw * sum(m.output[s, :]) <= 20_000
    )


scenario = load_scenario(Path(__file__).with_name("duopoly.toml"))
results = run(scenario.replace(strategies={"North": MultiStep(constraints=[emission_cap])}))
print(results.binding.query("index == '0'").head())
