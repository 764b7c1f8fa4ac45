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


def random_fleet(seed, *, fringe=True, cap=400.0):
    """A day of plants with constant or stepped costs. X, Y and Z are the strategic firms."""
    rng = np.random.default_rng(seed)

    def hourly(low, high):
        return pd.Series(rng.uniform(low, high, 24), HOURS)

    plants = []
    for n in range(12):
        size, owner = rng.uniform(40, 200), ["X", "Y", "Z", "small" if fringe else "Z"][n % 4]
        plant = {"name": f"P{n}", "owner": owner, "linear_cost": rng.uniform(-5, 90)}
        options = [
            {"steps": [(size / 2, 0), (size, rng.uniform(1, 20))]},
            {"quadratic_cost": rng.uniform(0.01, 0.1)},
            {"min_output": size / 10},
            {"wind": hourly(0, 150), "curtail": bool(rng.random() < 0.7)},
            {"contract": hourly(0, 120), "contract_price": 40.0},
        ]
        for option in options:
            plant |= option if rng.random() < 0.2 else {}
        plants.append(Producer(max_output=hourly(size / 2, size), **plant))
    line = {"intercept": hourly(30, 600), "slope": 0.4}
    demand = [line, line | {"fixed": hourly(100, 500)}, {"fixed": hourly(200, 1100)}][seed % 3]
    limits = {"price_cap": cap, "price_floor": -30}
    return Market(demand=Demand(**demand), producers=plants, strategic=list("XYZ"), **limits)


def split_and_shuffled(market, seed):
    """The same market, with each plant entered as one to three unequal parts, in another order."""
    rng, parts = np.random.default_rng(seed), []
    for plant in market.producers:
        for n, part in enumerate(rng.dirichlet(np.full(rng.integers(1, 4), 3.0))):
            sizes = "fixed_cost", "min_output", "max_output", "wind", "contract"
            given = {key: getattr(plant, key) for key in sizes}
            scaled = {key: value * part for key, value in given.items() if value is not None}
            scaled["quadratic_cost"] = plant.quadratic_cost / part
            scaled["steps"] = [(end * part, price) for end, price in plant.steps]
            parts.append(plant.replace(name=f"{plant.name}.{n}", owner=plant.firm, **scaled))
    return market.replace(producers=[parts[n] for n in rng.permutation(len(parts))])
