from gridbid.strategies import OneStep
from gridbid.studies import load_scenario, stability

scenario = load_scenario("examples/duopoly.toml")
hasty = scenario.replace(strategies={"North": OneStep(speed=80), "South": OneStep(speed=80)})
found = stability(hasty)
print(found.stable, found.spectral_radius, found.largest_stable_speed)  # False, 1.16, 74.07
