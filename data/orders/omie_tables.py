"""Read the tables that OMIE publishes: its curves, its list of units and its borders."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, located
from ..grid.network import Link, Network
from ..reading import Table, read_table, stamps
from ..reading.text import warn_of
from .columns import names
from .headers import headers_like, required_headers
from .owners import owner_table

SPAIN, PORTUGAL, IBERIA = "ES", "PT", "MI"

# The start of each header. Quarter-hourly files say "Periodo" and "Potencia".
_WHEN = {"period": "hora|periodo", "day": "fecha"}
_CURVES = _WHEN | {
    "zone": "pais",
    "participant": "unidad",
    "side": "tipo_oferta",
    "volume": "energ|potencia",
    "price": "precio",
    "state": "ofertada",
}
_UNITS = {"unit": "codigo", "owner": "agente", "percent": "porcentaje", "zone": "zona"}
_BORDERS = _WHEN | {
    "border": "frontera",
    "import_limit": "capacidad_imp",
    "imported": "ocupacion_imp",
    "export_limit": "capacidad_exp",
    "exported": "ocupacion_exp",
}
_BORDER_NUMBERS = {"Portugal": 2, "France": 3}


def is_curve_file(table: Table) -> bool:
    return "state" in headers_like(table, _CURVES)


def read_curves(table: Table, matched: bool) -> tuple[pd.DataFrame, dict[str, object]]:
    """The table of orders, and the other fields of their book."""
    header = required_headers(table, _CURVES, "an OMIE curve file")
    is_matched = _letters(table, header["state"], "OC") == "C"
    table = replace(table, usual_decimal=",").select(is_matched == matched)
    if not len(table):
        raise InputError(f"{table.path}: lists no {'matched' if matched else 'offered'} orders")
    days = table.text(header["day"])
    if (days != days[0]).any():
        raise table.error((days != days[0]).argmax(), header["day"], "is a second day; give one")

    periods = _periods(table, header["period"])
    columns = {
        "period": periods,
        "side": np.where(_letters(table, header["side"], "CV") == "C", "buy", "sell"),
        "price": table.numbers(header["price"]),
        "volume": table.numbers(header["volume"]),
        "zone": np.char.upper(table.text(header["zone"]).astype(str)),
        "participant": table.text(header["participant"]),
    }
    orders = pd.DataFrame(columns, pd.Index(table.lines, name="line"))
    quarterly = "Q" in table.text(header["period"])[0].upper() or periods.max() > 25
    rules = {"period_hours": 0.25 if quarterly else 1.0, "price_rule": "lowest"}
    if strange := sorted(set(orders.zone) - {IBERIA, SPAIN, PORTUGAL}):
        warn_of(table.path, [f"zone {strange[0]!r} is not MI, ES or PT, and is cleared apart"])
    return orders, {**rules, "network": _coupling(orders), "currency": _currency(days[0])}


def _currency(day: str) -> str | None:
    """The file names no unit. Prices were in cent per kWh in 2009, and are now in EUR per MWh."""
    year = re.search(r"\d{4}", day)
    if year is None or year[0] == "2010":
        return None
    return "thousand euro cent" if year[0] < "2010" else "EUR"


def _coupling(orders: pd.DataFrame) -> Network:
    """A period lists its orders under MI while Spain and Portugal share a price, and else apart.

    Then the flow between them is among their orders.
    """
    coupled = (orders.zone == IBERIA).groupby(orders.period).any().to_numpy()
    capacity = np.where(coupled, np.inf, 0.0)
    links = [Link(from_bus=IBERIA, to_bus=zone, capacity=capacity) for zone in (SPAIN, PORTUGAL)]
    zones = dict.fromkeys([IBERIA, SPAIN, PORTUGAL, *sorted(set(orders.zone) - {""})])
    return Network(zones=list(zones), links=links)


def read_units(path: Path) -> tuple[pd.DataFrame | None, pd.Series]:
    """The table of owners, and each unit's zone. Those at a border trade in Spain."""
    table = read_table(path)
    header = required_headers(table, _UNITS, "OMIE's list of units")
    lines = pd.Index(table.lines, name="line")
    unit, owner, zone = (names(pd.Series(table.text(header[k]))) for k in ("unit", "owner", "zone"))
    percent = pd.Series(table.numbers(header["percent"]))
    total = percent.groupby(unit).transform("sum")
    if (wrong := abs(total - 100) > 1).any():
        first = wrong.argmax()
        cause = f"the shares of {unit[first]!r} add up to {total[first]:g}%, and are scaled to 100%"
        warn_of(path, [cause])
    percent = percent.fillna(0).where(total > 0, 1)
    owners = {
        "participant": unit,
        "owner": np.where(owner == "", unit, owner),
        "share": (percent / percent.groupby(unit).transform("sum")).to_numpy(),
    }
    zones = pd.Series([PORTUGAL if "PORTUG" in each.upper() else SPAIN for each in zone], unit)
    with located(path):
        return owner_table(pd.DataFrame(owners, lines)), zones[~zones.index.duplicated()]


def read_borders(path: Path, day: dt.date, periods: int) -> tuple[Network, np.ndarray]:
    """The link from Spain to Portugal, and the MW that Spain sent to France in each period."""
    table = replace(read_table(path), usual_decimal=",")
    header = required_headers(table, _BORDERS, "OMIE's file of border capacities")
    dates = table.text(header["day"])
    number = (day - dt.date(1970, 1, 1)).days
    wrong = np.array([stamps.day_number(stamps.split(d)[0], "dmy") != number for d in dates])
    if wrong.any():
        raise table.error(int(wrong.argmax()), header["day"], f"is not the orders' day, {day}")

    def values(country: str, *keys: str) -> list[np.ndarray]:
        rows = table.select(table.numbers(header["border"]) == _BORDER_NUMBERS[country])
        listed = _periods(rows, header["period"])
        if sorted(listed) != list(range(1, periods + 1)):
            cause = f"should list the border with {country} once in each of the orders' {periods}"
            raise InputError(f"{path}: {cause} periods, but has {len(rows)} such rows")
        columns = [rows.numbers(header[key]) for key in keys]
        for key, column in zip(keys, columns, strict=True):
            if np.isnan(column).any():
                raise rows.error(int(np.isnan(column).argmax()), header[key], "is not a number")
        return [column[listed.argsort()] for column in columns]

    # Imports are negative. The flow to Portugal is a result, and is not read.
    most, least = values("Portugal", "export_limit", "import_limit")
    with located(path):
        link = Link(from_bus=SPAIN, to_bus=PORTUGAL, capacity=most, reverse_capacity=-least)
    to_france = np.add(*values("France", "exported", "imported"))
    return Network(zones=[SPAIN, PORTUGAL], links=[link]), to_france


def _periods(table: Table, header: str) -> np.ndarray:
    """Numbers, also from labels like H2Q3."""
    codes, labels = pd.factorize(table.text(header))
    numbers = np.array([stamps.count(label.replace(",", ".")) or 0 for label in labels], int)[codes]
    if not numbers.all():
        raise table.error(int(numbers.argmin()), header, "is not a period such as 7 or H2Q3")
    return numbers


def _letters(table: Table, header: str, allowed: str) -> np.ndarray:
    letters = np.char.upper(table.text(header).astype(str))
    if (wrong := ~np.isin(letters, list(allowed))).any():
        raise table.error(int(wrong.argmax()), header, f"should be {' or '.join(allowed)}")
    return letters
