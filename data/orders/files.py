"""Read an order book: a table of orders, cumulative curves, OMIE's files, or a scenario."""

from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import TypeVar

import pandas as pd
from pydantic import StrictBool

from ..errors import InputError, located, suggestion
from ..frozen import Frozen
from ..grid.case_file import network_from_table
from ..reading import Table, limits
from ..reading.files import at_home, contents
from ..reading.names import quoted, unit_notes
from ..reading.numbers import DecimalMark
from ..reading.table import table_of
from ..reading.text import warn_of
from ..reading.toml_file import beside, read_as, read_toml
from . import cumulative, omie_orders, omie_tables
from .book import AuctionRules, OrderBook
from .columns import COLUMNS, NUMBERS, REQUIRED
from .headers import key_of
from .owners import read_firms, read_owners
from .periods import PeriodReader

_Input = TypeVar("_Input", bound=Frozen)
File = str | PathLike[str]
Contents = tuple[pd.DataFrame, dict[str, object]]
"""A table of orders, and the other fields of their book that the file implies."""

# Each is read as the column on its right, if the table lacks that.
_ALIASES = {
    **dict.fromkeys(["time", "hour"], "period"),
    **dict.fromkeys(["buy_sell", "direction"], "side"),
    **dict.fromkeys(["quantity", "mw"], "volume"),
    "owner": "participant",
}
_TABLES = {"owners": read_owners, "firms": read_firms}
_MAX_STEPS = 10_000_000  # of many days' curves; a year of JEPX has about 7 million


class _Reading(Frozen):
    """How to read the orders, and the files that come with them."""

    matched: StrictBool = False
    units: Path | None = None
    borders: Path | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    day_first: StrictBool | None = None
    timezone: str | None = None


def read_order_book(
    path: File,
    *,
    matched: bool = False,
    units: File | None = None,
    borders: File | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    **rules: object,
) -> OrderBook:
    """Read an `OrderBook` from a table of orders, cumulative curves, OMIE's files or a TOML file.

    `rules` are the other fields of `OrderBook`, of which `owners` and `firms` may be files.
    `decimal`, `encoding`, `sheet`, `day_first` and `timezone` are as for a `SeriesFile`. A TOML
    file has `orders = "FILE"` and any of these keys.

    **A table of orders** has the columns that `OrderBook` lists. Headers may be in any letter case
    and carry a unit in brackets; an unknown one draws a warning. A `date` column may give each
    period's day. An `owner` column may stand in for `participant`, or name the participant's owner.
    So may `time` or `hour` for `period`, `buy/sell` or `direction` for `side`, and `quantity` or
    `MW` for `volume`.

    **Cumulative curves** have a row for each `period` and `price`, with the MW to `sell` at or
    below that price and to `buy` at or above it, and perhaps a `zone` and a `date`. They become
    steps, up to 10 million in all. `path` may be a folder of days, or hold a `*`. JEPX's
    `spot_bid_curves` files are such curves, in UTF-8 or Shift JIS, packed or not. Their system
    curves are read, and those of split areas are left out. Prices stay in yen per kWh.

    **OMIE's order files** have the layout of 2025, by hour or quarter-hour. `path` is the DET file,
    with its CAB file beside it. The file's name gives the day, and rows past the day's last period
    are left out. A file that is cut short, or that belongs to another day, is refused.

    - `units` is OMIE's list of units, with their owners and zones. Each unit is a participant. One
      that the list lacks draws a warning, takes its zone from CAB, and is its own owner. Units at
      the Moroccan border are in Spain.
    - `borders` is the file with the limits to Portugal and the flow to France. That flow is fixed,
      as an order at -500 or 4,000, which also counts in welfare. Without the file, it is left out,
      and Spain and Portugal are one zone.

    **OMIE's `curva_pbc` files**, hourly or quarter-hourly, list the orders as offered and again as
    matched. `matched` picks the latter. While Spain and Portugal share a price, the files list both
    as "MI"; the result then has "MI" as well as "ES" and "PT". Prices keep the file's unit, which
    it does not state: in 2009 it was cent/kWh.

    For cumulative curves and for OMIE's files, the default `price_rule` is "lowest".
    """
    options = {
        "matched": matched or None,
        "units": units,
        "borders": borders,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "day_first": day_first,
        "timezone": timezone,
    }
    return book_from(path, options | rules)


def book_from(path: File, options: Mapping[str, object]) -> OrderBook:
    """As `read_order_book`. An option that is None is left to the file."""
    given = {key: value for key, value in options.items() if value is not None}
    if Path(path).suffix.lower() != ".toml":
        return _book(path, given)
    orders, keys = _scenario(Path(path))
    with located(path):
        return _book(orders, keys | given)


def files_read(path: Path) -> dict[str, Path]:
    """The other files that a book is read from, by what they hold."""
    files, orders = {}, path
    if path.suffix.lower() == ".toml":
        orders, keys = _scenario(path)
        files = {key: file for key, file in keys.items() if isinstance(file, Path)}
    if omie_orders.is_order_file(orders):
        files["orders"], files["order headers"] = omie_orders.order_files(orders)
    return {key: file for key, file in files.items() if file != path}


def _scenario(path: Path) -> tuple[Path, dict[str, object]]:
    """A scenario's file of orders, and its other keys, with each file as a `Path`."""
    keys = read_toml(path)
    with located(path), read_as("orders", keys, [*OrderBook.model_fields, *_Reading.model_fields]):
        if not isinstance(orders := keys.pop("orders", None), str):
            raise InputError("should be the path of an order book", "orders")
        for key in ("units", "borders", *_TABLES):
            if isinstance(file := keys.get(key), str):
                keys[key] = beside(path.parent, file)
        if isinstance(network := keys.get("network"), dict):
            keys["network"] = network_from_table(network, path.parent)
    return beside(path.parent, orders), keys


