from gridbid.formulations import equilibrium
from gridbid.studies import load_scenario

market = load_scenario("examples/oligopoly.toml").market
result = equilibrium(market, "consistent-conjectures")
print(result.summary["price"], result.summary["largest_gain"])
print(equilibrium(market, "conjectures", conjectures=-0.5).periods)

from gridbid.formulations import equilibrium_model

model = equilibrium_model(market, "cournot")
model.add("coal quota", model.thermal[0].sum() <= 30_000)
print(model.solve().summary["producers"]["Coal"])
