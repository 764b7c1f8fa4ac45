"""An exchange's orders for one auction, with the auction's rules."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, model_validator

from ..errors import InputError, require_known, suggestion
from ..frozen import Frozen, Name, Number, Positive, as_name
from ..grid.fields import require_ordered
from ..grid.network import SYSTEM, Network
from .columns import HOURLY, normalised, refuse, row_name
from .owners import holdings, owner_table

MAX_BLOCK_PERIODS = 2_000_000
"""The periods of all block and flexible orders together."""


class AuctionRules(Frozen):
    """All of an order book but its orders."""

    network: Network | None = None
    """The zones and the links between them. Without it, zones do not trade."""
    period_hours: Positive | None = None
    """By default 1, or the shortest step between the periods' times if that is less."""
    min_price: Number | None = None
    """The lowest price allowed. An order below it is refused."""
    max_price: Number | None = None
    """The highest price allowed. An order above it is refused."""
    price_rule: Literal["midpoint", "lowest", "highest"] = "midpoint"
    """Which price to take where a whole range would clear the market."""
    linked_rule: Literal["family", "each"] = "family"
    """With "family", as in Europe, a block order may lose if its accepted descendants gain at least
    as much. With "each", every block order must gain by itself."""
    owners: Annotated[pd.DataFrame | None, PlainValidator(owner_table)] = None
    """A table or dictionary of each `participant` and its `owner`. With several owners, each has a
    `share` from 0 to 1, by which the orders count for it. A participant that is not listed is its
    own owner."""
    firms: dict[Name, Name] = Field(default_factory=dict)
    """The firm of each owner or participant that is part of a larger one."""
    currency: Name | None = None
    """A label for tables and charts, such as "EUR". Prices in yen per kWh are in "thousand JPY" per
    MWh. The readers of OMIE's and JEPX's files set it."""

    @model_validator(mode="after")
    def _has_prices_and_zones(self) -> Self:
        require_ordered(*self.price_limits, "is above max_price", "min_price")
        if self.network and (self.network.lines or self.network.shunts):
            raise InputError("an order book clears over zones and links, not lines", "network")
        return self

    @property
    def price_limits(self) -> tuple[float, float]:
        low, high = self.min_price, self.max_price
        return -np.inf if low is None else low, np.inf if high is None else high


