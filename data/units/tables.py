"""A table's rows as plants or stores."""

import re
import warnings
from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from typing import TypeAlias

import pandas as pd
from pydantic import BeforeValidator

from ..errors import InputError, located, require_keys
from ..frozen import as_name, within
from ..plant import Asset, PerPeriod, Plant
from ..producer import Producer
from ..reading.names import choose, plain, quoted
from ..storage import Storage
from .availability import by_unit, is_by_unit
from .cells import Cells, UnitTable, spellings

Row = dict[str, PerPeriod]
"""The keywords that make one unit."""
Source: TypeAlias = str | PathLike[str] | pd.DataFrame

_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")
_OWN_UNIT = re.compile(r"MWh?|h|hours|([A-Z]{3}|[€$£])( ?/ ?MWh?)?")  # needs no converting


def read_producers(
    file: Source,
    *,
    columns: Mapping[str, str] | None = None,
    availability: Source | Mapping[str, object] | None = None,
    **keys: object,
) -> list[Producer]:
    """Read a table of units, from a file or a DataFrame, and give a `Producer` for each row.

    The table needs a column of names. A header that is a field of `Producer` is read as that field,
    also if it is written like "Max output (MW)". `columns` maps fields to other headers, and the
    remaining columns are kept in `labels`.

    `availability` is a file or a DataFrame with times, and a column of MW for some of the units. As
    a dictionary, such as `{"file": "outages.csv", "fill": "previous"}`, it takes the options of a
    `SeriesFile`. Any further keyword is a field's value for the rows that have none, or is the
    file's `sheet`, `encoding` or `decimal`.

    An empty cell takes the field's default, except that an empty `max_output` is an error. An error
    names the file, line and column. Each of these draws a warning: a header that is nearly a field,
    a unit without a cost or a limit, two spellings of one owner, and a column of outages that names
    no unit.

    In a TOML file, a `[[producers]]`, `[[offers]]` or `[[storage]]` entry with a `file` takes the
    same keys.
    """
    outages = {} if availability is None else {"availability": availability}
    entry = {"file": file, "columns": columns or {}, **outages, **keys}
    return [Producer(**row) for row in rows_of(entry, Producer)]


def read_storage(
    file: Source, *, columns: Mapping[str, str] | None = None, **keys: object
) -> list[Storage]:
    """A `Storage` for each row of a table of stores, which is read as in `read_producers`."""
    entry = {"file": file, "columns": columns or {}, **keys}
    return [Storage(**row) for row in rows_of(entry, Storage)]


def with_tables_read(kind: type[Asset]) -> BeforeValidator:
    """Lets a table, or a list with tables in it, stand for a list of `kind`."""

    def units(value: object) -> object:
        entries = [value] if is_table(value) else value
        if not isinstance(entries, list | tuple):
            return value
        return [unit for e in entries for unit in (rows_of(e, kind) if is_table(e) else [e])]

    return BeforeValidator(units)


def is_table(entry: object) -> bool:
    return isinstance(entry, pd.DataFrame) or (isinstance(entry, Mapping) and "file" in entry)


def rows_of(entry: Mapping[str, object] | pd.DataFrame, kind: type[Asset]) -> list[Row]:
    """The checked rows of a table's entry, whose other keys serve where a row has no value."""
    shared: Row = {"file": entry} if isinstance(entry, pd.DataFrame) else dict(entry)
    require_keys(shared, [*UnitTable.model_fields, *kind.model_fields])
    outages = shared.pop("availability") if is_by_unit(shared.get("availability")) else None
    table = UnitTable(**{key: shared.pop(key) for key in UnitTable.model_fields if key in shared})
    cells = table.cells()
    headers = _headers(cells, table.columns, kind)
    rows: dict[str, Row] = {}
    for number, row in enumerate(_rows(cells, headers, shared)):
        try:
            name = kind(**row).name
            if name in rows:
                raise InputError(f"{name!r} is in an earlier row too", "name")
            if "max_output" in headers and not row.keys() & {"max_output", "steps"}:
                advice = "for no limit, set max_output = inf beside the table's `file`"
                raise InputError(f"is empty; {advice}", "max_output")
        except InputError as error:
            header = headers.get(re.split(r"[.\[]", error.field)[0])
            raise cells.error(number, header, error) from None
        rows[name] = row
    for alike in spellings(
        as_name(row["owner"]) for row in rows.values() if row.get("owner")
    ).values():
        if len(alike) > 1:
            warnings.warn(f"{cells.source}: {quoted(alike)} count as different firms", stacklevel=2)
    if issubclass(kind, Plant):
        _warn_of_defaults(rows, cells.source)
    with within("availability"):
        for name, series in ({} if outages is None else by_unit(outages, rows)).items():
            rows[name]["availability"] = series
    return list(rows.values())


def _headers(cells: Cells, columns: Mapping[str, str], kind: type[Asset]) -> dict[str, str]:
    """The header of each key that has a column."""
    keys = [key for key in kind.model_fields if key != "labels"]
    require_keys(columns, keys, "columns.")
    headers = {}
    for key, wanted in columns.items():
        with within(f"columns.{key}"), located(cells.source):
            headers[key] = choose(wanted, cells.headers, "column")
    unmapped = {plain(key): key for key in keys if key not in columns}
    for header in [header for header in cells.headers if header not in headers.values()]:
        unit, word = _UNIT.search(header), plain(_UNIT.sub("", header))
        if word in unmapped and (not unit or _OWN_UNIT.fullmatch(unit[1])):
            if (first := headers.setdefault(unmapped[word], header)) != header:
                cause = f"{quoted([first, header])} both fit {unmapped[word]}; choose in `columns`"
                raise InputError(f"{cells.source}: {cause}")
        elif near := get_close_matches(word, unmapped, n=1, cutoff=0.85):
            advice = f"if it is {unmapped[near[0]]}, say so in `columns`"
            warnings.warn(f"{cells.source}: {header!r} is only a label; {advice}", stacklevel=2)
    if "name" not in headers:
        cause = f"needs a column of names; give `columns` a name from {quoted(cells.headers)}"
        raise InputError(f"{cells.source}: {cause}")
    return headers


def _rows(cells: Cells, headers: Mapping[str, str], shared: Row) -> list[Row]:
    values = {key: cells.values(key, header) for key, header in headers.items()}
    labels = {h: cells.as_written(h) for h in cells.headers if h not in headers.values()}

    def filled(columns: Mapping[str, list[PerPeriod]], row: int) -> Row:
        return {key: column[row] for key, column in columns.items() if column[row] is not None}

    rows = [shared | filled(values, row) for row in range(cells.count)]
    if isinstance(common := shared.get("labels", {}), Mapping) and labels:
        rows = [row | {"labels": {**common, **filled(labels, n)}} for n, row in enumerate(rows)]
    return rows


def _warn_of_defaults(rows: Mapping[str, Row], source: str) -> None:
    """A missing column or an empty cell must not make a plant free or endless unseen."""
    for keys, outcome in (
        ({"linear_cost", "quadratic_cost", "steps", "fuel"}, "no cost is given"),
        ({"max_output", "steps", "quadratic_cost"}, "no max_output is given"),
    ):
        if names := [name for name, row in rows.items() if not row.keys() & keys]:
            warnings.warn(f"{source}: {outcome} for {quoted(names, 5)}", stacklevel=2)
