"""Read OMIE's order files of one day: DET with the steps, and CAB with the orders' headers."""

import datetime as dt
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, located
from ..reading.files import read_bytes
from ..reading.limits import check_shape
from ..reading.names import quoted
from ..reading.text import decode, warn_of
from .columns import refuse
from .omie_tables import PORTUGAL, SPAIN, read_borders, read_units

_NAME = re.compile(r"(DET|CAB)_\d{8}(\..*)?", re.IGNORECASE)
# Where each field of a line starts and ends.
_CAB = {
    "order": (0, 10),
    "version": (10, 15),
    "participant": (15, 22),
    "side": (52, 53),
    "fixed_term": (54, 71),
    "zone": (78, 80),
}
_DET = {
    "order": (0, 10),
    "version": (10, 15),
    "period": (15, 18),
    "block": (18, 20),
    "group": (22, 24),
    "price": (24, 41),
    "volume": (41, 48),
    "min_volume": (48, 55),
    "min_acceptance": (55, 60),
}
_TEXT = ("participant", "side")
_CAB_WIDTH, _DET_WIDTH = 94, 60
_ZONE_OF_PORTUGAL = 2
_FLOOR, _CAP = -500.0, 4000.0  # of the European auction: a fixed flow is an order at these


def is_order_file(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name))


def order_files(path: Path) -> tuple[Path, Path]:
    """The DET and the CAB file, given either."""
    kind, rest = path.name[:3], path.name[3:]
    other = "CAB" if kind.upper() == "DET" else "DET"
    beside = {each.name.upper(): each for each in path.parent.glob("*") if is_order_file(each)}
    if (partner := beside.get(other + rest.upper())) is None:
        if not path.exists():
            raise InputError(f"{path}: no such file")
        found = sorted(each.name for name, each in beside.items() if name.startswith(other))
        but = f", not that of another day or session such as {found[0]}" if found else ""
        raise InputError(f"{path}: needs {other}{rest} beside it{but}")
    return (path, partner) if other == "CAB" else (partner, path)


def read_omie_orders(
    path: Path, units: Path | None, borders: Path | None
) -> tuple[pd.DataFrame, dict[str, object]]:
    """The table of orders, and the other fields of their book."""
    det, cab = order_files(path)
    with located(det):
        day, steps = _day(det), _fields(det, _DET, _DET_WIDTH)
    with located(cab):
        headers = _fields(cab, _CAB, _CAB_WIDTH)
        refuse(headers, ~headers.side.isin(["V", "C"]), "side", "should be V or C")
        refuse(headers, headers.order.duplicated(), "order", "is listed twice")
    _require_same_orders(det, steps, cab, headers)

    # Standing orders are written for the longest day of the year.
    per_hour = 4 if steps.period.max() > 25 else 1
    periods = _hours_in(day) * per_hour
    steps = steps[steps.period <= periods]
    headers["zone"] = np.where(headers.zone == _ZONE_OF_PORTUGAL, PORTUGAL, SPAIN)
    # The rule is that of OMIE's curve files: the last accepted offer sets the price.
    rules: dict[str, object] = {"period_hours": 1 / per_hour, "price_rule": "lowest"}
    rules["currency"] = "EUR"
    if units is not None:
        rules["owners"], zones = read_units(units)
        headers["zone"] = headers.participant.map(zones).fillna(headers.zone)
        if unknown := sorted(set(headers.participant) - set(zones.index)):
            cause = f"lacks {len(unknown):,} of the day's units, whose owners are thus unknown"
            warn_of(units, [f"{cause}: {quoted(unknown, 3)}"])
    orders = _orders(steps.join(headers.set_index("order").drop(columns="version"), on="order"))
    if borders is None:
        cause = "without `borders`, France is left out, and Spain and Portugal are one zone"
        warn_of(det, [cause])
        return orders.assign(zone=""), rules
    rules["network"], to_france = read_borders(borders, day, periods)
    return pd.concat([orders, _fixed_flow(to_france, orders.price)]), rules


