"""Read an order book: a plain table of orders, or one of OMIE's curve files."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, located, suggestion
from ..reading import Table, read_table, stamps
from ..reading.names import plain
from ..reading.numbers import DecimalMark
from ..reading.text import warn_of
from .book import OrderBook
from .columns import COLUMNS, NUMBERS

# The start of each header in OMIE's files. Quarter-hourly ones say "Periodo" and "Potencia".
_OMIE = {
    "period": "hora|periodo",
    "day": "fecha",
    "zone": "pais",
    "participant": "unidad",
    "side": "tipo_oferta",
    "volume": "energ|potencia",
    "price": "precio",
    "state": "ofertada",
}


def read_order_book(
    path: str | Path,
    *,
    matched: bool = False,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **rules: Any,
) -> OrderBook:
    """`rules` are the other fields of `OrderBook`, such as `network` and `max_price`.

    An OMIE file lists the orders as offered and again as matched; `matched` picks the latter.
    """
    table = read_table(path, decimal=decimal, encoding=encoding, sheet=sheet)
    of_omie = any(_word(header).startswith(_OMIE["state"]) for header in table.headers)
    if of_omie:
        columns, table, omie_rules = _omie(table, matched)
        rules = omie_rules | rules
    elif matched:
        raise InputError(f"{path}: only OMIE's curve files list matched orders")
    else:
        columns = _plain(table)
    with located(path):
        book = OrderBook(orders=pd.DataFrame(columns, pd.Index(table.lines, name="line")), **rules)
    if book.network is None and len(book.zones.buses) > 1 and not of_omie:
        warn_of(path, ["its zones are cleared apart; to link them, give a network"])
    return book


def _word(header: str) -> str:
    """Such as "end_price" for "End Price (EUR/MWh)"."""
    return plain(re.split(r"[(\[]", header)[0]).replace(" ", "_")


def _plain(table: Table) -> dict[str, np.ndarray]:
    columns, notes = {}, list(table.notes)
    for header in table.headers:
        if (name := _word(header)) in columns:
            raise InputError(f"{table.path}: has two columns for {name!r}")
        if name in COLUMNS:
            columns[name] = table.numbers(header) if name in NUMBERS else table.text(header)
        elif name:
            notes.append(f"column {header!r} is not used; {suggestion(name, COLUMNS)}")
    warn_of(table.path, notes)
    for name in {"period", "last_period"} & set(columns):  # a spreadsheet may write 1 as "1,0"
        columns[name] = np.array(
            [re.sub(r"^(\d+),0+$", r"\1", cell) for cell in columns[name]], object
        )
    return columns


def _omie(table: Table, matched: bool) -> tuple[dict[str, Any], Table, dict[str, Any]]:
    """The columns, the rows they come from, and the rules of OMIE's auction."""
    header = {}
    for name, start in _OMIE.items():
        found = [each for each in table.headers if re.match(start, _word(each))]
        if not found:
            raise InputError(f"{table.path}: an OMIE curve file needs a column {start!r}")
        header[name] = found[0]
    is_matched = _letters(table, header["state"], "OC") == "C"
    table = replace(table, usual_decimal=",").select(is_matched == matched)
    if not len(table):
        raise InputError(f"{table.path}: lists no {'matched' if matched else 'offered'} orders")
    days = table.text(header["day"])
    if (days != days[0]).any():
        raise table.error((days != days[0]).argmax(), header["day"], "is a second day; give one")

    labels = table.text(header["period"])
    quarterly = all("Q" in label.upper() for label in labels)
    columns = {
        "period": [stamps.count(label) or label for label in labels] if quarterly else labels,
        "side": np.where(_letters(table, header["side"], "CV") == "C", "buy", "sell"),
        "price": table.numbers(header["price"]),
        "volume": table.numbers(header["volume"]),
        "zone": np.char.upper(table.text(header["zone"]).astype(str)),
        "participant": table.text(header["participant"]),
    }
    in_power = _word(header["volume"]).startswith("potencia")
    hours = 0.25 if quarterly or (in_power and table.numbers(header["period"]).max() > 25) else 1.0
    return columns, table, {"period_hours": hours, "price_rule": "lowest"}


def _letters(table: Table, header: str, allowed: str) -> np.ndarray:
    letters = np.char.upper(table.text(header).astype(str))
    if (wrong := ~np.isin(letters, list(allowed))).any():
        raise table.error(int(wrong.argmax()), header, f"should be {' or '.join(allowed)}")
    return letters
