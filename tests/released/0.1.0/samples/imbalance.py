from gridbid.data import Imbalance
from gridbid.studies import load_scenario, run

scenario = load_scenario("examples/duopoly.toml")
for pricing in "one-price", "two-price":
    market = scenario.market.replace(imbalance=Imbalance(pricing=pricing, premium=5, slope=0.02))
    results = run(scenario.replace(market=market))
    print(pricing, results.table.groupby("producer")[["imbalance", "profit"]].mean())
