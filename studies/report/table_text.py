"""A pandas table as CSV that a spreadsheet opens safely, and that reads back exactly.

CSV has no types, so a *layout* of plain values goes with it: each column's name and type.
"""

import datetime as dt
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

from ...data.reading.raw_table import FORMULA

Layout = dict[str, Any]

_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s')
_ROWS_AT_ONCE = 50_000


def write_table(table: pd.DataFrame, path: Path) -> Layout:
    """The index goes first, unless it only counts the rows."""
    index = table.index
    counts = index.names == [None] and index.equals(pd.RangeIndex(len(table))) and table.shape[1]
    levels = [] if counts else [index.get_level_values(n) for n in range(index.nlevels)]
    columns = [level.to_series() for level in levels] + [column for _, column in table.items()]
    types = [_type_of(column) for column in columns]
    headers = [_index_header(level.name, table) for level in levels] + list(table.columns)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_quoted(_as_text(str(header))) for header in headers) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            parts = (column.iloc[start : start + _ROWS_AT_ONCE] for column in columns)
            rows = zip(*map(_cells, parts, types), strict=True)
            file.write("\n".join(map(",".join, rows)) + "\n")
    extras = {"index": types[: len(levels)], "columns_name": table.columns.name}
    return {"rows": len(table), "columns": types[len(levels) :]} | {
        key: value for key, value in extras.items() if value
    }


def read_table(path: Path, layout: Layout) -> pd.DataFrame:
    """Raises `ValueError` if the file does not fit its layout."""
    levels = len(layout.get("index", ()))
    types = [*layout.get("index", ()), *layout["columns"]]
    options = {"na_filter": False, "skip_blank_lines": False, "encoding": "utf-8-sig"}
    cells = pd.read_csv(path, header=None, dtype=object, **options)
    headers, cells = cells.iloc[0].tolist(), cells.iloc[1:].reset_index(drop=True)
    if headers[levels:] != [_as_text(str(_tuples(each["name"]))) for each in layout["columns"]]:
        raise ValueError("its columns are not those that were saved")
    if len(cells) != layout["rows"]:
        raise ValueError(f"it has {len(cells):,} rows, but {layout['rows']:,} were saved")
    columns = [_column(cells[n], each) for n, each in enumerate(types)]
    names = [_tuples(each["name"]) for each in types]
    table = pd.DataFrame(dict(enumerate(columns[levels:])), index=cells.index)
    table.columns = pd.Index(names[levels:], name=layout.get("columns_name"))
    if levels > 1:
        table.index = pd.MultiIndex.from_arrays(columns[:levels], names=names[:levels])
    elif levels:
        table.index = pd.Index(columns[0]).rename(names[0])
    return table


def _index_header(name: object, table: pd.DataFrame) -> object:
    if name is None:
        return "index"
    return f"{name} (index)" if name in table.columns else name


def _type_of(column: pd.Series) -> Layout:
    """`type` is pandas' own word, but for "text", "date" and "json", which are kinds of object."""
    dtype, described = column.dtype, {"name": _plain(column.name)}
    if isinstance(dtype, pd.CategoricalDtype):
        categories = {"categories": dtype.categories.tolist(), "ordered": dtype.ordered}
        return _type_of(column.astype(object)) | categories
    if isinstance(dtype, pd.DatetimeTZDtype):
        return described | {"type": f"datetime64[{dtype.unit}]", "timezone": _zone(dtype)}
    if dtype.kind in "biufMm":
        return described | {"type": str(dtype)}
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "string" or isinstance(dtype, pd.StringDtype):
        return described | {"type": "text"} | ({"gaps": True} if column.isna().any() else {})
    return described | {"type": "date" if kind == "date" else "json"}


def _zone(dtype: pd.DatetimeTZDtype) -> str:
    """UTC stands in for a zone that has no name to find it by."""
    try:
        return str(pd.DatetimeTZDtype(tz=str(dtype.tz)).tz)
    except (KeyError, TypeError, ValueError):
        return "UTC"


def _cells(column: pd.Series, described: Layout) -> list[str]:
    kind = described["type"].lower()
    if kind.startswith("float"):
        # The shortest digits that read back exactly, several times faster than `repr` gives them.
        digits = to_json(column.to_numpy(float, na_value=np.nan).tolist()).decode()
        return digits[1:-1].replace("NaN", "").replace("Infinity", "inf").split(",")
    if kind == "json":
        return [
            "" if cell is None else _quoted(json.dumps(cell, ensure_ascii=False, default=_plain))
            for cell in column
        ]
    codes, values = pd.factorize(column)
    if kind.startswith("datetime"):
        texts = _stamps(pd.DatetimeIndex(values))
    elif kind == "text":
        # Where an empty cell is a gap, an apostrophe alone is the empty text.
        empty = "'" if described.get("gaps") else ""
        texts = [_quoted(_as_text(value)) or empty for value in values]
    else:
        texts = [str(value) for value in values]
    return np.array([*texts, ""], dtype=object)[codes].tolist()


def _stamps(times: pd.DatetimeIndex) -> list[str]:
    values = (times.tz_convert(None) if times.tz else times).to_numpy()
    seconds = values.astype("datetime64[s]")
    values = seconds if (values == seconds).all() else values
    return np.datetime_as_string(values, timezone="UTC" if times.tz else "naive").tolist()


def _as_text(text: str) -> str:
    return f"'{text}" if FORMULA.match(text) else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _column(cells: pd.Series, described: Layout) -> pd.Series:
    if described["type"].lower().startswith("float"):
        # Python's parser is exact, which that of `read_csv` is not in every version.
        return pd.Series([float(cell or "nan") for cell in cells.tolist()], dtype=described["type"])
    codes, texts = pd.factorize(cells, use_na_sentinel=False)
    column = _values(list(texts), described).take(codes).reset_index(drop=True)
    if "categories" in described:
        return column.astype(pd.CategoricalDtype(described["categories"], described["ordered"]))
    return column


def _values(texts: list[str], described: Layout) -> pd.Series:
    kind = described["type"]
    parse: Callable[[str], object]
    if kind == "text":
        gap = None if described.get("gaps") else ""
        return pd.Series([text.removeprefix("'") if text else gap for text in texts], dtype=str)
    if kind.startswith("datetime"):
        times = pd.Series(np.array([text.removesuffix("Z") for text in texts], dtype=kind))
        zone = described.get("timezone")
        return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times
    if kind in ("date", "json"):
        parse = dt.date.fromisoformat if kind == "date" else json.loads
        return pd.Series([_tuples(parse(text)) if text else None for text in texts], dtype=object)
    if kind.startswith("timedelta"):
        return pd.Series(pd.to_timedelta(texts), dtype=kind)
    parse = ("False", "True").index if kind.startswith("bool") else int
    return pd.Series([parse(text) if text else None for text in texts], dtype=object).astype(kind)


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, str | int | float | tuple | None) else str(value)


def _tuples(value: object) -> object:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
