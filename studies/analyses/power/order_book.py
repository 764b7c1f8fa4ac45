"""Market power as an auction's own bids show it, with no guess at costs."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ....clearing import OrderBookResult, clear_order_book
from ....clearing.order_book.withholding import PeriodMarket, period_markets
from ....clearing.tables import as_lists, labels
from ....data.display.brief import Brief, Briefed, by_name, picked
from ....data.display.summary import Summary, number
from ....data.errors import InputError, suggestion
from ....data.grid import Network
from ....data.orders import OrderBook
from ....data.plant_tables.cells import loosely
from ....data.plant_tables.doubts import warn_of_spellings
from .grid import PIVOTAL, Delivery
from .indices import ratio

CAVEAT = (
    "Contracts and costs are not seen. A firm that has sold ahead gains less from a higher price "
    "than is shown, and one that withholds also saves its cost."
)
WITHHELD = (1, 5)  # per cent of a firm's sales


@dataclass(frozen=True, eq=False, repr=False)
class OrderBookPower(Briefed):
    """Each firm's market power in an auction, as `order_book_power` gives it.

    A figure that is not defined, such as a share where nothing is sold, is NaN.
    """

    summary: Summary
    """What `gridbid power --json` prints: each firm's means, and its figures `by_period`."""
    periods: pd.DataFrame
    """A row for each period: the mean price, the volume, the HHI and the lowest RSI."""
    firms: pd.DataFrame
    """A row for each period and firm, the firm with the largest mean share first."""

    def _brief(self) -> Brief:
        keys = "share", "net_position", "rsi", "price_rise_5", "revenue_change_5"
        firms = by_name("firm", self.summary["firms"], *keys)
        figures = picked(self.summary, "price", "hhi", "pivotal_share", "caveat")
        return Brief("Market power in an order book", figures, firms)


def order_book_power(auction: OrderBook | OrderBookResult, *, band: float = 5.0) -> OrderBookPower:
    """Measure each firm's market power from an auction's orders, with no guess at costs or
    contracts.

    The book is cleared first, unless you give its result. Orders without a `participant` count as
    rivals of every firm. The result has these figures for each firm and period:

    - `share` of all that is sold, and `net_position`, the MW `sold` less the MW `bought`.
    - `rsi`: the largest multiple of the accepted purchases that the others' offers could serve over
      the links. Below 1, the firm is `pivotal`. An exclusive group offers its largest block order.
    - `slope`: of the demand that is left to the firm, in MW per unit of price, so at most zero. It
      counts rivals' offers and all bids to buy within `band` of the price, in the zones that share
      a price with the firm's main zone.
    - `price_rise_1`, `price_rise_5`: the rise in the price that it gets, if it sells 1% or 5% less
      than it did and offers nothing more.
    - `revenue_change_1`, `revenue_change_5`: the change in what it is then paid for its sales.
    - `net_revenue_change_1`, `net_revenue_change_5`: the same, less the extra cost of its
      purchases.

    For the last three, each period is cleared again over the links. The choice of block and complex
    orders stays as it was, and so does a fixed flow such as OMIE's to France.
    """
    if not isinstance(auction, OrderBook | OrderBookResult):
        kind = type(auction).__name__
        raise InputError(f"should be an OrderBook or its result, not {kind}", "auction")
    if not 0 < band < np.inf:
        raise InputError(f"should be a number above 0, not {band}", "band")
    book = auction if isinstance(auction, OrderBook) else auction.book
    names, stakes = _stakes(book)
    result = clear_order_book(auction) if isinstance(auction, OrderBook) else auction

    tables = [
        _measure(market, stakes[:, rows], book, band).set_axis(names)
        for rows, market in period_markets(result)
    ]
    firms = pd.concat(tables, keys=book.periods, names=["period", "firm"])
    ranked = firms.share.groupby("firm").mean().round(9).sort_values(ascending=False, kind="stable")
    firms = firms.reindex(pd.MultiIndex.from_product([book.periods, ranked.index]))

    volume = result.sold.sum(axis=1)
    periods = pd.DataFrame(
        {
            "price": ratio((result.prices * result.sold).sum(axis=1), volume),
            "volume": volume,
            "hhi": ((100 * firms.share) ** 2).groupby("period").sum(min_count=1),
            "rsi": firms.rsi.groupby("period").min(),
            "pivotal": firms.pivotal.groupby("period").any(),
        }
    )
    summary = _summary(periods, firms, band) | {"currency": book.currency}
    return OrderBookPower(summary, periods.reset_index(), firms.reset_index())


