"""Read cumulative supply and demand curves, plain or as JEPX publishes them, as step orders."""

import codecs
import io
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..errors import InputError, located
from ..reading import Table, read_times
from ..reading.limits import check_shape
from ..reading.text import warn_of
from .columns import parsed_periods, refuse
from .headers import headers_like, key_of, required_headers
from .periods import PeriodReader

_PLAIN = {
    "period": "period|time",
    "price": "price",
    "sell": "(cum[a-z]*_)?(sell|sale|supply|offer)",
    "buy": "(cum[a-z]*_)?(buy|purchase|demand|bid)",
}
_JEPX = {
    "day": "電力受渡日",
    "period": "商品コ",
    "price": "入札価格",
    "sell": "売入札量累積",
    "buy": "買入札量累積",
    "area": "分断エリア連番",
}
_JEPX_PERIODS = 48
_JEPX_CURRENCY = "thousand JPY"  # per MWh, since its prices are in yen per kWh


def is_cumulative(table: Table) -> bool:
    is_plain = len(headers_like(table, _PLAIN)) == len(_PLAIN)
    return _is_jepx(table) or (is_plain and "side" not in map(key_of, table.headers))


def jepx_encoding(content: bytes) -> str | None:
    """Japanese spreadsheets save in Shift-JIS, which nothing in a file declares."""
    return "cp932" if _JEPX["day"].encode("cp932") in content[:1000] else None


def untouched_jepx_points(name: str, content: bytes) -> pd.DataFrame | None:
    """As `points_of`, but ten times as fast, if the file is just as JEPX wrote it."""
    header, _, rows = content.removeprefix(codecs.BOM_UTF8).partition(b"\n")
    headers = header.decode(jepx_encoding(header) or "utf-8", "replace").split(",")
    if len(headers) != len(_JEPX) or not all(map(str.startswith, headers, _JEPX.values())):
        return None
    with located(name):
        check_shape(rows.count(b"\n"), len(_JEPX))
    if rows.count(b",") != (len(_JEPX) - 1) * (rows.rstrip().count(b"\n") + 1):
        return None
    try:
        numbers = pd.read_csv(io.BytesIO(rows), names=list(_JEPX), dtype=float)
        codes, days = pd.factorize(numbers.day.astype(int))
        numbers["day"] = pd.to_datetime(days.astype(str), format="%Y%m%d")[codes]
    except ValueError:  # the careful reader will tell what is wrong
        return None
    return _jepx_points(name, numbers.set_axis(pd.RangeIndex(2, len(numbers) + 2, name="line")))


def points_of(table: Table, periods: PeriodReader) -> pd.DataFrame:
    """By line: the `period`, the `zone`, a `price`, and the MW to `sell` and to `buy` at it."""
    lines = pd.Index(table.lines, name="line")
    if _is_jepx(table):
        header = required_headers(table, _JEPX, "a file of JEPX's curves")
        numbers = {key: table.numbers(header[key]) for key in list(_JEPX)[1:]}
        days = read_times(table, header["day"])
        return _jepx_points(table.path, pd.DataFrame({"day": days, **numbers}, lines))
    header = headers_like(table, _PLAIN | {"zone": "zone$"})
    unused = [h for h in table.headers if h not in (*header.values(), periods.day_header(table))]
    warn_of(table.path, [*table.notes, *(f"column {h!r} is not used" for h in unused)])
    columns = {
        "period": periods.read(table, header["period"], dated=True),
        "zone": table.text(header["zone"]) if "zone" in header else "",
        **{key: table.numbers(header[key]) for key in ("price", "sell", "buy")},
    }
    points = pd.DataFrame(columns, lines)
    with located(table.path):
        return points.assign(period=parsed_periods(points.assign(last_period=None))[0])


def steps_of(points: pd.DataFrame) -> pd.DataFrame:
    """The orders that add up to the curves: `sell` MW at or below a price, `buy` at or above."""
    refuse(points, points.period.isna(), "period", "is not a period")
    for column in ("price", "sell", "buy"):
        refuse(points, ~np.isfinite(points[column]), column, "is not a number")
    for side in ("sell", "buy"):
        refuse(points, points[side] < 0, side, "is negative")
    curve = points.groupby(["period", "zone"]).ngroup().to_numpy()
    order = np.lexsort([-points.buy, points.sell, points.price, curve])
    points, starts = points.iloc[order], np.diff(curve[order], prepend=-1) > 0
    # Rounded, so that the steps are the decimals that were bid.
    sold = (points.sell - points.sell.shift().where(~starts, 0)).round(9)
    bought = (points.buy - points.buy.shift(-1).where(~np.roll(starts, -1), 0)).round(9)
    whole = "but each volume should be all that is"
    refuse(points, sold < 0, "sell", f"is less than at a lower price, {whole} offered up to it")
    refuse(points, bought < 0, "buy", f"is less than at a higher price, {whole} bid from it up")
    points = points[["period", "zone", "price"]]
    sales, purchases = (
        points.assign(side="sell", volume=sold),
        points.assign(side="buy", volume=bought),
    )
    return pd.concat([sales[(sold > 0) | starts], purchases[bought > 0]])


def joined(path: str, steps: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The steps of several files, by name. If each numbers its own periods, they follow on."""
    orders = pd.concat(steps, names=["file"]).reset_index("file").reset_index(drop=True)
    sources = orders[["period", "zone", "file"]].drop_duplicates()
    if (again := sources[sources.duplicated(["period", "zone"])]).size:
        if not pd.api.types.is_integer_dtype(orders.period):
            period, _, name = again.iloc[0]
            first = sources.file[sources.period == period].iloc[0]
            raise InputError(f"{name}: period {period} is in {first} too; give each day once")
        warn_of(path, ["its files name no day, so their periods follow on in order of name"])
        ends = orders.groupby("file", sort=False).period.agg(["min", "max"])
        last = (ends["max"] - ends["min"] + 1).cumsum()
        orders["period"] += orders.file.map(last - ends["max"])
    return orders.drop(columns="file")


def _is_jepx(table: Table) -> bool:
    return "sell" in headers_like(table, _JEPX)


def _jepx_points(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows without an area are the system's. Its demand curves all end at zero."""
    rows = rows[rows.area.isna()]
    with located(name):
        if rows.empty:
            raise InputError("has no curves of the system, whose last column is empty")
        wrong = ~rows.period.isin(range(1, _JEPX_PERIODS + 1))
        refuse(rows, wrong, "period", f"is not a half-hour from 1 to {_JEPX_PERIODS}")
    ends = rows.groupby(["day", "period"]).buy.min()
    if len(ends) % _JEPX_PERIODS:
        warn_of(name, [f"has {len(ends)} half-hours, not {_JEPX_PERIODS} a day; is it cut short?"])
    elif ends.iloc[-1] > 0:
        warn_of(name, ["its last demand curve does not end at zero; is it cut short?"])
    starts = rows.day + pd.to_timedelta((rows.period - 1) * 30, unit="min")
    period = starts.dt.tz_localize("Asia/Tokyo").dt.tz_convert("UTC").dt.as_unit("us")
    points = rows[["price", "sell", "buy"]].assign(period=period, zone="")
    points.attrs["currency"] = _JEPX_CURRENCY
    return points
