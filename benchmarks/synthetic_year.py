"""A synthetic market of about Finland's size, for the benchmarks to share."""

import numpy as np
import pandas as pd

from gridbid.data import Demand, Market, Producer, SyntheticWind
from gridbid.strategies import MultiStep, OneStep
from gridbid.studies import Scenario


def synthetic_scenario(days=365, producers=3, **planner):
    """Supply functions: one planner with wind, against one-step rivals."""
    times = pd.date_range("2023-01-02", periods=24 * days, freq="h", tz="UTC")
    hours, random = np.arange(len(times)), np.random.default_rng(0)
    shape = 0.12 * np.cos(2 * np.pi * hours / 8760) - 0.08 * np.cos(2 * np.pi * hours / 24)
    load = 9500 * (1 + shape + 0.02 * random.standard_normal(len(times)))
    price = 50 * (1 + 2 * shape) * random.lognormal(0, 0.2, len(times))
    share = producers / 3
    plants = [
        Producer(
            name=f"P{i}",
            linear_cost=10 + 2 * (i % 3),
            quadratic_cost=share * (0.004 + 0.001 * (i % 3)),
            wind=None if i else SyntheticWind(mean=450 / share, forecast_skill=()),
        )
        for i in range(producers)
    ]
    demand = Demand(price=pd.Series(price, times), load=pd.Series(load, times), responsiveness=100)
    common = {"speed": 2e-10 * share**2, "first_bid": 0.008 * share}
    strategies = {plant.name: OneStep(**common) for plant in plants}
    return Scenario(
        market=Market(demand=demand, producers=plants),
        competition="supply-function",
        strategies=strategies | {"P0": MultiStep(**common, **planner)},
    )
