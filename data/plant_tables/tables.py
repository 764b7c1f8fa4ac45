"""A table's rows as plants or stores."""

import re
import warnings
from collections.abc import Mapping
from os import PathLike
from typing import TypeAlias

import pandas as pd
from pydantic import BeforeValidator

from ..errors import InputError, require_keys
from ..frozen import within
from ..plants.plant import Asset, PerPeriod, Plant
from ..plants.producer import Producer
from ..plants.storage import Storage
from ..reading.names import quoted
from .availability import by_unit, is_by_unit
from .cells import Cells, UnitTable
from .doubts import warn_of_defaults, warn_of_spellings
from .headers import headers_of

Row = dict[str, PerPeriod]
"""The keywords that make one unit."""
Source: TypeAlias = str | PathLike[str] | pd.DataFrame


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
    remaining columns are kept in `labels`. An efficiency is a percentage if its header or its cell
    has a % sign. Nothing else is converted.

    `availability` is a file or a DataFrame with times, and a column of MW for some of the units. As
    a dictionary, such as `{"file": "outages.csv", "fill": "previous"}`, it takes the options of a
    `SeriesFile`. Any further keyword is a field's value for the rows that have none, or is the
    file's `sheet`, `encoding` or `decimal`.

    An empty cell takes the field's default, except that an empty `max_output` is an error. An error
    names the file, line and column. Each of these draws a warning: a header that is nearly a field
    or has a unit such as kW, a unit without a cost, a limit or an owner, two spellings of one
    owner, and a column of outages that names no unit.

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
    headers = headers_of(cells, table.columns, kind, shared)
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
    warn_of_spellings(row.get("owner") for row in rows.values())
    ownerless = [name for name, row in rows.items() if "owner" not in row]
    if "owner" in headers and ownerless:  # as when a workbook's cells are merged
        cause = f"no owner is given for {quoted(ownerless, 5)}, so each is a firm of its own"
        warnings.warn(f"{cells.source}: {cause}", stacklevel=2)
    if issubclass(kind, Plant):
        warn_of_defaults(rows, cells.source)
    with within("availability"):
        for name, series in ({} if outages is None else by_unit(outages, rows)).items():
            rows[name]["availability"] = series
    return list(rows.values())


def _rows(cells: Cells, headers: Mapping[str, str], shared: Row) -> list[Row]:
    values = {key: cells.values(key, header) for key, header in headers.items()}
    labels = {h: cells.as_written(h) for h in cells.headers if h not in headers.values()}

    def filled(columns: Mapping[str, list[PerPeriod]], row: int) -> Row:
        return {key: column[row] for key, column in columns.items() if column[row] is not None}

    rows = [shared | filled(values, row) for row in range(cells.count)]
    if isinstance(common := shared.get("labels", {}), Mapping) and labels:
        rows = [row | {"labels": {**common, **filled(labels, n)}} for n, row in enumerate(rows)]
    return rows
