import pandas as pd

from gridbid.data import Demand, Market, Producer

times = pd.date_range("2024-01-01", periods=48, freq="h", tz="UTC")
observed = {"price": pd.Series(40.0, times), "load": pd.Series(8000.0, times)}
for assumption in {"responsiveness": 100}, {"elasticity": 0.5}, {"intercept": 120}:
    market = Market(demand=Demand(**observed, **assumption), producers=[Producer(name="A")])
    line = market.outlook("2024-01-01").rounds[0]
    print(line.intercept[0], line.slope[0])  # 120 and 0.01, each time
