"""What a ramp limit costs a planner when demand has a sharp evening peak. The data is synthetic."""

import pandas as pd

from gridbid.data import Demand, Market, Producer
from gridbid.strategies import MultiStep
from gridbid.studies import Scenario, run

times = pd.date_range("2024-01-01", periods=24 * 5, freq="h", tz="UTC")
demand = Demand(intercept=pd.Series(80.0 + 40 * times.hour.isin([17, 18, 19]), times), slope=0.01)
rival = Producer(name="Rival", linear_cost=12, quadratic_cost=0.005)

for ramp in None, 600, 200:
    planner = Producer(name="Planner", linear_cost=10, quadratic_cost=0.004, ramp=ramp)
    market = Market(demand=demand, producers=[planner, rival])
    results = run(
        Scenario(market=market, competition="cournot", strategies={"Planner": MultiStep()})
    )
    profit = results.summary["producers"]["Planner"]["daily_profit"]
    print(f"ramp {ramp}: daily profit {profit:,.0f}, {len(results.binding)} binding limits")

print(results.binding.nlargest(3, "shadow_price"))
