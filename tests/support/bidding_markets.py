"""Synthetic markets for tomorrow's bid, estimates and backtests."""

import numpy as np
import pandas as pd

from gridbid.data import Demand, History, Market, Producer
from gridbid.strategies import MultiStep, OneStep
from gridbid.studies import Scenario, run

ZONE = "Europe/Helsinki"
SPEEDS = {"cournot": 20.0, "supply-function": 1e-10}


def wavy(mean, spread, seed, days=21, start="2024-01-01", step="h"):
    """Noise around a daily cycle. A longer series begins like a shorter one."""
    first = pd.Timestamp(start, tz=ZONE)
    times = pd.date_range(first, first + pd.DateOffset(days=days), freq=step, inclusive="left")
    noise = np.random.default_rng(seed).uniform(-1, 1, len(times))
    return pd.Series(mean + spread * (noise + np.sin(times.hour / 4)) / 2, times)


def scenario(competition="cournot", *, demand=None, own=None, rival=None, plays=None, **market):
    """A against B and C, which are alike. `rival` changes B alone."""
    alike = {"linear_cost": 18, "quadratic_cost": 0.006}
    producers = [
        Producer(**{"name": "A", "linear_cost": 10, "quadratic_cost": 0.004, **(own or {})}),
        Producer(name="B", **alike | (rival or {})),
        Producer(name="C", **alike),
    ]
    demand = Demand(**(demand or {"intercept": wavy(160, 40, 0), "slope": 0.01}))
    strategies = dict.fromkeys("BC", OneStep(speed=SPEEDS[competition]))
    return Scenario(
        market=Market(demand=demand, producers=producers, **{"timezone": ZONE, **market}),
        competition=competition,
        strategies={"A": MultiStep(horizon=2), **strategies, **(plays or {})},
    )


def history_of(simulated, seen="A"):
    results = run(simulated)
    output = results.table.pivot(index="time", columns="producer", values="output")
    load = results.periods.set_index("time")["load"]
    return History(output={name: output[name] for name in seen}, load=load)