def _day(det: Path) -> dt.date:
    try:
        return dt.date.fromisoformat(det.name[4:12])
    except ValueError:
        raise InputError("should have its day in its name, as in DET_20250621.1") from None


def _hours_in(day: dt.date) -> int:
    start, end = (pd.Timestamp(day + dt.timedelta(n), tz="Europe/Madrid") for n in (0, 1))
    return (end - start) // pd.Timedelta(hours=1)


def _fields(path: Path, places: dict[str, tuple[int, int]], width: int) -> pd.DataFrame:
    """A table by line number, from lines of fixed width."""
    text = decode(read_bytes(path), None)[0]
    check_shape(text.count("\n"), len(places))
    lines = {n: line.rstrip() for n, line in enumerate(text.split("\n"), 1) if line.strip()}
    if not lines:
        raise InputError("is empty")
    for number, line in lines.items():
        if len(line) != width:
            why = "is cut short or damaged" if number > min(lines) else "has an unknown layout"
            raise InputError(
                f"{why}: line {number} has {len(line)} characters, not the {width} of OMIE's "
                "files since March 2025"
            )
    cells = {key: [line[a:b].strip() for line in lines.values()] for key, (a, b) in places.items()}
    table = pd.DataFrame(cells, pd.Index(list(lines), name="line"))
    for key in [key for key in places if key not in _TEXT]:
        numbers = pd.to_numeric(table[key], errors="coerce")
        refuse(table, numbers.isna(), key, "is not a number")
        table[key] = numbers
    return table


def _require_same_orders(det: Path, steps: pd.DataFrame, cab: Path, headers: pd.DataFrame) -> None:
    in_det, in_cab = (pd.MultiIndex.from_frame(t[["order", "version"]]) for t in (steps, headers))
    if (headless := ~in_det.isin(in_cab)).any():
        raise InputError(
            f"{cab}: lacks {in_det[headless].nunique():,} of the orders in {det.name}, the first "
            f"in its line {steps.index[headless][0]}; it is of another day, or is cut short"
        )
    if (empty := ~in_cab.isin(in_det)).any():
        cause = f"has no steps for {empty.sum():,} of the orders in {cab.name}"
        if empty[-1]:  # both files list the orders in one sequence
            raise InputError(f"{det}: is cut short: it {cause}")
        warn_of(det, [cause])


def _orders(rows: pd.DataFrame) -> pd.DataFrame:
    """An order's block 0 holds its steps, and those are complex if they carry a condition."""
    is_block = rows.block > 0
    conditions = ~is_block & ((rows.fixed_term > 0) | (rows.min_volume > 0))
    is_complex = ~is_block & rows.order.isin(rows.order[conditions])
    # A unit has one order a day. Should it have more, their numbers tell them apart.
    name = rows.participant
    if (several := rows.groupby("participant").order.transform("nunique") > 1).any():
        name = name.mask(several, name + " " + rows.order.astype(str))
    ratio = rows.groupby(["order", "block"]).min_acceptance.transform("max")
    return rows[["period", "price", "volume", "zone", "participant"]].assign(
        side=np.where(rows.side == "V", "sell", "buy"),
        type=np.select([is_block, is_complex], ["block", "complex"], "step"),
        id=name.where(is_complex).mask(is_block, name + " block " + rows.block.astype(str)),
        group=(name + " group " + rows.group.astype(str)).where(is_block & (rows.group > 0)),
        min_acceptance=ratio.where(is_block),
        fixed_term=rows.fixed_term.where(is_complex),
        min_volume=rows.min_volume.where(is_complex),
    )


def _fixed_flow(exports: np.ndarray, prices: pd.Series) -> pd.DataFrame:
    """Orders in Spain that take any price."""
    floor, cap = min(_FLOOR, prices.min()), max(_CAP, prices.max())
    periods = np.arange(len(exports)) + 1
    orders = {
        "period": periods,
        "side": np.where(exports > 0, "buy", "sell"),
        "price": np.where(exports > 0, cap, floor),
        "volume": abs(exports),
        "zone": SPAIN,
    }
    return pd.DataFrame(orders, pd.Index([f"France {t}" for t in periods], name="line"))
