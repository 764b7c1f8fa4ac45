"""Supply curves for many periods at once: their sums, their areas and where two balance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .broken_lines import between, overlay, pick

Numbers = float | np.ndarray
ROUNDING = 1e-10  # prices, or volumes, that differ by a smaller share are equal
SLACK = 1e-6  # MW


@dataclass(frozen=True, eq=False)
class Curve:
    """MW against price, straight between corners. Both arrays are shaped (period, corner).

    Neither falls from one corner to the next. Below the first price and above the last, the volume
    stays as it is. A purchase is a negative volume, so demand is such a curve too.

    Methods take a number, or an array whose last axis is the period.
    """

    prices: np.ndarray
    volumes: np.ndarray

    @classmethod
    def fixed(cls, volume: np.ndarray) -> Self:
        """These MW in each period, at any price."""
        volumes = np.asarray(volume, float)[:, None]
        return cls(np.zeros(volumes.shape), volumes)

    @classmethod
    def of(cls, least: np.ndarray, starts: np.ndarray, ends: np.ndarray, sizes: np.ndarray) -> Self:
        """`least` MW at any price, plus segments of `sizes` MW whose price runs from start to end.

        Segments are shaped (period, segment), and may overlap and come in any order.
        """
        if not sizes.shape[1]:
            return cls.fixed(least)
        sloped = ends - starts > ROUNDING * (1 + np.abs(starts))
        prices, gains = _corners(starts, ends, sizes, sloped)
        return cls(prices, least[:, None] + gains)

    @classmethod
    def total(cls, curves: Sequence[Self]) -> Self:
        """Their volumes added up at each price."""
        if len(curves) == 1:
            return curves[0]
        one, other = cls.total(curves[: len(curves) // 2]), cls.total(curves[len(curves) // 2 :])
        prices, first, second = overlay(one.prices, one.volumes, other.prices, other.volumes)
        return cls(prices, first + second)

    def take(self, periods: np.ndarray | slice) -> Self:
        return type(self)(self.prices[periods], self.volumes[periods])

    def simplified(self) -> Self:
        """Without the corners that repeat another, or lie within a flat or an upright piece."""
        if self.prices.shape[1] < 3:
            return self
        rises, grows = (np.diff(each) > 0 for each in (self.prices, self.volumes))
        # Each piece is a point (0), upright (1), flat (2) or sloped (3).
        kind = rises + 2 * grows.astype(np.int8)
        latest = np.maximum.accumulate((kind > 0) * np.arange(kind.shape[1]), axis=1)
        kind, previous = kind[:, 1:], pick(kind, latest[:, :-1])
        needed = np.ones(self.prices.shape, bool)
        needed[:, 1:-1] = (kind == 3) | ((kind > 0) & (kind != previous))
        counts = needed.sum(axis=1, keepdims=True)
        kept = counts.cumsum()[:, None] - counts + np.minimum(np.arange(counts.max()), counts - 1)
        return type(self)(self.prices[needed][kept], self.volumes[needed][kept])

    def cropped(self, least: np.ndarray, most: np.ndarray) -> Self:
        """From the foot of the last step below `least` MW to the first corner above `most`."""
        below = (self.volumes < least[:, None] - SLACK).sum(axis=1, keepdims=True) - 1
        first = (self.prices < _earlier(pick(self.prices, below.clip(min=0)))).sum(axis=1)
        last = (self.volumes <= most[:, None] + SLACK).sum(axis=1)
        kept = between(first, last.clip(max=self.volumes.shape[1] - 1))
        return type(self)(pick(self.prices, kept), pick(self.volumes, kept))

    def without(self, offer: Self, room: np.ndarray) -> Self:
        """This supply less demand without one offer, as far as `room` MW more or less can lead."""
        near = self.cropped(-room, room)
        start = _earlier(_earlier(near.prices[:, :1]))
        in_view = np.maximum(offer.volumes, offer.volumes_at(start[:, 0])[0][:, None])
        # The offer goes a trace earlier, so that its flat steps are taken out before they count.
        own_prices = np.maximum(_earlier(offer.prices), start)
        prices, own, total = overlay(own_prices, in_view, near.prices, near.volumes)
        return type(self)(prices, np.maximum.accumulate(total - own, axis=1))

    def marked_up(self, markup: Numbers, contract: Numbers = 0.0, cap: float = np.inf) -> Self:
        """Each price raised by markup * (volume - contract).

        At the `cap` a seller no longer moves the price, so all that costs less is offered there.
        """
        prices = self.prices + _column(markup) * (self.volumes - _column(contract))
        raised = type(self)(prices, self.volumes)
        if prices[:, -1].max() <= cap:
            return raised
        below_cap = np.minimum(self.volumes, raised.volumes_at(cap)[0][:, None])
        return type(self)(
            np.column_stack([prices.clip(max=cap), np.full(len(prices), cap)]),
            np.column_stack([below_cap, np.maximum(self.volumes_at(cap)[1], below_cap[:, -1])]),
        )

    def volumes_at(self, price: Numbers) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most MW at a price. They differ where the curve is flat."""
        return self._volume(price, np.less), self._volume(price, np.less_equal)

    def price_at(self, volume: Numbers) -> np.ndarray:
        """The lowest price at which it reaches a volume. Past either end, that end's price."""
        below = (self.volumes < _column(volume - ROUNDING * np.abs(volume))).sum(axis=-1)
        return _between(self.volumes, self.prices, volume, below)

    def area(self, volume: Numbers) -> np.ndarray:
        """The integral of its price, from its least volume up to `volume`."""
        sizes = np.diff(self.volumes)
        taken = np.clip(_column(volume) - self.volumes[:, :-1], 0.0, sizes)
        rise = np.diff(self.prices) * share(taken, sizes)
        return (taken * (self.prices[:, :-1] + rise / 2)).sum(axis=-1)

    def balancing_price(self, other: Self) -> np.ndarray:
        """The lowest price at which the two volumes add up to zero: quickest if `other` is short.

        It is infinite where they fall short at any price, and minus that where they never do.
        """
        rows, last = np.arange(len(self.prices)), other.prices.shape[1] - 1
        slack = ROUNDING * (1 + np.abs(self.volumes[:, 0]) + np.abs(other.volumes[:, -1]))
        # Bisection finds the first corner of `other` at which there is enough.
        first, beyond = np.zeros(len(rows), int), np.full(len(rows), last + 1)
        for _ in range((last + 1).bit_length()):
            middle = (first + beyond) // 2
            corner = rows, middle.clip(max=last)
            most = self._volume(other.prices[corner], np.less_equal) + other.volumes[corner]
            enough = (most >= -slack) | (first == beyond)
            first, beyond = np.where(enough, first, middle + 1), np.where(enough, middle, beyond)
        # Up to that corner `other` is a line, which is added to this curve.
        left, right = (rows, (first - 1).clip(min=0)), (rows, first.clip(max=last))
        price, volume = other.prices[right], other.volumes[right]
        rate = share(volume - other.volumes[left], price - other.prices[left])
        excess = self.volumes + volume[:, None] + rate[:, None] * (self.prices - price[:, None])
        found = _between(excess, self.prices, 0.0, (excess < -slack[:, None]).sum(axis=-1))
        past_ends = np.clip(0.0, excess[:, 0], excess[:, -1])
        with np.errstate(divide="ignore", invalid="ignore"):
            found -= np.where(np.abs(past_ends) > slack, past_ends / rate, 0.0)
        lowest = np.where(first > 0, other.prices[left], -np.inf)
        return found.clip(lowest, np.where(first > last, np.inf, price))

    def _volume(self, price: Numbers, before: np.ufunc) -> np.ndarray:
        passed = before(self.prices, _column(price)).sum(axis=-1)
        return _between(self.prices, self.volumes, price, passed)


