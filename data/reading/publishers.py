"""The conventions that publishers follow but do not state, and the traits that give them away."""

import datetime as dt
import re
from dataclasses import dataclass

from .numbers import DecimalMark
from .table import Table
from .zones import CENTRAL_EUROPE


@dataclass(frozen=True)
class Publisher:
    """Used only for what neither the file nor the user says."""

    name: str = ""
    trait: str = ""  # sought in the title's lines and a last line of the headers, joined by ";"
    zone: dt.tzinfo | None = None
    day_first: bool | None = None
    decimal: DecimalMark | None = None


_SMARD_UNIT = r".*\[(MWh?|(€|Euro)/MWh)\]"
_SMARD_GERMAN = rf"(Original|Berechnete )auflösung|^Datum;(Uhrzeit|Anfang;Ende);{_SMARD_UNIT}"
_SMARD_ENGLISH = rf"(Original|Calculated) resolution|^Date;(Time of day|Start;End);{_SMARD_UNIT}"
_PUBLISHERS = (
    Publisher("ENTSO-E", r"(^|;)(MTU|Time \((CET/CEST|EET/EEST|WET/WEST)\))", day_first=True),
    Publisher("ENTSO-E", r"^DateTime;ResolutionCode;", dt.UTC),
    Publisher("Nord Pool", r"^Elspot |^Data was last updated", CENTRAL_EUROPE, True, ","),
    Publisher("OMIE", r"^OM(IE|EL) - ", CENTRAL_EUROPE, True, ","),
    Publisher("OMIE", r"^Year;Month;Day;Period;Portugal;Spain$", CENTRAL_EUROPE),
    Publisher("SMARD", _SMARD_GERMAN, CENTRAL_EUROPE, True, ","),
    Publisher("SMARD", _SMARD_ENGLISH, CENTRAL_EUROPE, None, "."),
)


def publisher_of(table: Table) -> Publisher:
    text = f"{table.title}\n{';'.join(table.headers)}"
    found = (p for p in _PUBLISHERS if re.search(p.trait, text, re.IGNORECASE | re.MULTILINE))
    return next(found, Publisher())
