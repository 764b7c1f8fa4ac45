"""Arrays by member and period, as one table."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd


def long_table(
    times: pd.Index, key: str, members: Sequence[str], values: Mapping[str, np.ndarray | None]
) -> pd.DataFrame:
    """A row for each time and member, from arrays shaped (member, period). None is left out."""
    labels = pd.Index(members).take(np.tile(np.arange(len(members)), len(times)))
    columns = {name: array.T.ravel() for name, array in values.items() if array is not None}
    return pd.DataFrame({"time": times.repeat(len(members)), key: labels, **columns}, copy=False)
