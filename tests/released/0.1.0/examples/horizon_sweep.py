"""What looking further ahead earns a planner, over several draws of synthetic wind.

python examples/horizon_sweep.py [FOLDER]

With a folder, the runs are saved there with a report, and an interrupted sweep resumes.
"""

import sys
from pathlib import Path

import pandas as pd

from gridbid.studies import sweep

HORIZON, PROFIT = "producers.North.horizon", "producers.North.daily_profit"


def main(folder: str | None = None) -> pd.DataFrame:
    scenario = Path(__file__).with_name("duopoly.toml")
    result = sweep(scenario, {HORIZON: [1, 2, 3, 5], "seed": range(4)}, out=folder)
    # Each seed is the same weather for every horizon, so compare within a seed.
    profit = result.runs.pivot(index="seed", columns=HORIZON, values=PROFIT)
    gain = 100 * (profit.div(profit[1], axis=0) - 1)
    return gain.agg(["mean", "min", "max"]).T.add_suffix(" gain (%)")


if __name__ == "__main__":
    print(main(*sys.argv[1:]).round(2))
