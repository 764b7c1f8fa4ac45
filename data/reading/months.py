"""Rows for whole months, quarters or years, as fuel prices often have."""

import re
from itertools import pairwise

import numpy as np

from . import stamps
from .periods import months_apart

_LONG_WEEKEND = 4  # days
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTH = rf"(?P<month>0?[1-9]|1[0-2]|{stamps.MONTH_NAME})"
_QUARTER = r"Q(?P<quarter>[1-4])"
_NAMES_MONTHS = re.compile(r"month|monat|\bmes\b|yyyymm\b", re.IGNORECASE)
_LABELS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}(?:[-/ ]|[- ]?M){_MONTH}",
        rf"{_MONTH}[-/. ]{_YEAR}",
        rf"(?P<month>{stamps.MONTH_NAME})[- ](?P<year>\d\d)",
        rf"{_YEAR}[-/ ]?{_QUARTER}",
        rf"{_QUARTER}[-/ ]?{_YEAR}",
    )
]


def first_days(labels: np.ndarray, header: str) -> np.ndarray | None:
    """As dates in text, if each label is like "2024-03", "Mar 2024" or "2024-Q1".

    "202403" could be any number, so it counts only under a header that speaks of months.
    """
    if _NAMES_MONTHS.search(header) and re.fullmatch(r"\d{6}", labels[0]):
        labels = np.array([f"{label[:4]}-{label[4:]}" for label in labels], dtype=object)
    if not _first_day(labels[0]) or _count_days(labels):
        return None
    dates = np.array(list(map(_first_day, labels)), dtype=object)
    return dates if all(dates) else None


def _count_days(labels: np.ndarray) -> bool:
    """As "Jan-01" and "Jan-02" do, which are not the Januaries of two years."""
    months = [label[:3] for label in labels if not re.search(r"\d{4}", label)]
    return any(one == other for one, other in pairwise(months))


def _first_day(label: str) -> str:
    match = next(filter(None, (form.fullmatch(stamps.tidy(label)) for form in _LABELS)), None)
    if not match:
        return ""
    year, parts = match["year"], match.groupdict()
    month = str(3 * int(parts["quarter"]) - 2) if "quarter" in parts else parts["month"]
    return f"{year}-{month}-1" if month.isdecimal() else f"1 {month} {year}"


def are_mid_month(days: np.ndarray) -> bool:
    """Whether each of `days` (since 1970) is about the 15th, and the only one of its month."""
    dates = np.unique(days).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    is_near = np.abs((dates - months).astype(np.int64) - 14) <= _LONG_WEEKEND
    return is_near.all() and len(np.unique(months)) == len(dates) > 1


def opening_days(days: np.ndarray, are_ends: bool) -> np.ndarray | None:
    """If `days` (since 1970) close their months, quarters or weeks, the first day of each.

    The last trading day closes a month too. The first of the next month, and a day of each week,
    count only if they are known to be ends.
    """
    if len(distinct := np.unique(days)) < 2:
        return None
    later = (days + _LONG_WEEKEND).astype("datetime64[D]")
    months = later.astype("datetime64[M]")
    are_close = (later - months).astype(np.int64).max() < _LONG_WEEKEND + are_ends
    if are_close and len(np.unique(months)) == len(distinct):
        step = np.timedelta64(months_apart(months.astype(np.int64)), "M")
        return (months - step).astype("datetime64[D]").astype(np.int64)
    length = np.gcd.reduce(np.diff(distinct))
    return days + 1 - length if are_ends and length % 7 == 0 else None