def _book(path: File, keys: dict[str, object]) -> OrderBook:
    how = _checked(_Reading, {key: keys[key] for key in keys if key in _Reading.model_fields})
    rules = {key: keys[key] for key in keys if key not in _Reading.model_fields}
    for key, read in _TABLES.items():
        if isinstance(file := rules.get(key), str | PathLike):
            rules[key] = read(file)
    periods = PeriodReader(how.day_first, how.timezone, _checked(AuctionRules, rules).period_hours)
    if omie_orders.is_order_file(Path(path)):
        _refuse_matched(path, how.matched)
        orders, implied = omie_orders.read_omie_orders(at_home(path), how.units, how.borders)
    elif how.units or how.borders:
        raise InputError(f"{path}: `units` and `borders` go with OMIE's DET file alone")
    else:
        orders, implied = _from_tables(path, how, periods)
    with located(path):
        if own := implied.get("currency"):
            _require_currency(rules.pop("currency", own), str(own))
        book = _checked(OrderBook, {"orders": orders} | implied | rules)
    if book.network is None and len(book.zones.buses) > 1:
        warn_of(path, ["its zones are cleared apart; to link them, give a network"])
    return book


def _from_tables(path: File, how: _Reading, periods: PeriodReader) -> Contents:
    curves, others, table, currencies = {}, [], None, set()
    for name, content in contents(path):
        if omie_orders.is_order_file(Path(name)):
            cause = "name one day's DET file, in a scenario with its `units` and `borders`"
            raise InputError(f"{path}: holds OMIE's order files; {cause}")
        if (points := cumulative.untouched_jepx_points(name, content)) is None:
            encoding = how.encoding or cumulative.jepx_encoding(content)
            table = table_of(name, content, encoding, how.sheet, how.decimal)
            if not cumulative.is_cumulative(table):
                others.append(Path(name).name)
                continue
            points = cumulative.points_of(table, periods)
        currencies.add(points.attrs.pop("currency", None))
        with located(name):
            curves[name] = cumulative.steps_of(points)
        with located(path):
            limits.check(sum(map(len, curves.values())), _MAX_STEPS, "steps")
    if curves:
        _refuse_matched(path, how.matched)
        warn_of(path, [f"left out what holds no curves: {quoted(others, 3)}"] * bool(others))
        currency = currencies.pop() if len(currencies) == 1 else None
        return cumulative.joined(str(path), curves), {"price_rule": "lowest", "currency": currency}
    if table is None or len(others) > 1:
        cause = "only cumulative curves can come in several files"
        raise InputError(f"{path}: holds {quoted(others, 3)}, but {cause}; give one of them")
    if omie_tables.is_curve_file(table):
        return omie_tables.read_curves(table, how.matched)
    _refuse_matched(path, how.matched)
    return _plain(table, periods)


def _plain(table: Table, periods: PeriodReader) -> Contents:
    keys, notes = {header: key_of(header) for header in table.headers}, list(table.notes)
    aliases = _aliases(table, keys.values())
    columns = {}
    for header, key in keys.items():
        if (name := aliases.get(key, key)) in columns:
            raise InputError(f"{table.path}: has two columns for {name!r}")
        if name in ("period", "last_period"):
            columns[name] = periods.read(table, header)
        elif name in (*COLUMNS, "owner"):
            columns[name] = table.numbers(header) if name in NUMBERS else table.text(header)
        elif name and header != periods.day_header(table):
            notes.append(f"column {header!r} is not used; {suggestion(name, COLUMNS)}")
    notes += unit_notes(header for header, key in keys.items() if aliases.get(key, key) in NUMBERS)
    warn_of(table.path, notes)
    orders = pd.DataFrame(columns, pd.Index(table.lines, name="line"))
    if "owner" not in orders:
        return orders, {}
    owner = orders.pop("owner")
    orders["participant"] = orders.participant.where(orders.participant != "", owner)
    owners = orders[["participant"]].assign(owner=owner)[owner != ""].drop_duplicates()
    return orders, {"owners": owners}


def _aliases(table: Table, keys: Collection[str]) -> dict[str, str]:
    """For each column that the table lacks, the first of its aliases that it has."""
    aliases: dict[str, str] = {}
    for alias, name in _ALIASES.items():
        if alias in keys and name not in (*keys, *aliases.values()):
            aliases[alias] = name
    if missing := [name for name in REQUIRED if name not in (*keys, *aliases.values())]:
        cause = f"has no column {missing[0]!r}; a table of orders needs {', '.join(REQUIRED)}"
        raise InputError(f"{table.path}: {cause}, but this has {quoted(table.headers)}")
    return aliases


def _checked(kind: type[_Input], fields: Mapping[str, object]) -> _Input:
    """From fields that came out of a file, and whose types are thus not known beforehand."""
    return kind(**fields)


def _require_currency(stated: object, own: str) -> None:
    """Another label would not convert the prices."""
    if stated not in (own, own.removeprefix("thousand ")):
        raise InputError(
            f"is {stated!r}, but this exchange's prices are in {own} per MWh", "currency"
        )


def _refuse_matched(path: File, matched: bool) -> None:
    if matched:
        raise InputError(f"{path}: only OMIE's curve files list matched orders")
