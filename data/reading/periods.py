"""The periods of a series: how long each lasts, where the gaps are, and how two line up."""

from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError, located
from . import limits

# Times and lengths in this package are whole seconds; times count from 1970.
MINUTE, HOUR, DAY = 60, 3600, 86400
Fill = Literal["interpolate", "previous", "zero"]


def align(series: pd.Series, index: pd.DatetimeIndex, name: str) -> np.ndarray:
    """The mean of `series` over each period of `index`, a regular index of period starts.

    So finer data is averaged and coarser data repeated. A gap or a stretch without data inside
    `index` is an `InputError` that begins with `name`.
    """
    with located(_named(series, name)):
        edges, values = _steps(series)
        end = _seconds(index)[-1] + _step(index)
        if edges[-1] - edges[-2] >= DAY and end == edges[-1] + HOUR:
            edges[-1] = end  # the clocks went back during the last day or month
        _check_cover(edges, values, _seconds(index)[0], end)
    return _means(edges, values, index)


def where_known(series: "float | pd.Series", index: pd.DatetimeIndex, name: str) -> np.ndarray:
    """As `align`, but with NaN for a period that is not wholly covered. A number covers all."""
    if not isinstance(series, pd.Series):
        return np.full(len(index), series)
    with located(_named(series, name)):
        return _means(*_steps(series), index)


def span(series: pd.Series) -> tuple[pd.Timestamp, pd.Timestamp, pd.Timedelta]:
    """The start of the first period with a value, the end of the last, and the finest length."""
    with located(series.attrs.get("source", "series")):
        edges, values = _steps(series)
    known = np.flatnonzero(~np.isnan(values))
    start, end = utc_index(edges[[known[0], known[-1] + 1]])
    return start, end, pd.Timedelta(seconds=int(_whole_days(np.diff(edges)[known].min())))


def complete(
    starts: np.ndarray, values: np.ndarray, stated: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The n + 1 edges and n values of periods that follow each other, missing ones as NaN.

    `starts` is sorted and unique. `stated` has the lengths that a file gives, and 0 elsewhere.
    """
    if by_month := _by_month(starts, values):
        return by_month
    lengths = period_lengths(starts)
    if stated is not None:
        lengths = np.where(stated > 0, stated, lengths)
    steps = np.append(np.diff(starts), lengths[-1])
    # Days and months vary in length, so a somewhat longer one hides no gap.
    counts = np.where(lengths >= DAY, np.round(steps / lengths), np.ceil(steps / lengths))
    counts = counts.clip(min=1).astype(np.int64)
    if counts.sum() > limits.MAX_ROWS:
        row = counts[:-1].argmax()
        raise InputError(
            f"spans more than the limit of {limits.MAX_ROWS:,} periods; its longest gap is "
            + listed([(starts[row], starts[row + 1])])
        )
    rows = np.repeat(np.arange(len(starts)), counts)
    later = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    edges = np.append(starts[rows] + later * lengths[rows], starts[-1] + lengths[-1])
    return edges, np.where(later == 0, values[rows], np.nan)


def _by_month(starts: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """As `complete`, if each start is midnight on the first of a month, in some time zone."""
    if len(starts) < 2 or np.diff(starts).min() < 27 * DAY:
        return None
    months = (starts + DAY).astype("datetime64[s]").astype("datetime64[M]")
    offsets = starts - months.astype("datetime64[s]").astype(np.int64)
    if np.abs(offsets).max() > 14 * HOUR:
        return None
    step = np.timedelta64(months_apart(months.astype(np.int64)), "M")
    every = np.arange(months[0], months[-1] + 2 * step, step)
    rows = np.searchsorted(months, every, side="right") - 1
    edges = every.astype("datetime64[s]").astype(np.int64) + offsets[rows]
    return edges, np.where(months[rows] == every, values[rows], np.nan)[:-1]


def months_apart(months: np.ndarray) -> int:
    """The length of periods that start in these months: a year, a half, a quarter or a month."""
    return int(np.gcd.reduce([12, *np.diff(np.unique(months))]))


def period_lengths(starts: np.ndarray) -> np.ndarray:
    """The resolution at each of the sorted, unique `starts`. A lone period lasts an hour.

    A step longer than the shortest means missing rows, unless it is a market's resolution (an
    hour or a part of one) that holds for a day, or for two hours at either end of the series.
    """
    steps = np.diff(starts)
    if not len(steps):
        return np.array([HOUR])
    run = np.append(0, np.cumsum(steps[1:] != steps[:-1]))
    lasts = np.bincount(run, weights=steps)[run]
    holds = lasts >= np.where((run == 0) | (run == run[-1]), 2 * HOUR, DAY)
    trusted = (steps == steps.min()) | (holds & (HOUR % steps == 0))
    lengths = pd.Series(np.append(np.where(trusted, steps, np.nan), np.nan)).ffill().bfill()
    return _whole_days(lengths.to_numpy(np.int64))


def each_once(times: np.ndarray) -> np.ndarray:
    """As `np.unique`, which is slow on large whole numbers."""
    return np.sort(pd.unique(times))


def off_the_grid(times: np.ndarray) -> np.ndarray:
    """Which times are among a few that lie between the starts of regular periods."""
    unique, nothing = each_once(times), np.full(len(times), False)
    steps = np.diff(unique)
    if len(steps) < 4:
        return nothing
    lengths, counts = np.unique(steps, return_counts=True)
    grid = lengths[counts.argmax()]
    if grid < 5 * MINUTE or HOUR % grid or counts.max() < 2:
        return nothing
    # A finer resolution shows as a step that comes three times running.
    running = steps[2:][(steps[2:] == steps[1:-1]) & (steps[2:] == steps[:-2])]
    grid = np.gcd.reduce([grid, *np.unique(running[running % (5 * MINUTE) == 0])])
    past = (unique - unique[:-1][steps == lengths[counts.argmax()]][0]) % grid
    known = pd.Index(unique)
    enclosed = (known - past).isin(known) & (known - past + grid).isin(known)
    extra = (past > 0) & (enclosed | (past % (5 * MINUTE) > 0))
    return np.isin(times, unique[extra]) if 3 * extra.sum() <= len(unique) else nothing


def filled(edges: np.ndarray, values: np.ndarray, fill: Fill) -> np.ndarray:
    """Fill the gaps between the first value and the last; the data is never extended."""
    known = np.flatnonzero(~np.isnan(values))
    inside = np.setdiff1d(np.arange(known[0], known[-1]), known)
    values = values.copy()
    if fill == "interpolate":
        values[inside] = np.interp(edges[inside], edges[known], values[known])
    elif fill == "previous":
        values[inside] = values[known[np.searchsorted(known, inside) - 1]]
    else:
        values[inside] = 0.0
    return values


def stretches(edges: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """A row of (start, end) for each unbroken run of chosen periods."""
    return edges[np.flatnonzero(np.diff(chosen, prepend=False, append=False))].reshape(-1, 2)


def listed(times: np.ndarray | list[tuple[int, int]], most: int = 8) -> str:
    shown = ", ".join(f"{start} to {end}" for start, end in iso(np.asarray(times)[:most]))
    return shown + (f" and {len(times) - most:,} more" if len(times) > most else "")


def iso(times: np.ndarray) -> np.ndarray:
    return np.datetime_as_string(times.astype("datetime64[s]"), timezone="UTC")


def utc_index(times: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.astype("datetime64[s]"), tz="UTC", name="time").as_unit("us")


def _seconds(index: pd.DatetimeIndex) -> np.ndarray:
    return index.as_unit("s").asi8


def _step(index: pd.DatetimeIndex) -> int:
    if len(index) > 1:
        return int((index[1] - index[0]).total_seconds())
    return int((index[0] + index.freq - index[0]).total_seconds()) if index.freq else HOUR


def _whole_days(lengths: np.ndarray) -> np.ndarray:
    return np.where(lengths >= DAY - HOUR, np.round(lengths / DAY).astype(np.int64) * DAY, lengths)


def _named(series: pd.Series, name: str) -> str:
    return f"{name} ({series.attrs['source']})" if "source" in series.attrs else name


def _steps(series: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Check anyone's series, and give its edges and values."""
    index = series.index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError("needs an index of times (a DatetimeIndex) with none missing")
    if index.tz is None:
        raise InputError("its times have no time zone; give them one with tz_localize")
    if (repeated := index.as_unit("s").duplicated()).any():
        raise InputError(f"has more than one value for {index[repeated][0]}")
    series = series.sort_index()
    try:
        values = series.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("its values should be numbers") from None
    if np.isinf(values).any():
        raise InputError(f"is infinite at {series.index[np.isinf(values)][0]}")
    if np.isnan(values).all():
        raise InputError("has no values")
    stated = np.array([_step(series.index)]) if len(series) == 1 else None
    return complete(_seconds(series.index), values, stated)


