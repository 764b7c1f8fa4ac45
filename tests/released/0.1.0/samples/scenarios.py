import pandas as pd

from gridbid.data import Demand, Market, Producer
from gridbid.strategies import MultiStep, OneStep
from gridbid.studies import Scenario, run

times = pd.date_range("2024-03-04", periods=24 * 5, freq="h", tz="Europe/Oslo")
market = Market(
    demand=Demand(intercept=pd.Series(80.0 + times.hour, times), slope=0.01),
    producers=[Producer(name=name, linear_cost=10, quadratic_cost=0.004) for name in "AB"],
    timezone="Europe/Oslo",
)
strategies = {"A": MultiStep(horizon=3), "B": OneStep(speed=25)}
scenario = Scenario(market=market, competition="cournot", strategies=strategies)
print(run(scenario).summary["mean_price"])
print(run(scenario.replace(competition="supply-function", strategies={})).table.head())
