"""The demand that rivals leave to a firm."""

import operator
from collections.abc import Callable, Hashable
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainValidator, model_validator

from ..algebra import Values
from ..errors import InputError
from ..frozen import Frozen, NonNegative, Number
from ..orders import OrderBook
from .points import BidPoints, as_points

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

_REACH = 100  # times the largest bid price: how far prices are searched where they have no limit


def revenue(
    price: Values, quantity: Values, contract: Values, times: Callable[..., Values] = operator.mul
) -> Values:
    """Per hour, without the contract's own price. CVXPY's matrices need `times=cp.multiply`."""
    return times(price, quantity - contract)


def _as_rivals(given: object) -> tuple[BidPoints, ...]:
    rivals = given if isinstance(given, list | tuple) else [given]
    if not rivals:
        raise InputError("is an empty list")
    return tuple(map(as_points, rivals))


def _as_demand(given: object) -> float | BidPoints:
    if not isinstance(given, Real) or isinstance(given, bool):
        return as_points(given, "buy")
    if not np.isfinite(float(given)):
        raise InputError(f"should be a finite number, not {given}")
    return float(given)


class ResidualDemand(Frozen):
    """R(price) = demand - responsiveness * price - the rivals' fitted supply, in MW.

    >>> rivals = BidPoints(price=[0, 5, 10, 15, 20, 40], quantity=[0, 20, 35, 45, 50, 60])
    >>> residual = ResidualDemand(rivals=rivals, demand=80, responsiveness=1)
    >>> print(residual.price(0).round(3))
    26.175
    """

    rivals: Annotated[tuple[BidPoints, ...], PlainValidator(_as_rivals)]
    """One curve, or a list of curves that are fitted one by one."""
    demand: Annotated[float | BidPoints, PlainValidator(_as_demand)]
    """MW at a price of zero, or the buyers' points. Nobody buys above the highest of those."""
    responsiveness: NonNegative = 0.0
    fit: Literal["cubic", "linear"] = "cubic"
    """A cubic smooths steps away, through the full quantity at each price. Linear keeps them."""
    min_price: Number | None = None
    max_price: Number | None = None

    @model_validator(mode="after")
    def _has_prices(self) -> Self:
        low, high = self.price_range
        if low >= high:
            cause = f"prices may run from {low:g} to {high:g}, which is no range"
            raise InputError(cause, "max_price" if self.min_price is None else "min_price")
        return self

    @classmethod
    def from_book(
        cls,
        book: OrderBook,
        *,
        period: Hashable = None,
        without: str | None = None,
        fit: Literal["cubic", "linear"] = "cubic",
    ) -> Self:
        """One period's purchases, less the sales of all but the participant `without`."""
        return cls(
            rivals=(BidPoints.from_book(book, period=period, without=without),),
            demand=BidPoints.from_book(book, period=period, side="buy"),
            fit=fit,
            min_price=book.min_price,
            max_price=book.max_price,
        )

    def quantity(self, price: ArrayLike) -> np.ndarray:
        """R at each price. It is NaN outside the range of prices."""
        return self.curve(price, extrapolate=False)[()]

    def price(self, quantity: ArrayLike) -> np.ndarray:
        """The highest price at which a quantity sells, held within the range of prices."""
        from .fit import last_true

        wanted, knots = np.asarray(quantity, float), self.curve.x
        # The search starts from the right piece, so that its error is a share of that piece alone.
        piece = np.searchsorted(-self._at_knots, -wanted, "right").clip(1, len(knots) - 1)
        price = last_true(lambda p: self.curve(p) >= wanted, knots[piece - 1], knots[piece])
        return np.where(np.isnan(wanted), np.nan, price)[()]

    def marginal_revenue(self, quantity: ArrayLike, *, contract: float = 0.0) -> np.ndarray:
        """price + (quantity - contract) / R'(price). It is infinite where R is level."""
        quantity, price = np.asarray(quantity, float), self.price(quantity)
        at_limit = (quantity > self._at_knots[0]) | (quantity < self._at_knots[-1])
        with np.errstate(divide="ignore", invalid="ignore"):
            price_effect = (quantity - contract) / np.abs(self.curve(price, 1))
        return price - np.where(at_limit | (quantity == contract), 0, price_effect)

    @cached_property
    def price_range(self) -> tuple[float, float]:
        """The market's limits or, where it has none, prices far beyond all bids."""
        buyers = [self.demand] if isinstance(self.demand, BidPoints) else []
        prices = np.concatenate([points.price for points in (*self.rivals, *buyers)])
        reach = _REACH * max(np.abs(prices).max(), 1.0)
        caps = [points.price[-1] for points in buyers]
        caps += [] if self.max_price is None else [self.max_price]
        return -reach if self.min_price is None else self.min_price, min(caps, default=reach)

    @cached_property
    def curve(self) -> "PPoly":
        """R as a SciPy piecewise polynomial."""
        # Late, since every `Market` imports this file, and SciPy takes a second to load.
        from .fit import net_purchases, polyline, total

        bids, level = self.rivals, self.demand
        if isinstance(level, BidPoints):
            bids, level = (*bids, level), 0.0
        ends = np.array(self.price_range)
        fitted = [curve for points in bids for curve in net_purchases(points, self.fit == "cubic")]
        return total([polyline(ends, level - self.responsiveness * ends), *fitted], *ends)

    @cached_property
    def _at_knots(self) -> np.ndarray:
        return np.minimum.accumulate(self.curve(self.curve.x))