class OrderBook(AuctionRules):
    """An exchange's orders for one auction, and the auction's rules.

    `orders` is a table. It needs the first four of these columns:

    - `period`: a whole number, or a time. Times with a zone come back in UTC.
    - `side`: "buy" or "sell".
    - `price`: per MWh. It may be negative.
    - `volume`: MW.
    - `type`: "step", "interpolated", "block", "flexible" or "complex". If it is empty, the other
      columns decide, and an order that fills in none of them is a step.
    - `end_price`: the price at which an interpolated order is accepted in full.
    - `last_period`: the last period of a block order, or the last in which a flexible order may
      fall.
    - `id`: the order's name. Rows with one `id` make one complex order, or one block order whose
      volume varies.
    - `parent`: the `id` of the block order on which this one depends.
    - `min_acceptance`: the least share of a block order that may be accepted. By default it is 1.
    - `group`: the name of an exclusive group of block orders, which must lie in one zone.
    - `fixed_term`, `min_volume`: a complex order's money for the whole auction, and its least MW in
      this row's period. Give each on one row, or repeat it.
    - `zone`: needed if there are several.
    - `participant`: whose order it is.

    A block order is accepted by the same share in all its periods, and only if its volume-weighted
    mean price is good enough. One that stands alone is accepted in part only if it just breaks
    even. A child's share is at most its parent's.

    A flexible order is accepted in full in at most one period, the one that adds the most welfare.
    If its `period` is empty, it may fall in any.

    A complex order is active or inactive as a whole. If active, its rows trade as steps but at
    least `min_volume`, and together earn their own prices plus `fixed_term`. Europe's exchanges
    call this a scalable complex order.
    """

    orders: Annotated[pd.DataFrame, PlainValidator(normalised)]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        orders, (low, high) = self.orders, self.price_limits
        for column in ("price", "end_price"):
            refuse(orders, orders[column] < low, column, f"is below min_price, {low:g}")
            refuse(orders, orders[column] > high, column, f"is above max_price, {high:g}")
        if (unknown := self.zone_of_row < 0).any():
            hint = suggestion(orders.zone.iloc[unknown.argmax()], self.zones.buses)
            refuse(orders, unknown, "zone", f"is not a known zone; {hint}")
        self._check_links()
        twice = self.legs.duplicated(["id", "period"])
        rows = np.isin(np.arange(len(orders)), self.legs.row[twice]) & (orders["type"] != "complex")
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
        step = pd.Timedelta(hours=self.hours) if self._timed else 1
        counts = ((spans.last_period - spans.period) // step + 1).to_numpy(int)
        too_many = counts.cumsum() > MAX_BLOCK_PERIODS
        refuse(spans, too_many, "last_period", f"passes the limit of {MAX_BLOCK_PERIODS:,} periods")
        spanned = pd.Index(spans.period.tolist(), dtype=named.dtype).repeat(counts)
        periods = named.append(spanned + step * _counting(counts)) if len(spans) else named
        return periods.unique().sort_values().rename("period")

    @cached_property
    def period_of_row(self) -> np.ndarray:
        """Each order's first period, as a position in `periods`; -1 if it may fall in any."""
        codes, named = pd.factorize(self.orders.period)
        return np.append(self.periods.get_indexer(named), -1)[codes]

    @cached_property
    def is_hourly(self) -> np.ndarray:
        """Which rows are steps or interpolated orders, with no condition."""
        return self.orders["type"].isin(HOURLY).to_numpy()

    @cached_property
    def hourly_rows(self) -> list[np.ndarray]:
        """The positions of those rows, by period."""
        rows = np.flatnonzero(self.is_hourly)
        rows = rows[self.period_of_row[rows].argsort(kind="stable")]
        return np.split(rows, self.period_of_row[rows].searchsorted(range(1, len(self.periods))))

    @cached_property
    def legs(self) -> pd.DataFrame:
        """Each period in which a block, flexible or complex order may deliver.

        Its columns are the order's `id`, and the positions of its `row` and of the `period`.
        """
        rows = np.flatnonzero(~self.is_hourly)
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

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """A row for each `participant` and `owner`, with the owner's `firm` and `share`."""
        return holdings(self.orders.participant, self.owners, self.firms)

    @property
    def _timed(self) -> bool:
        return pd.api.types.is_datetime64_any_dtype(self.orders.period)

    def in_one_zone(self) -> Self:
        """The same orders with the grid ignored, which is what sets the system price."""
        return self.replace(orders=self.orders.assign(zone=""), network=None)

    def orders_of(self, name: str) -> pd.DataFrame:
        """The orders of a participant, or of all those in which an owner or firm has over half."""
        return self.orders[self.rows_of(name)]

    def without(self, *names: str) -> Self:
        """The same auction without the orders of these participants, owners or firms."""
        kept = np.ones(len(self.orders), bool)
        for name in names:
            kept &= ~self.rows_of(name)
        return self.replace(orders=self.orders[kept])

    def with_orders(self, orders: pd.DataFrame, *, instead_of: str | None = None) -> Self:
        """The same auction with more orders, which may replace those of `instead_of`."""
        added, kept = pd.DataFrame(orders), self.orders
        if instead_of is not None:
            kept = kept[~self.rows_of(instead_of)]
            if "participant" not in added:
                added = added.assign(participant=instead_of)
        labels = pd.Index([f"new {label}" for label in added.index], name=kept.index.name)
        return self.replace(orders=pd.concat([kept, added.set_axis(labels)]))

    def rows_of(self, name: str) -> np.ndarray:
        name, held = as_name(name), self.holdings
        named = held[["participant", "owner", "firm"]]
        require_known(name, sorted(set(named.to_numpy().ravel())), "participant")
        stakes = held[(named == name).any(axis=1)].groupby("participant").share.sum()
        return self.orders.participant.isin(stakes.index[stakes > 0.5]).to_numpy()


def _unnamed(orders: pd.DataFrame, row: int) -> str:
    return row_name(orders, row) if orders.index.is_unique else f"row {row}"


def _counting(counts: np.ndarray) -> np.ndarray:
    """0, 1, ... up to each count in turn."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
