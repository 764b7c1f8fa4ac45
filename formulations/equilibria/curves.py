"""Operations on supply curves that only the search for a firm's best deviation needs."""

from collections.abc import Sequence

import numpy as np

from ...data.curve import ROUNDING, Curve, share

SLACK = 1e-6  # MW


def simplified(curve: Curve) -> Curve:
    """Without the corners that repeat another, or lie within a flat or an upright piece."""
    if curve.prices.shape[1] < 3:
        return curve
    rises, grows = (np.diff(each) > 0 for each in (curve.prices, curve.volumes))
    kind = rises + 2 * grows.astype(np.int8)  # of each piece: 0 point, 1 upright, 2 flat, 3 sloped
    latest = np.maximum.accumulate((kind > 0) * np.arange(kind.shape[1]), axis=1)
    kind, previous = kind[:, 1:], pick(kind, latest[:, :-1])
    needed = np.ones(curve.prices.shape, bool)
    needed[:, 1:-1] = (kind == 3) | ((kind > 0) & (kind != previous))
    counts = needed.sum(axis=1, keepdims=True)
    kept = counts.cumsum()[:, None] - counts + np.minimum(np.arange(counts.max()), counts - 1)
    return Curve(curve.prices[needed][kept], curve.volumes[needed][kept])


def added_up(curves: Sequence[Curve]) -> Curve:
    """As `Curve.total`, but with no more corners than they have together."""
    if len(curves) == 1:
        return curves[0]
    one, other = added_up(curves[: len(curves) // 2]), added_up(curves[len(curves) // 2 :])
    prices, first, second = overlay(one.prices, one.volumes, other.prices, other.volumes)
    return Curve(prices, first + second)


def cropped(curve: Curve, least: np.ndarray, most: np.ndarray) -> Curve:
    """From the foot of the last step below `least` MW to the first corner above `most`."""
    below = (curve.volumes < least[:, None] - SLACK).sum(axis=1, keepdims=True) - 1
    first = (curve.prices < _earlier(pick(curve.prices, below.clip(min=0)))).sum(axis=1)
    last = (curve.volumes <= most[:, None] + SLACK).sum(axis=1)
    kept = between(first, last.clip(max=curve.volumes.shape[1] - 1))
    return Curve(pick(curve.prices, kept), pick(curve.volumes, kept))


def without(market: Curve, offer: Curve, room: np.ndarray) -> Curve:
    """Supply less demand without one offer, as far as a change of `room` MW in it can lead."""
    near = cropped(market, -room, room)
    start = _earlier(_earlier(near.prices[:, :1]))
    in_view = np.maximum(offer.volumes, offer.volumes_at(start[:, 0])[0][:, None])
    # The offer goes a trace earlier, so that a flat step of it is taken out before it is counted.
    own_prices = np.maximum(_earlier(offer.prices), start)
    prices, own, total = overlay(own_prices, in_view, near.prices, near.volumes)
    return Curve(prices, np.maximum.accumulate(total - own, axis=1))


def overlay(
    xs: np.ndarray, ys: np.ndarray, other_xs: np.ndarray, other_ys: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corners of two broken lines in one rising order, and each line's height at them."""
    both = np.hstack([xs, other_xs])
    order = both.argsort(axis=1, kind="stable")
    merged, passed = pick(both, order), (order < xs.shape[1]).cumsum(axis=1)

    def heights(xs: np.ndarray, ys: np.ndarray, passed: np.ndarray) -> np.ndarray:
        slopes = share(np.diff(ys, append=ys[:, -1:]), np.diff(xs, append=xs[:, -1:]))
        corner = (passed - 1).clip(min=0)
        return pick(ys, corner) + pick(slopes, corner) * (merged - pick(xs, corner)).clip(min=0)

    others_passed = np.arange(1, both.shape[1] + 1) - passed
    return merged, heights(xs, ys, passed), heights(other_xs, other_ys, others_passed)


def between(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Each row's columns from `first` to `last`, which is repeated to fill the row."""
    return np.minimum(first[:, None] + np.arange((last - first).max() + 2), last[:, None])


def pick(array: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`np.take_along_axis` along the rows, but quicker."""
    return array.take(columns + array.shape[1] * np.arange(len(array))[:, None])


def _earlier(prices: np.ndarray) -> np.ndarray:
    return prices - 2 * ROUNDING * (1 + np.abs(prices))
