"""A firm's bid and backtest at an exchange.

    python benchmarks/exchange.py               # synthetic: ten plants' bid, a battery's month
    python benchmarks/exchange.py --year        # the battery's whole year in place of the month
    python benchmarks/exchange.py SCENARIO...   # the backtests of these scenarios

Times are of the processor, after the imports.
"""

import sys
import time

import numpy as np
import pandas as pd
from scaling import peak_megabytes

from gridbid.data import Market
from gridbid.studies import Scenario, backtest, load_scenario, next_bid

HISTORY = 30  # days


def synthetic_firm(days, **plants):
    times = pd.date_range("2024-01-01", periods=24 * (HISTORY + days), freq="h", tz="UTC")
    random = np.random.default_rng(0)
    level = random.normal(0, 12, HISTORY + days).repeat(24)
    shape = -25 * np.cos(2 * np.pi * (times.hour.to_numpy() - 3) / 24)
    price = pd.Series(60 + level + shape + random.normal(0, 6, len(times)), times)
    exchange = {"price": price, "imbalance_cost": 30}
    start = times[24 * HISTORY].date()
    return Scenario(market=Market(exchange=exchange, start=start, **plants))


def unit(n):
    size = 100 + 40 * n
    limits = {
        "max_output": size,
        "min_load": 0.4 * size,
        "min_up": 1 + n % 5,
        "min_down": 1 + n % 3,
    }
    costs = {"linear_cost": 40 + 5 * n, "start_cost_per_mw": 40}
    return (
        {"name": f"Unit {n}", "owner": "Us", "ramp": 0.5 * size if n % 2 else None} | limits | costs
    )


def timed(name, study, scenario):
    started = time.process_time()
    summary = study(scenario).summary
    print(f"{name}: {time.process_time() - started:.1f} s, {peak_megabytes():.0f} MB so far")
    for strategy, row in summary.get("strategies", {}).items():
        print(f"  {strategy}: {row['share_of_foresight']:.1%} of foresight")
    if "gap" in summary:
        print(f"  expected profit {summary['expected_profit']:,.0f}, gap {summary['gap']:,.0f}")


if __name__ == "__main__":
    files = [name for name in sys.argv[1:] if name != "--year"]
    for file in files:
        timed(file, backtest, load_scenario(file))
    if not files:
        store = {"name": "Battery", "owner": "Us", "power": 100, "energy": 200}
        store |= {"charge_efficiency": 0.92, "discharge_efficiency": 0.92}
        fleet = synthetic_firm(1, producers=[unit(n) for n in range(9)], storage=[store])
        timed("a bid for ten plants", next_bid, fleet)
        days = 365 if "--year" in sys.argv else 30
        timed(f"a battery's {days} days", backtest, synthetic_firm(days, storage=[store]))
