"""The conventions that publishers follow but do not state, and the traits that give them away.

To support another publisher, add an entry here.
"""

import datetime as dt
import re
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from .numbers import DecimalMark
from .periods import HOUR, MINUTE
from .table import Table
from .zones import CENTRAL_EUROPE, fixed_zone


@dataclass(frozen=True)
class Publisher:
    """Used only for what neither the file nor the user says."""

    name: str = ""
    zone: dt.tzinfo | None = None
    day_first: bool | None = None
    decimal: DecimalMark | None = None
    time_columns: tuple[str, ...] = ()
    """The first of these that a file has tells the whole time."""
    ends_up_to: int = 0
    """Stamps mark the ends of periods that last at most so many seconds."""
    period: int = 0
    """Its length in seconds, for a file too short to show it. Periods are numbered from 1."""


def _headers(*names: str) -> str:
    """The trait of having all these headers, in any order, and with or without their spaces."""
    return "^" + "".join(f"(?=(.*;)?({name.replace(' ', '[ _]?')})(;|$))" for name in names)


_CHICAGO, _NEW_YORK = ZoneInfo("America/Chicago"), ZoneInfo("America/New_York")
_AEMO = Publisher(
    "AEMO",
    fixed_zone(10),
    day_first=True,
    time_columns=("INTERVAL_DATETIME", "DATETIME", "SETTLEMENTDATE"),
    ends_up_to=HOUR,
)
_ERCOT = Publisher("ERCOT", _CHICAGO, day_first=False)
_MISO = Publisher("MISO", fixed_zone(-5), day_first=False)
_NYISO = Publisher("NYISO", _NEW_YORK, day_first=False)
_SPP = Publisher("SPP", _CHICAGO, day_first=False, ends_up_to=HOUR)
_SMARD_UNIT = r".*\[(MWh?|(€|Euro)/MWh)\]"
_SMARD_GERMAN = rf"(Original|Berechnete )auflösung|^Datum;(Uhrzeit|Anfang;Ende);{_SMARD_UNIT}"
_SMARD_ENGLISH = rf"(Original|Calculated) resolution|^Date;(Time of day|Start;End);{_SMARD_UNIT}"

# A trait is sought in the title's lines and in a last line of the headers, joined by ";".
# The first that is found counts.
_TRAITS = {
    r"(^|;)(MTU|Time \((CET/CEST|EET/EEST|WET/WEST)\))": Publisher("ENTSO-E", day_first=True),
    r"^DateTime;ResolutionCode;": Publisher("ENTSO-E", dt.UTC),
    r"^Elspot |^Data was last updated": Publisher("Nord Pool", CENTRAL_EUROPE, True, ","),
    r"^OM(IE|EL) - ": Publisher("OMIE", CENTRAL_EUROPE, True, ","),
    r"^Year;Month;Day;Period;Portugal;Spain$": Publisher("OMIE", CENTRAL_EUROPE),
    _SMARD_GERMAN: Publisher("SMARD", CENTRAL_EUROPE, True, ","),
    _SMARD_ENGLISH: Publisher("SMARD", CENTRAL_EUROPE, None, "."),
    r"^C; \w+\.WORLD; (DVD_)?DISPATCH": replace(_AEMO, period=5 * MINUTE),
    r"^C; \w+\.WORLD;": _AEMO,
    _headers("Settlement Date", "Region ID|DUID|RRP|Total Demand"): _AEMO,
    _headers("(?-i:SETTLEMENTDATE)"): Publisher("AEMO", ends_up_to=HOUR),
    _headers("Delivery Hour", "Delivery Interval"): replace(_ERCOT, period=15 * MINUTE),
    _headers("Delivery Date|Oper Day|SCED Time Stamp", "DST Flag|Repeated Hour Flag"): _ERCOT,
    r"^C; [\s\S]*" + _headers("Hour Ending"): Publisher("ISO New England", _NEW_YORK, False),
    r"Hours-Ending are Eastern Standard": _MISO,
    _headers("Market Day", "Hour Ending"): _MISO,
    _headers("Time Stamp", "PTID|Time Zone", "LBMP.*|Fuel Category"): replace(
        _NYISO, ends_up_to=15 * MINUTE
    ),
    _headers("Time Stamp", "PTID|Fuel Category|Capitl"): _NYISO,
    _headers("GMT Interval( End)?"): _SPP,
    _headers("Market Hour", "CSWS"): replace(_SPP, zone=dt.UTC),
    _headers("datetime beginning (utc|ept)"): Publisher("PJM", day_first=False),
    _headers("UTC Time at End of Hour"): Publisher("EIA", day_first=False),
    _headers("時刻コード"): Publisher("JEPX", fixed_zone(9), period=30 * MINUTE),
}


def publisher_of(table: Table) -> Publisher:
    text = f"{table.title}\n{';'.join(table.headers)}"
    found = (p for trait, p in _TRAITS.items() if re.search(trait, text, re.I | re.MULTILINE))
    return next(found, Publisher())
