"""Make `synthetic_market.csv`: four simulated weeks as producer A would have seen them.

A's two rivals have a speed of 20, a linear cost of 18 and a quadratic cost of 0.006, and miss
their rule by some 15 MW. The forecasts reach one day further than the rest.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from gridbid.data import Demand, Market, Producer, SyntheticWind
from gridbid.strategies import OneStep
from gridbid.studies import Scenario, run

ZONE = "Europe/Helsinki"


class Unsteady(OneStep):
    def bid(self, view):
        return super().bid(view) + view.random.normal(0, 15, len(view.times))


def synthetic_market() -> pd.DataFrame:
    times = pd.date_range("2025-01-06", "2025-02-11", freq="h", tz=ZONE, inclusive="left")
    random = np.random.default_rng(0)
    cold = random.normal(0, 5, len(times) // 24).cumsum().repeat(24)
    shape = -20 * np.cos(2 * np.pi * (times.hour - 3) / 24) - 15 * (times.day_of_week > 4)
    wind, wind_forecast, _ = SyntheticWind(mean=400).generate("A", len(times))
    own = Producer(
        name="A",
        linear_cost=10,
        quadratic_cost=0.004,
        wind=pd.Series(wind, times),
        wind_forecast=pd.Series(wind_forecast, times),
    )
    rivals = [Producer(name=name, linear_cost=18, quadratic_cost=0.006) for name in "BC"]
    demand = Demand(intercept=pd.Series(160 + shape + cold, times), slope=0.01)
    market = Market(demand=demand, producers=[own, *rivals], timezone=ZONE)
    strategies = dict.fromkeys("BC", Unsteady(speed=20))
    results = run(Scenario(market=market, competition="cournot", strategies=strategies))
    seen = results.periods.set_index("time")[["price", "load"]].assign(
        output=results.table.query("producer == 'A'").set_index("time")["output"], wind=own.wind
    )["2025-01-13":]
    forecasts = {
        "load forecast": seen["load"] + random.normal(0, 80, len(seen)),
        "wind forecast": own.wind_forecast,
    }
    return seen[:"2025-02-09"].reindex(seen.index).assign(**forecasts).round(2)


if __name__ == "__main__":
    synthetic_market().to_csv(Path(__file__).with_name("synthetic_market.csv"))
