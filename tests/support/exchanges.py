"""Small firms at an exchange with synthetic prices."""

import numpy as np
import pandas as pd

from gridbid.data import Market, OrderBook
from gridbid.studies import Scenario

ZONE = "Europe/Helsinki"
GAS = {"name": "Gas", "linear_cost": 50, "max_output": 100, "min_load": 40, "start_cost": 800}
STORE = {"name": "Store", "power": 20, "energy": 40, "charge_efficiency": 0.8}


def times(days, start="2024-05-01", freq="h"):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    return pd.date_range(start, end, freq=freq, tz=ZONE, inclusive="left")


def prices(days=10, seed=0, **when):
    index, random = times(days, **when), np.random.default_rng(seed)
    level = random.normal(0, 12, days)[pd.factorize(index.date)[0]]
    shape = -25 * np.cos(2 * np.pi * (index.hour.to_numpy() - 3) / 24)
    return pd.Series(50 + level + shape + random.normal(0, 8, len(index)), index).round(2)


def firm(producers=(), storage=(), market=None, **exchange):
    return Scenario(
        market=Market(
            exchange={"imbalance_cost": 15, "scenarios": 4} | exchange,
            producers=[{"owner": "Us"} | each for each in producers],
            storage=[{"owner": "Us"} | each for each in storage],
            **{"timezone": ZONE} | (market or {}),
        )
    )


def book(price, steps=12, width=15.0):
    """Rivals' steps of `width` MW and 4 a MWh, which clear near `price`."""
    ladder = 4.0 * np.arange(steps * 2) + 2
    offset = (price.to_numpy()[:, None] // 4 - steps) * 4
    sales = {"period": price.index.repeat(len(ladder)), "price": (ladder + offset).ravel()}
    demand = {"period": price.index, "price": 500.0, "volume": (steps + 0.5) * width}
    orders = [
        pd.DataFrame(sales).assign(side="sell", volume=width),
        pd.DataFrame(demand).assign(side="buy"),
    ]
    return OrderBook(orders=pd.concat(orders, ignore_index=True), price_rule="lowest")
