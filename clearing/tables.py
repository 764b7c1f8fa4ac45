"""Results as pandas tables, and those tables as plain values."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd


def period_table(values: np.ndarray, periods: pd.Index, names: Sequence[str]) -> pd.DataFrame:
    """Periods by names. What is zero but for a solver's rounding is shown as zero."""
    return pd.DataFrame(np.where(abs(values) < 1e-7, 0.0, values.round(10)), periods, list(names))


def as_lists(table: pd.DataFrame) -> dict[str, list[float | None]]:
    """Each column as a list, with None for what JSON has no number for."""
    return {
        name: [value if math.isfinite(value) else None for value in column]
        for name, column in zip(table, table.to_numpy(float).T.tolist(), strict=True)
    }


def labels(periods: pd.Index) -> list[int | str]:
    return [
        period.isoformat() if isinstance(period, pd.Timestamp) else _plain(period)
        for period in periods.tolist()
    ]


def _plain(period: object) -> int | str:
    return period if isinstance(period, int) else str(period)
