"""How the strategies of a backtest compare."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import t as student

from ....data.display.summary import Summary

_WORST_DAYS = 3
_CHANCE = 0.05


def scores(table: pd.DataFrame, hours: float) -> Summary:
    """`strategies`, and the `leads` of each real one over those that earned less."""
    dates = table["time"].dt.date
    daily = table.groupby([dates, "strategy"], sort=False)["profit"].sum().unstack(sort=False)
    ceiling = daily["foresight"].mean()
    strategies = {
        name: {
            "daily_profit": float(daily[name].mean()),
            "share_of_foresight": float(daily[name].mean() / ceiling) if ceiling > 0 else None,
            "worst_days": [
                {"date": str(date), "profit": profit}
                for date, profit in daily[name].nsmallest(_WORST_DAYS).items()
            ],
            "starts": int(rows["starts"].sum()),
            "cycles": float(rows["cycles"].sum()),
            "daily_imbalance": float(rows["imbalance"].abs().sum() * hours / len(daily)),
            "mean_price": float(rows["price"].mean()),
        }
        for name, rows in table.groupby("strategy", sort=False)
    }
    ranked = (
        daily.drop(columns="foresight").mean().sort_values(ascending=False, kind="stable").index
    )
    leads = [
        {"strategy": better, "over": worse, **lead((daily[better] - daily[worse]).to_numpy())}
        for better, worse in combinations(ranked, 2)
    ]
    return {"strategies": strategies, "leads": leads}


def lead(differences: np.ndarray) -> Summary:
    """A two-sided t-test of the mean daily difference.

    Neighbouring days are alike, so it is taken on the means of about sqrt(days) runs of days.
    """
    mean, p_value = float(differences.mean()), None
    if len(differences) >= 4:
        runs = np.array_split(differences, max(round(np.sqrt(len(differences))), 4))
        error = np.std([run.mean() for run in runs], ddof=1) / np.sqrt(len(runs))
        p_value = float(2 * student.sf(abs(mean) / (error + 1e-6), len(runs) - 1))
    significant = p_value is not None and p_value < _CHANCE
    return {"daily_lead": mean, "p_value": p_value, "more_than_chance": significant}
