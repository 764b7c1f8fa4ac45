"""Series that may cover only some of a market's periods: forecasts and observations."""

import numpy as np
import pandas as pd

from ..errors import located
from ..reading import align, span
from ..reading.periods import complete, utc_index


def where_known(series: "float | pd.Series", times: pd.DatetimeIndex, field: str) -> np.ndarray:
    """The mean over each period, or NaN where the series does not wholly cover it."""
    if not isinstance(series, pd.Series):
        return np.full(len(times), series)
    with located(field):
        start, end, _ = span(series)
    series = series.sort_index()
    edges, values = complete(series.index.as_unit("s").asi8, series.to_numpy())
    whole = pd.Series(values, utc_index(edges[:-1]))
    first, last = times.searchsorted(start), times.searchsorted(end - times.freq, side="right")
    means = np.full(len(times), np.nan)
    gaps = align(whole.isna().astype(float), times[first:last], field)
    means[first:last] = np.where(gaps, np.nan, align(whole.fillna(0.0), times[first:last], field))
    return means
