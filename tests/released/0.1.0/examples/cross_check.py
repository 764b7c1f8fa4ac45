"""Solve one day's problem with every solver, and see which of them apply."""

from pathlib import Path

from gridbid.formulations import cross_check
from gridbid.studies import load_scenario

scenario = load_scenario(Path(__file__).with_name("duopoly.toml"))
for competition in "cournot", "supply-function":
    problem = scenario.replace(competition=competition).problem("North", "2024-01-03")
    print(competition, cross_check(problem).drop(columns="bids").to_string(), sep="\n")
