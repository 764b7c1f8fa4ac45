"""Check a table of orders, and bring it to one form."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from ..errors import InputError, located, require_known
from ..frozen import LARGEST, as_name

REQUIRED = ("period", "side", "price", "volume")
NUMBERS = ("price", "volume", "end_price", "min_acceptance", "fixed_term", "min_volume")
NAMES = ("id", "zone", "parent", "participant", "group")
COLUMNS = (*REQUIRED, "type", "end_price", "last_period", *NAMES, *NUMBERS[3:])
HOURLY = ("step", "interpolated")
TYPES = (*HOURLY, "block", "flexible", "complex")
_SIDES = {
    **dict.fromkeys(["b", "purchase", "demand"], "buy"),
    **dict.fromkeys(["s", "sale", "supply"], "sell"),
}

# The types of order that may fill in each of these columns.
_ONLY_FOR = {
    "last_period": ("block", "flexible"),
    "parent": ("block",),
    "group": ("block", "flexible"),
    "min_acceptance": ("block",),
    "fixed_term": ("complex",),
    "min_volume": ("complex",),
}


def row_name(table: pd.DataFrame | pd.Series, row: int) -> str:
    """Such as "line 7" for a table from a file, and "row 7" for any other."""
    return f"{table.index.name or 'row'} {table.index[row]}"


def refuse(orders: pd.DataFrame, wrong: ArrayLike, column: str, cause: str) -> None:
    """Raise for the first row that `wrong` marks."""
    if np.any(wrong):
        row = int(np.argmax(wrong))
        value = orders[column].iloc[[row]].tolist()[0]
        shown = "an empty cell" if pd.isna(value) or value == "" else repr(value)[:60]
        raise InputError(f"{row_name(orders, row)}, {column}: {shown} {cause}")


def normalised(given: object) -> pd.DataFrame:
    """A checked copy with every column, in which an absent name is "" and an absent number NaN."""
    orders = _with_all_columns(given)
    for column in NUMBERS:
        numbers = pd.to_numeric(orders[column], errors="coerce").astype(float)
        needed = orders[column].notna() | (column in REQUIRED)
        refuse(orders, needed & ~np.isfinite(numbers), column, "is not a finite number")
        refuse(orders, numbers.abs() > LARGEST, column, f"is beyond {LARGEST:g}")
        orders[column] = numbers
    refuse(orders, orders.volume < 0, "volume", "is negative; `side` gives the direction")
    for column in ("min_acceptance", "fixed_term", "min_volume"):
        refuse(orders, orders[column] < 0, column, "is negative")
    refuse(orders, orders.min_acceptance > 1, "min_acceptance", "is above 1, the whole block")
    for column in (*NAMES, "side", "type"):
        with located(column):
            orders[column] = names(orders[column], lower=column not in NAMES)
    orders["side"] = orders.side.replace(_SIDES)
    refuse(orders, ~orders.side.isin(["buy", "sell"]), "side", "should be buy or sell")
    orders["period"], orders["last_period"] = parsed_periods(orders)
    orders["type"] = _types(orders)
    _check_interpolated(orders)
    _check_ids(orders[orders["id"] != ""])
    _check_complex(orders[orders["type"] == "complex"])
    _check_blocks(orders[~orders["type"].isin(HOURLY)])
    return orders


def _with_all_columns(given: object) -> pd.DataFrame:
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


def names(column: pd.Series, *, lower: bool = False) -> np.ndarray:
    """As text, with "" for an empty cell."""
    codes, values = pd.factorize(column)
    found = [as_name(value) if str(value).strip() else "" for value in values.tolist()]
    return np.array([*(map(str.lower, found) if lower else found), ""], dtype=object)[codes]


def parsed_periods(orders: pd.DataFrame) -> tuple[ExtensionArray, ExtensionArray]:
    """`period` and `last_period` as whole numbers or, if the first is no number, as times."""
    (first, starts), (last, ends) = (pd.factorize(orders[c]) for c in ("period", "last_period"))
    cells = pd.Series([*starts, *ends], dtype=object)
    distinct, values = pd.factorize(cells.where(cells != ""))
    if not len(values):
        raise InputError("no order names a period")
    codes = np.append(distinct, -1)[np.append(first, np.where(last < 0, -1, last + len(starts)))]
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


def _types(orders: pd.DataFrame) -> np.ndarray:
    """Where the type is left out, the columns that are filled in tell it."""
    given = orders["type"].to_numpy(object)
    refuse(orders, ~orders["type"].isin(["", *TYPES]), "type", f"is not one of {', '.join(TYPES)}")
    filled = {
        "last_period": orders.last_period.notna(),
        "parent": orders.parent != "",
        "group": orders.group != "",
        **{key: orders[key] > 0 for key in ("min_acceptance", "fixed_term", "min_volume")},
    }
    of_block = np.any([filled[key] for key in filled if "block" in _ONLY_FOR[key]], axis=0)
    types = np.array(TYPES, object)[np.select([orders.end_price.notna(), of_block], [1, 2])]
    types = np.where(given == "", types, given)
    # A condition on one step holds for all the steps of its order.
    conditional = filled["fixed_term"] | filled["min_volume"] | (given == "complex")
    types[(types == "step") & (conditional | _share_an_id(orders, conditional))] = "complex"

    for column, allowed in _ONLY_FOR.items():
        rows = filled[column].to_numpy()
        cause = f"is for {' and '.join(allowed)} orders"
        refuse(orders[rows], ~np.isin(types[rows], allowed), column, cause)
    timeless = orders.period.isna() & ((types != "flexible") | filled["last_period"])
    refuse(orders, timeless, "period", "is for flexible orders that may fall in any period")
    backwards = (orders.last_period < orders.period).fillna(False)
    refuse(orders, backwards, "last_period", "is before the first period")
    return types


def _share_an_id(orders: pd.DataFrame, rows: pd.Series) -> pd.Series:
    return orders["id"].isin(set(orders["id"][rows]) - {""})


def _check_interpolated(orders: pd.DataFrame) -> None:
    wrong = orders.end_price.notna() != (orders["type"] == "interpolated")
    refuse(orders, wrong, "end_price", "does not fit: interpolated orders have one, and no others")
    rise, sells = orders.end_price - orders.price, orders.side == "sell"
    refuse(orders, sells & (rise < 0), "end_price", "is below the price, but supply must rise")
    refuse(orders, ~sells & (rise > 0), "end_price", "is above the price, but demand must fall")


def _check_ids(named: pd.DataFrame) -> None:
    """Only the rows of one block or of one complex order share an id, and they must agree."""
    alone = ~named["type"].isin(["block", "complex"])
    shared = named["id"].duplicated() & named["id"].isin(named["id"][alone])
    refuse(named, shared, "id", "is used twice; only a block or a complex order has several rows")
    named = named[~alone]
    for column in ("type", "side", "zone", "parent", "participant", "group", "min_acceptance"):
        _require_one(named, column)
    _require_one(named[named["type"] == "block"], "price")


def _require_one(rows: pd.DataFrame, column: str, *also_by: str) -> None:
    first = rows.groupby(["id", *also_by])[column].transform("first")
    cause = f"is used by an earlier row with another {' in this '.join([column, *also_by])}"
    refuse(rows, rows[column].notna() & (rows[column] != first), "id", cause)


def _check_complex(steps: pd.DataFrame) -> None:
    refuse(steps, steps["id"] == "", "id", "does not say which complex order the step belongs to")
    _require_one(steps[steps.fixed_term > 0], "fixed_term")
    _require_one(steps[steps.min_volume > 0], "min_volume", "period")
    offered = steps.groupby(["id", "period"]).volume.transform("sum")
    too_much = steps.min_volume > offered * (1 + 1e-9)
    refuse(steps, too_much, "min_volume", "is more than the order's steps in this period")


def _check_blocks(orders: pd.DataFrame) -> None:
    grouped = orders[orders.group != ""]
    apart = grouped.zone != grouped.groupby("group").zone.transform("first")
    refuse(grouped, apart, "group", "spans zones, but an exclusive group must lie in one")
    blocks = orders[(orders["type"] == "block") & (orders["id"] != "")]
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
