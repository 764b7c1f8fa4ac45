"""The day of each row, also where a date could have its day or its month first."""

import re

import numpy as np
import pandas as pd

from . import stamps
from .table import Table
from .time_columns import TimeText


def day_numbers(
    table: Table, text: TimeText, day_first: bool | None, usually_day_first: bool | None
) -> tuple[np.ndarray, list[str]]:
    """Days since 1970, and a note if the order had to be worked out."""
    codes, dates = pd.factorize(text.dates)
    readings = {
        order: np.array([stamps.day_number(date, order) for date in dates], dtype=float)
        for order in _orders(dates, day_first)
    }
    valid = {order: days for order, days in readings.items() if not np.isnan(days).any()}
    if not valid:
        days = min(readings.values(), key=lambda days: np.isnan(days).sum())
        cause = "is not a date" + " in the order that `day_first` gives" * (day_first is not None)
        raise table.error(int(np.isnan(days)[codes].argmax()), text.date_header, cause)
    first, *others = valid.values()
    differs = np.any([first != other for other in others], axis=0)
    if not np.any(differs):
        return first.astype(np.int64)[codes], []

    unbroken = [order for order, days in valid.items() if 0 < np.ptp(days) < len(days)]
    if len(unbroken) == 1 and len(set(text.clocks)) > 1:
        order, why = unbroken[0], "so that the days follow on"
    elif "dmy" in valid and "." in dates[differs][0]:
        order, why = "dmy", "as dates with dots are"
    elif usually_day_first is not None and (order := _orders(dates, usually_day_first)[0]) in valid:
        why = "as its publisher writes them"
    else:
        cause = "could have the day or the month first; set `day_first` to true or false"
        raise table.error(int(differs[codes].argmax()), text.date_header, cause)
    return valid[order].astype(np.int64)[codes], [f"dates read as {'-'.join(order)}, {why}"]


def _orders(dates: np.ndarray, day_first: bool | None) -> list[str]:
    if day_first is not None:
        return ["dmy" if day_first else "mdy"]
    return ["dmy", "mdy", *(["ymd"] if re.fullmatch(r"\d\d-\d\d-\d\d", dates[0]) else [])]