def _means(edges: np.ndarray, values: np.ndarray, index: pd.DatetimeIndex) -> np.ndarray:
    starts, step = _seconds(index), _step(index)
    end = starts[-1] + step
    if np.array_equal(edges, np.append(starts, end)):
        return values.copy()
    cuts = np.union1d(np.append(starts, end), edges[(edges > starts[0]) & (edges < end)])
    pieces = np.r_[np.nan, values, np.nan][np.searchsorted(edges, cuts[:-1], side="right")]
    return np.add.reduceat(pieces * (np.diff(cuts) / step), np.searchsorted(cuts, starts))


def _check_cover(edges: np.ndarray, values: np.ndarray, start: int, end: int) -> None:
    covered = stretches(edges, ~np.isnan(values))
    first, last = covered[0, 0], covered[-1, 1]
    outside = [(a, b) for a, b in [(start, min(first, end)), (max(last, start), end)] if a < b]
    gaps = covered.ravel()[1:-1].reshape(-1, 2).clip(start, end)
    gaps = gaps[gaps[:, 0] < gaps[:, 1]]
    causes = []
    if outside:
        causes.append(
            f"covers {listed([(first, last)])}, so not {listed(outside)}; give more data or a "
            "later start or earlier end (`fill` only fills gaps between values)"
        )
    if len(gaps):
        causes.append(
            f"has no value for {listed(gaps)}; to fill gaps, give its file "
            'fill = "interpolate", "previous" or "zero"'
        )
    advice = ""
    if _whole_days(np.diff(edges).min()) == DAY and (gaps[:, 1] - gaps[:, 0] < 7 * DAY).all():
        rows = " and rows from the last such day before the start to the first after the end"
        advice = f'. A price of trading days needs fill = "previous"{rows * bool(outside)}'
    if causes:
        raise InputError("; it also ".join(causes) + advice)