def share(part: Numbers, whole: np.ndarray) -> np.ndarray:
    """part / whole, and zero of nothing."""
    return part / np.where(whole > 0, whole, np.inf)


def _earlier(prices: np.ndarray) -> np.ndarray:
    return prices - 2 * ROUNDING * (1 + np.abs(prices))


def _column(values: Numbers) -> np.ndarray:
    return np.asarray(values)[..., None]


def _between(xs: np.ndarray, ys: np.ndarray, x: Numbers, passed: np.ndarray) -> np.ndarray:
    """The y at x, which lies after `passed` corners of each row."""
    rows = np.arange(len(xs))
    left, right = (rows, np.maximum(passed - 1, 0)), (rows, np.minimum(passed, xs.shape[1] - 1))
    width = xs[right] - xs[left]
    return ys[left] + share(np.clip(x - xs[left], 0.0, width), width) * (ys[right] - ys[left])


def _corners(
    starts: np.ndarray, ends: np.ndarray, sizes: np.ndarray, sloped: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two corners for each segment, in order of price: that price, and the MW up to it."""
    if not sloped.any():  # a staircase needs half the sorting
        order = starts.argsort(axis=1)
        gains = np.zeros((len(sizes), 2 * sizes.shape[1]))
        gains[:, 1::2] = np.take_along_axis(sizes, order, axis=1).cumsum(axis=1)
        gains[:, 2::2] = gains[:, 1:-1:2]
        return np.take_along_axis(starts, order, axis=1).repeat(2, axis=1), gains
    prices = np.hstack([starts, np.where(sloped, ends, starts)])
    order = prices.argsort(axis=1, kind="stable")  # stable: a flat segment starts before it ends

    def in_order(at_start: np.ndarray, at_end: np.ndarray) -> np.ndarray:
        return np.take_along_axis(np.hstack([at_start, at_end]), order, axis=1)

    prices = np.take_along_axis(prices, order, axis=1)
    rates = sizes / np.where(sloped, ends - starts, np.inf)
    rising = (rates > 0).astype(np.int32)
    # Where no segment is rising the rates cancel, but for rounding.
    rate = in_order(rates, -rates).cumsum(axis=1) * (in_order(rising, -rising).cumsum(axis=1) > 0)
    gains = in_order(np.zeros(sizes.shape), sizes * ~sloped)
    gains[:, 1:] += rate[:, :-1].clip(min=0) * np.diff(prices)
    return prices, gains.cumsum(axis=1)