def _stakes(book: OrderBook) -> tuple[pd.Index, sparse.csc_array]:
    """The firms, and the share that each has in each of the book's rows."""
    held = book.holdings
    if held.empty:
        raise InputError("the orders name no `participant`, so there is no firm to measure")
    known = {*held.participant, *held.owner, *([] if book.owners is None else book.owners.owner)}
    if unknown := sorted(set(book.firms) - known):
        more = f" and {len(unknown) - 1:,} more" * (len(unknown) > 1)
        cause = f"there is no owner {unknown[0]!r}{more}"
        warnings.warn(f"firms: {cause}; {suggestion(unknown[0], sorted(known))}", stacklevel=3)
    listed = set() if book.owners is None else set(book.owners.participant)
    alike = {loosely(name): name for name in listed - set(held.participant)}
    if missed := [
        name for name in held.participant if name not in listed and loosely(name) in alike
    ]:
        cause = f"{alike[loosely(missed[0])]!r} is spelt {missed[0]!r} in the orders"
        warnings.warn(f"owners: {cause}, which thus counts as its own owner", stacklevel=3)
    firm, names = pd.factorize(held.firm, sort=True)
    warn_of_spellings(names)
    rows = pd.DataFrame({"participant": book.orders.participant.to_numpy()}).reset_index()
    pairs = rows.merge(held.assign(firm=firm), on="participant")
    shape = len(names), len(rows)
    return pd.Index(names), sparse.csc_array((pairs.share, (pairs.firm, pairs["index"])), shape)


def _measure(
    market: PeriodMarket, stakes: sparse.csc_array, book: OrderBook, band: float
) -> pd.DataFrame:
    """One period's row for each firm."""
    in_zone = np.eye(len(market.prices))[market.zone]

    def own(volume: np.ndarray) -> np.ndarray:
        return stakes @ (volume[:, None] * in_zone)

    sales, offers = market.accepted * market.sells, market.offered * market.sells
    sold, bought = own(sales), own(market.accepted - sales)
    rsi = _residual_supply(book.zones, market, (market.by_zone(offers) - own(offers)).clip(min=0))
    # A firm's residual demand is that of the zones that share a price with its main one.
    home = np.where(sold.any(axis=1, keepdims=True), sold, own(market.offered)).argmax(axis=1)
    area, near = market.links.coupled(market.prices), market.near_price(band)
    responding = (market.by_zone(near) - own(near * market.sells)) * (area == area[home, None])
    columns = {
        "price": market.prices[home],
        "sold": sold.sum(axis=1),
        "bought": bought.sum(axis=1),
        "net_position": sold.sum(axis=1) - bought.sum(axis=1),
        "share": ratio(sold.sum(axis=1), sales.sum()),
        "revenue": sold @ np.nan_to_num(market.prices) * book.hours,
        "rsi": rsi,
        "pivotal": rsi < PIVOTAL,
        "slope": -responding.sum(axis=1).round(9) / (2 * band) + 0.0,
    }
    return pd.DataFrame(columns | _withholding(market, stakes.tocsr(), sold, bought, book.hours))


def _withholding(
    market: PeriodMarket,
    stakes: sparse.csr_array,
    sold: np.ndarray,
    bought: np.ndarray,
    hours: float,
) -> dict[str, np.ndarray]:
    """`sold` and `bought` are by firm and zone."""
    cuts = tuple(percent / 100 for percent in WITHHELD)
    rises = np.zeros((len(cuts), *sold.shape))
    for firm in np.flatnonzero(sold.any(axis=1)).tolist():
        rises[:, firm] = [*market.prices_after(stakes[[firm]].toarray()[0], cuts)] - market.prices
    rises[..., np.isnan(market.prices)] = 0
    columns: dict[str, np.ndarray] = {}
    for percent, cut, rise in zip(WITHHELD, cuts, rises, strict=True):
        lost = cut * sold @ np.nan_to_num(market.prices)
        gained, paid = (sold * rise).sum(axis=1), (bought * rise).sum(axis=1)
        columns |= {
            f"price_rise_{percent}": gained / np.where(sold.any(axis=1), sold.sum(axis=1), 1),
            f"revenue_change_{percent}": ((1 - cut) * gained - lost) * hours,
            f"net_revenue_change_{percent}": ((1 - cut) * gained - lost - paid) * hours,
        }
    return columns


def _residual_supply(network: Network, market: PeriodMarket, rivals: np.ndarray) -> np.ndarray:
    """The largest multiple of the purchases that the `rivals`, by firm and zone, could serve."""
    limits = zip(network.links, market.links.low, market.links.high, strict=True)
    links = [
        link.replace(capacity=max(high, 0.0), reverse_capacity=max(-low, 0.0))
        for link, low, high in limits
    ]
    # Each firm is a case of the grid, as a period usually is. Those that only buy are one case.
    cases, case_of_firm = np.unique(rivals, axis=0, return_inverse=True)
    load = np.tile(market.by_zone(market.accepted * ~market.sells)[:, None], len(cases))
    grid = Delivery(network.replace(links=links), np.arange(len(load)), load)
    return grid.multiple(cases.T)[case_of_firm.ravel()]


def _summary(periods: pd.DataFrame, firms: pd.DataFrame, band: float) -> Summary:
    periods, firms = (t.rename(columns={"pivotal": "pivotal_share"}) for t in (periods, firms))
    means = firms.groupby("firm", sort=False).mean()
    wide = {key: as_lists(firms[key].unstack()) for key in firms if key != "pivotal_share"}
    return {
        **_plain(periods.mean().to_dict() | {"lowest_rsi": periods.rsi.min()}),
        "band": band,
        "caveat": CAVEAT,
        "periods": labels(periods.index),
        "firms": {
            name: {**_plain(row), "by_period": {key: lists[name] for key, lists in wide.items()}}
            for name, row in means.to_dict("index").items()
        },
    }


def _plain(values: dict[str, float]) -> dict[str, float | None]:
    return {key: number(value) for key, value in values.items()}
