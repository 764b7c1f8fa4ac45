from gridbid.data import Demand, Market, Producer
from gridbid.studies import Scenario, run

for curtail in False, True:
    windy = Producer(name="A", linear_cost=10, quadratic_cost=0.004, wind=1200, curtail=curtail)
    market = Market(demand=Demand(intercept=100, slope=0.1), producers=[windy], days=2)
    results = run(Scenario(market=market, competition="supply-function"))
    print(results.table[["price", "curtailed"]].iloc[0].tolist())  # [-20, 0], then [0, 200]
