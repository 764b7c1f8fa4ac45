"""Check a table of orders, and bring it to one form."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, located, require_known
from ..frozen import LARGEST, as_name

REQUIRED = ("period", "side", "price", "volume")
NUMBERS = ("price", "volume", "end_price")
NAMES = ("id", "zone", "parent", "participant")
COLUMNS = (*REQUIRED, "type", "end_price", "last_period", *NAMES)
HOURLY = ("step", "interpolated")
TYPES = (*HOURLY, "block", "flexible")


def row_name(table: pd.DataFrame | pd.Series, row: int) -> str:
    """Such as "line 7" for a table from a file, and "row 7" for any other."""
    return f"{table.index.name or 'row'} {table.index[row]}"


def refuse(orders: pd.DataFrame, wrong: Any, column: str, cause: str) -> None:
    """Raise for the first row that `wrong` marks."""
    if np.any(wrong):
        row = int(np.argmax(wrong))
        value = orders[column].iloc[[row]].tolist()[0]
        shown = "an empty cell" if pd.isna(value) or value == "" else repr(value)[:60]
        raise InputError(f"{row_name(orders, row)}, {column}: {shown} {cause}")


def normalised(given: Any) -> pd.DataFrame:
    """A checked copy with every column, in which an absent name is "" and an absent number NaN."""
    orders = _with_all_columns(given)
    for column in NUMBERS:
        numbers = pd.to_numeric(orders[column], errors="coerce").astype(float)
        needed = orders[column].notna() | (column in REQUIRED)
        refuse(orders, needed & ~np.isfinite(numbers), column, "is not a finite number")
        refuse(orders, numbers.abs() > LARGEST, column, f"is beyond {LARGEST:g}")
        orders[column] = numbers
    refuse(orders, orders.volume < 0, "volume", "is negative; `side` gives the direction")
    for column in (*NAMES, "side", "type"):
        with located(column):
            orders[column] = _names(orders[column])
    orders["side"] = orders.side.str.lower()
    refuse(orders, ~orders.side.isin(["buy", "sell"]), "side", "should be buy or sell")
    orders["period"], orders["last_period"] = _periods(orders)
    orders["type"] = _types(orders)
    _check_interpolated(orders)
    _check_blocks(orders)
    return orders


def _with_all_columns(given: Any) -> pd.DataFrame:
    try:
        orders = pd.DataFrame(given)
    except (TypeError, ValueError) as error:
        raise InputError(f"should be a table: {error}") from None
    if orders.empty:
        raise InputError("there are no orders")
    for column in orders:
        require_known(column, COLUMNS, "column")
    if orders.columns.has_duplicates:
        raise InputError(f"has two columns {orders.columns[orders.columns.duplicated()][0]!r}")
    if missing := [column for column in REQUIRED if column not in orders]:
        raise InputError(f"has no column {missing[0]!r}; it needs {', '.join(REQUIRED)}")
    return orders.reindex(columns=COLUMNS)


def _names(column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(column)
    names = [as_name(value) if str(value).strip() else "" for value in values.tolist()]
    return np.array([*names, ""], dtype=object)[codes]


def _periods(orders: pd.DataFrame) -> tuple[Any, Any]:
    """Both columns as whole numbers or, if the first period is no number, as times."""
    cells = pd.concat([orders[c].astype(object) for c in ("period", "last_period")])
    cells = cells.where(cells != "")
    if cells.isna().all():
        raise InputError("no order names a period")
    codes, values = pd.factorize(cells)
    numbers = pd.to_numeric(pd.Series(values.astype(str)), errors="coerce")
    if pd.notna(numbers[0]):
        parsed = numbers.where((numbers % 1 == 0) & (abs(numbers) < 1e15)).astype("Int64")
        cause = "is not a whole number"
    else:
        text = pd.Series(values.astype(str))
        zoned = text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d:?(?:\d\d)?)$")
        parsed = pd.to_datetime(
            text.where(zoned == zoned[0]), format="ISO8601", errors="coerce", utc=bool(zoned[0])
        )
        offset = "with" if zoned[0] else "without"
        cause = f"is neither a whole number nor a time like 2025-03-01 13:00, {offset} a UTC offset"
    periods = parsed.array.take(codes, allow_fill=True)
    wrong = np.split(periods.isna() & (codes >= 0), 2)
    refuse(orders, wrong[0], "period", cause)
    refuse(orders, wrong[1], "last_period", cause)
    return periods[: len(orders)], periods[len(orders) :]


def _types(orders: pd.DataFrame) -> pd.Series:
    """Where the type is left out, the columns that are filled in tell it."""
    spans, linked = orders.last_period.notna(), orders.parent != ""
    told = np.select([orders.end_price.notna(), spans | linked], ["interpolated", "block"], "step")
    types = orders["type"].str.lower().where(orders["type"] != "", told)
    refuse(orders, ~types.isin(TYPES), "type", f"is not one of {', '.join(TYPES)}")
    refuse(orders, spans & types.isin(HOURLY), "last_period", "is for block and flexible orders")
    refuse(orders, linked & (types != "block"), "parent", "is for block orders")
    timeless = orders.period.isna() & ((types != "flexible") | spans)
    refuse(orders, timeless, "period", "is for flexible orders that may fall in any period")
    backwards = (orders.last_period < orders.period).fillna(False)
    refuse(orders, backwards, "last_period", "is before the first period")
    return types


def _check_interpolated(orders: pd.DataFrame) -> None:
    wrong = orders.end_price.notna() != (orders["type"] == "interpolated")
    refuse(orders, wrong, "end_price", "does not fit: interpolated orders have one, and no others")
    rise, sells = orders.end_price - orders.price, orders.side == "sell"
    refuse(orders, sells & (rise < 0), "end_price", "is below the price, but supply must rise")
    refuse(orders, ~sells & (rise > 0), "end_price", "is above the price, but demand must fall")


def _check_blocks(orders: pd.DataFrame) -> None:
    named = orders[orders["id"] != ""]
    is_block = named["type"] == "block"
    shared = named["id"].duplicated() & named["id"].isin(named["id"][~is_block])
    refuse(named, shared, "id", "is used twice; only the rows of one block share an id")
    blocks = named[is_block]
    for column in ("side", "price", "zone", "parent", "participant"):
        differs = blocks[column] != blocks.groupby("id")[column].transform("first")
        refuse(blocks, differs, "id", f"is used by an earlier row with another {column}")
    orphan = (orders.parent != "") & ~orders.parent.isin(blocks["id"])
    refuse(orders, orphan, "parent", "is not the id of a block")
    parents, rooted = dict(zip(blocks["id"], blocks.parent, strict=True)), {""}
    for block in parents:
        line = set()
        while block not in rooted:
            if block in line:
                refuse(blocks, blocks["id"] == block, "id", "is its own ancestor")
            line.add(block)
            block = parents[block]
        rooted |= line
