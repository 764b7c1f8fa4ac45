"""An exchange's orders for one auction, with the auction's rules."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import PlainValidator, model_validator

from ..errors import InputError, suggestion
from ..frozen import Frozen, Number, Positive
from ..grid.fields import require_ordered
from ..grid.network import SYSTEM, Network
from .columns import HOURLY, normalised, refuse, row_name

MAX_BLOCK_PERIODS = 2_000_000
"""The periods of all block and flexible orders together."""


class OrderBook(Frozen):
    """`orders` is a table of `period`, `side`, `price` and `volume` (MW), and optional columns.

    `network` gives the zones and the links between them. Without it, zones do not trade.
    """

    orders: Annotated[pd.DataFrame, PlainValidator(normalised)]
    network: Network | None = None
    period_hours: Positive | None = None
    """By default 1, or the shortest step between the periods' times if that is less."""
    min_price: Number | None = None
    max_price: Number | None = None
    price_rule: Literal["midpoint", "lowest", "highest"] = "midpoint"
    """Which price to take where a whole range would clear the market."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        orders, (low, high) = self.orders, self.price_limits
        require_ordered(low, high, "is above max_price", "min_price")
        for column in ("price", "end_price"):
            refuse(orders, orders[column] < low, column, f"is below min_price, {low:g}")
            refuse(orders, orders[column] > high, column, f"is above max_price, {high:g}")
        if self.zones.lines or self.zones.shunts:
            raise InputError("an order book clears over zones and links, not lines", "network")
        if (unknown := self.zone_of_row < 0).any():
            hint = suggestion(orders.zone.iloc[unknown.argmax()], self.zones.buses)
            refuse(orders, unknown, "zone", f"is not a known zone; {hint}")
        self._check_links()
        twice = self.legs.duplicated(["id", "period"])
        rows = np.isin(np.arange(len(orders)), self.legs.row[twice])
        refuse(orders, rows, "id", "is used by an earlier row for the same period")
        return self

    def _check_links(self) -> None:
        for link in self.zones.links:
            for key in ("capacity", "reverse_capacity"):
                values, field = getattr(link, key), f"network.links.{link.name}.{key}"
                if np.ndim(values) and len(values) != len(self.periods):
                    cause = f"has {len(values)} periods, but the orders have {len(self.periods)}"
                    raise InputError(cause, field)
                if isinstance(values, pd.Series) and list(values.index) != list(self.periods):
                    raise InputError("is not indexed by the orders' periods", field)

    @property
    def price_limits(self) -> tuple[float, float]:
        low, high = self.min_price, self.max_price
        return -np.inf if low is None else low, np.inf if high is None else high

    @cached_property
    def zones(self) -> Network:
        """`network`, or else the zones that the orders name, with no links."""
        return self.network or Network(
            buses=tuple(sorted(set(self.orders.zone) - {""})) or (SYSTEM,)
        )

    @cached_property
    def zone_of_row(self) -> np.ndarray:
        """Each order's position in `zones`. With one zone, orders need not name it."""
        places = self.zones.positions | ({"": 0} if len(self.zones.buses) == 1 else {})
        return self.orders.zone.map(places).fillna(-1).to_numpy(int)

    @cached_property
    def hours(self) -> float:
        """The length of a period."""
        if self.period_hours is None and self._timed:
            steps = self.orders.period.dropna().drop_duplicates().sort_values().diff()
            return min([1.0, *(steps.dropna() / pd.Timedelta(hours=1))])
        return self.period_hours or 1.0

    @cached_property
    def periods(self) -> pd.Index:
        """Every period that some order names or spans, in order."""
        named = pd.Index(self.orders.period.dropna().unique().tolist())
        spans = self.orders[self.orders.last_period.notna()]
        step: Any = pd.Timedelta(hours=self.hours) if self._timed else 1
        counts = ((spans.last_period - spans.period) // step + 1).to_numpy(int)
        too_many = counts.cumsum() > MAX_BLOCK_PERIODS
        refuse(spans, too_many, "last_period", f"passes the limit of {MAX_BLOCK_PERIODS:,} periods")
        spanned = pd.Index(spans.period.tolist(), dtype=named.dtype).repeat(counts)
        periods = named.append(spanned + step * _counting(counts)) if len(spans) else named
        return periods.unique().sort_values().rename("period")

    @cached_property
    def legs(self) -> pd.DataFrame:
        """Each period in which a block or flexible order may deliver.

        Its columns are the order's `id`, and the positions of its `row` and of the `period`.
        """
        rows = np.flatnonzero(~self.orders["type"].isin(HOURLY))
        orders = self.orders.iloc[rows]
        first, last = (self.periods.get_indexer(orders[c]) for c in ("period", "last_period"))
        refuse(orders, orders.last_period.notna() & (last < 0), "last_period", "starts no period")
        counts = np.where(first < 0, len(self.periods), np.maximum(last, first) - first + 1)
        if counts.sum() > MAX_BLOCK_PERIODS:
            raise InputError(f"block and flexible orders span over {MAX_BLOCK_PERIODS:,} periods")
        ids = [
            name or _unnamed(self.orders, row)
            for name, row in zip(orders["id"], rows.tolist(), strict=True)
        ]
        return pd.DataFrame(
            {
                "id": np.array(ids, dtype=object).repeat(counts),
                "row": rows.repeat(counts),
                "period": first.clip(min=0).repeat(counts) + _counting(counts),
            }
        )

    @property
    def _timed(self) -> bool:
        return pd.api.types.is_datetime64_any_dtype(self.orders.period)

    def in_one_zone(self) -> Self:
        """The same orders with the grid ignored, which is what sets the system price."""
        return self.replace(orders=self.orders.assign(zone=""), network=None)


def _unnamed(orders: pd.DataFrame, row: int) -> str:
    return row_name(orders, row) if orders.index.is_unique else f"row {row}"


def _counting(counts: np.ndarray) -> np.ndarray:
    """0, 1, ... up to each count in turn."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
