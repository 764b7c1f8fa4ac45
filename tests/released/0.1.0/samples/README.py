from gridbid.data import Demand, Market, Producer
from gridbid.strategies import MultiStep, OneStep
from gridbid.studies import Scenario, run

plants = [Producer(name=name, linear_cost=10, quadratic_cost=0.004) for name in "AB"]
market = Market(demand=Demand(intercept=100, slope=0.01), producers=plants)
strategies = {"A": MultiStep(horizon=3), "B": OneStep()}  # A plans ahead, and B only reacts
results = run(Scenario(market=market, competition="cournot", strategies=strategies))
print(results.table.groupby("producer")[["output", "price", "profit"]].mean())
