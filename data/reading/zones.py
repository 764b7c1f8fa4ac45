"""Time zones: what a file says of its own, and local clocks in UTC."""

import datetime as dt
import re
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ..errors import InputError
from .names import plain

CENTRAL_EUROPE = ZoneInfo("Europe/Brussels")
# The abbreviations for winter and summer. Publishers use the first for the whole year, too.
_REGIONS = {
    ("CET", "CEST"): CENTRAL_EUROPE,
    ("MEZ", "MESZ"): CENTRAL_EUROPE,
    ("EET", "EEST"): ZoneInfo("Europe/Helsinki"),
    ("WET", "WEST"): ZoneInfo("Europe/Lisbon"),
}
# The same, and then the name for both. Here the first means winter's offset, at least by rights.
_OVERSEAS = {
    ("EST", "EDT", "EPT"): ZoneInfo("America/New_York"),
    ("CST", "CDT", "CPT"): ZoneInfo("America/Chicago"),
    ("MST", "MDT", "MPT"): ZoneInfo("America/Denver"),
    ("PST", "PDT", "PPT"): ZoneInfo("America/Los_Angeles"),
    ("AEST", "AEDT", "AET"): ZoneInfo("Australia/Sydney"),
}
_ALSO_IN_CHINA = "CST"
_FIXED = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WEST": 1, "CEST": 2, "MESZ": 2, "EEST": 3}
_FIXED |= {"EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "AEDT": 11, "JST": 9}
_OFFSET = r"([-+])(\d\d?)(?::?([0-5]\d))?"
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[A-Z_]+"


def fixed_zone(hours: int) -> dt.timezone:
    return dt.timezone(dt.timedelta(hours=hours))


def without_summer(zone: dt.tzinfo) -> dt.timezone:
    return dt.timezone(standard_offset(zone))


def zone_named(name: str) -> dt.tzinfo | None:
    """The zone of a name like "Europe/Oslo", "CET/CEST", "UTC" or "UTC+1", in any letter case."""
    upper = name.strip().removesuffix(".").upper()
    if upper in _FIXED:
        return fixed_zone(_FIXED[upper])
    if (match := re.fullmatch(rf"(?:UTC|GMT)? ?{_OFFSET}", upper)) and int(match[2]) <= 14:
        offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return dt.timezone(offset if match[1] == "+" else -offset)
    for (winter, summer), zone in _REGIONS.items():
        if upper in (winter, f"{winter}/{summer}"):
            return zone
    for (winter, summer, both), zone in _OVERSEAS.items():
        if upper in (both, f"{winter}/{summer}"):
            return zone
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        keys = available_timezones() if "/" in name else ()
        return next((ZoneInfo(key) for key in keys if key.upper() == upper), None)


def checked_zone(name: str) -> dt.tzinfo:
    if zone := zone_named(name):
        return zone
    raise InputError(f"unknown time zone {name!r}; use one like 'Europe/Berlin', 'UTC' or 'UTC+1'")


def zone_in(text: str) -> dt.tzinfo | None:
    """The zone that a header or title mentions, as in "MTU (CET/CEST)" or "HourUTC"."""
    words = re.sub(r"(hour|time|stamp|date|\bgmt|\butc)", r"\1 ", plain(text)).split()
    if place := re.search(_PLACE, text, re.IGNORECASE):
        return zone_named(place[0])
    for (winter, summer), zone in _REGIONS.items():
        mentioned = {winter.lower(), summer.lower()} & set(words)
        # "Wet" and "west" are ordinary words too.
        if mentioned and (winter != "WET" or re.search(r"\bWET\b|(?i:wet[/_]west)", text)):
            return zone
    for (_, summer, both), zone in _OVERSEAS.items():
        if _mentions(text, f"{both}|{summer}"):
            return zone
    if _mentions(text, "JST"):
        return fixed_zone(_FIXED["JST"])
    if offset := re.search(rf"(?:UTC|GMT) ?{_OFFSET}(?!\d)", text, re.IGNORECASE):
        return zone_named(offset[0])
    if "bst" in words:
        return ZoneInfo("Europe/London")
    if "utc" in words or "gmt" in words:
        return dt.UTC
    return ZoneInfo("Europe/Copenhagen") if words[-1:] == ["dk"] else None  # Energinet's "HourDK"


def standard_time_in(text: str) -> dt.tzinfo | None:
    """The region whose standard time a header or title mentions, as in "Time (EST)"."""
    named = (zone for (winter, *_), zone in _OVERSEAS.items() if _mentions(text, winter))
    return None if _mentions(text, _ALSO_IN_CHINA) else next(named, None)


def _mentions(text: str, abbreviations: str) -> bool:
    """In capitals, or at the end of a name like "time_est"."""
    return bool(re.search(rf"\b({abbreviations})\b|_(?i:{abbreviations})\b", text))


def label_zones(labels: set[str], zone_is_chosen: bool) -> dict[str, dt.tzinfo | None]:
    """The zone of each label on a column's stamps. Next to "CEST", "CET" means winter alone.

    So does "EST" by itself, unless the user has chosen a zone.
    """
    zones = {label: zone_named(label) for label in labels}
    for names, zone in [*_REGIONS.items(), *_OVERSEAS.items()]:
        winter, summer, *_ = names
        by_itself = names in _OVERSEAS and winter != _ALSO_IN_CHINA and not zone_is_chosen
        if by_itself or summer in map(str.upper, labels):
            zones |= {label: without_summer(zone) for label in labels if label.upper() == winter}
    return zones


def standard_offset(zone: dt.tzinfo) -> dt.timedelta:
    return min(
        dt.datetime(2021, month, 1, tzinfo=zone).utcoffset() or dt.timedelta() for month in (1, 7)
    )


def described(zone: dt.tzinfo) -> str:
    return "CET/CEST" if zone is CENTRAL_EUROPE else str(zone)


def candidates(wall: np.ndarray, zone: dt.tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and later time in UTC that each local clock time can mean.

    They differ in the hour that autumn doubles, and are NaN in the hour that spring skips.
    """
    local = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    readings = []
    for summer in (True, False):
        times = local.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        readings.append(np.where(times.isna(), np.nan, times.asi8))
    return np.minimum(*readings), np.maximum(*readings)


def row_candidates(
    wall: np.ndarray, groups: list[tuple[dt.tzinfo, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """`candidates` where each zone holds for a mask of the rows."""
    early, late = np.empty(len(wall)), np.empty(len(wall))
    for zone, rows in groups:
        early[rows], late[rows] = candidates(wall[rows], zone)
    return early, late


def agree(wall: np.ndarray, zone: dt.tzinfo, other: dt.tzinfo) -> bool:
    return np.array_equal(candidates(wall, zone), candidates(wall, other), equal_nan=True)
