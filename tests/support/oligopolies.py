"""Small made-up markets for the tests of equilibria and market power."""

import numpy as np
import pandas as pd

from gridbid.data import Demand, Market, Producer
from gridbid.data.grid import Network

HOURS = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC")


def pool(intercept, slope, *plants, days=1, **fields):
    """Each plant is a dictionary of a producer's fields. They are named A, B, ..."""
    producers = [Producer(name=chr(65 + n), **plant) for n, plant in enumerate(plants)]
    demand = Demand(intercept=intercept, slope=slope)
    return Market(demand=demand, producers=producers, days=days, day_types="single", **fields)


def random_pool(seed, *, flat_costs=True):
    """A day in which every field that does not couple periods is in play."""
    rng = np.random.default_rng(seed)

    def hourly(low, high):
        return pd.Series(rng.uniform(low, high, 24), HOURS)

    plants = []
    for _ in range(rng.integers(1, 7)):
        flat = flat_costs and rng.random() < 0.25
        plant = {
            "fixed_cost": 7.0,
            "linear_cost": rng.uniform(-5, 50),
            "quadratic_cost": 0.0 if flat else rng.uniform(0.005, 0.1),
        }
        options = [
            {"max_output": rng.uniform(100, 500)},
            {"min_output": rng.uniform(0, 90)},
            {"wind": hourly(0, 400), "curtail": bool(rng.random() < 0.6)},
            {"contract": hourly(-50, 300), "contract_price": 40.0},
            {"owner": f"Firm {rng.integers(2)}"},
        ]
        for option in options:
            plant |= option if rng.random() < 0.4 else {}
        plants.append(plant)
    return pool(hourly(5, 160), hourly(0.05, 0.15), *plants)


def wide(result, column):
    """A column of a result's table, shaped (producer, period)."""
    return result.table[column].to_numpy().reshape(-1, result.table["producer"].nunique()).T


def two_buses(capacity, *plants, kind="line", loads=None, days=1, **fields):
    """Buses N and S. By default each has the demand  price = 100 - load."""
    ends = {"from_bus": "N", "to_bus": "S"}
    branch = {"links": [ends | {"capacity": capacity}]}
    if kind == "line":
        branch = {"lines": [ends | {"reactance": 0.1, "rating": capacity}]}
    return Market(
        network=Network(buses=["N", "S"], **branch),
        loads=loads or [Demand(bus=bus, intercept=100, slope=1) for bus in "NS"],
        producers=[Producer(name=chr(65 + n), **plant) for n, plant in enumerate(plants)],
        days=days,
        day_types="single",
        **fields,
    )
