"""What a market's plants can supply at cost, as segments and as a curve.

It lies here, and not with the clearing, because a demand line may be calibrated on it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..errors import InputError
from ..periods.outlook import Conditions
from .curve import ROUNDING, Curve, share

_BLOCK = 200_000  # periods times producers that are sorted at once
_UNLIMITED = 1e9  # MW


@dataclass(frozen=True, eq=False)
class Segments:
    """Stretches of output along which marginal cost is a line, shaped (period, segment).

    A plant has one for each of its steps. Its wind is a source of its own, at no cost: source i is
    the thermal plant of producer i, and the winds follow in the same order.
    """

    must_run: np.ndarray
    """Shaped (period, source)."""
    sources: np.ndarray
    """The source of each segment."""
    starts: np.ndarray
    ends: np.ndarray
    """The marginal cost of the first MW and of the last."""
    sizes: np.ndarray

    @classmethod
    def of(cls, now: Conditions) -> Self:
        ranges = [(i, *step) for i, p in enumerate(now.producers) for step in p.step_ranges()]
        positions, first, last, extra = np.array(ranges).T
        units, periods = positions.astype(int), len(now.slope)
        must_run = np.broadcast_to(now.column("min_output"), now.wind.shape)
        linear, slope, least, most = (
            now.column(key).T[:, units]
            for key in ("linear_cost", "quadratic_cost", "min_output", "capacity")
        )
        first = np.clip(first, least, most)
        starts, sizes = linear + extra + slope * first, np.clip(last, least, most) - first
        if sizes.max() >= _UNLIMITED:
            sizes = _bounded(now, units, starts, slope, sizes)
        curtails = now.column("curtail")
        windy = np.flatnonzero(curtails)
        free = np.zeros((periods, len(windy)))

        def with_wind(thermal: np.ndarray, wind: np.ndarray) -> np.ndarray:
            return np.hstack([np.broadcast_to(thermal, (periods, len(units))), wind])

        return cls(
            np.vstack([must_run, now.wind * (1 - curtails)]).T,
            np.append(units, len(now.producers) + windy),
            with_wind(starts, free),
            with_wind(starts + slope * sizes, free),
            with_wind(sizes, now.wind[windy].T),
        )

    def of_producers(self, positions: Sequence[int]) -> Self:
        """Those of some producers, whose sources are numbered anew in that order."""
        count = self.must_run.shape[1] // 2
        kept = np.append(positions, np.add(positions, count)).astype(int)
        numbers = np.full(2 * count, -1)
        numbers[kept] = np.arange(len(kept))
        own = np.flatnonzero(numbers[self.sources] >= 0)
        arrays = (each.take(own, axis=1) for each in (self.starts, self.ends, self.sizes))
        return type(self)(self.must_run.take(kept, axis=1), numbers[self.sources[own]], *arrays)

    def curve(self) -> Curve:
        return Curve.of(self.must_run.sum(axis=1), self.starts, self.ends, self.sizes)

    def dispatch(self, volume: np.ndarray, marginal_cost: np.ndarray) -> np.ndarray:
        """Each source's part of a volume, at least cost, shaped (source, period)."""
        least, widths = self.must_run.sum(axis=1), self.ends - self.starts

        def below(price: np.ndarray) -> np.ndarray:
            room = price[:, None] - self.starts
            return self.sizes * np.where(room >= widths, 1.0, share(room, widths).clip(min=0))

        low, high = (below(price).T for price in around(marginal_cost))
        outputs = self.must_run.T * share(volume, least).clip(0.0, 1.0)
        np.add.at(outputs, self.sources, shared(volume - least, low, high))
        return outputs


def require_stated_costs(now: Conditions) -> None:
    """Segments are made from a plant's fields, which do not give a subclass's own cost."""
    for producer in now.producers:
        if producer.has_own_cost:
            cause = "is your own, which equilibria and fleets cannot follow; give it as `steps`"
            raise InputError(cause, f"producers.{producer.name}.variable_cost")


def around(price: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest prices that tie with this one."""
    rounding = ROUNDING * (1 + np.abs(price))
    return price - rounding, price + rounding


def shared(total: np.ndarray | float, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Rows between `low` and `high` that add up to `total`. Each fills the same share of its room,
    so two halves of a plant get what the whole would.
    """
    filled = share(total - low.sum(axis=0), (high - low).sum(axis=0)).clip(0.0, 1.0)
    return low + filled * (high - low)


def blocks(now: Conditions) -> Iterator[slice]:
    """Runs of periods that are short enough to be sorted in little memory."""
    length = max(168, _BLOCK // len(now.producers))
    return (slice(start, start + length) for start in range(0, len(now.slope), length))


def competitive_price(now: Conditions) -> np.ndarray:
    """The marginal cost of a fixed or given load. Above all capacity it is the cap, or infinite."""
    require_stated_costs(now)
    now = now.at_given_load()
    load = now.load_at(0.0)
    prices = [
        Segments.of(now.take(periods)).curve().balancing_price(Curve.fixed(-load[periods]))
        for periods in blocks(now)
    ]
    return np.concatenate(prices).clip(now.price_floor, now.price_cap)


def _bounded(
    now: Conditions, units: np.ndarray, starts: np.ndarray, slopes: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """Sizes, with more than the market can ever take in place of no limit."""
    cheapest = starts.min(axis=1).clip(max=0.0)
    stored = sum(store.max_charge for store in now.storage)
    reach = 2 * (now.load_at(cheapest).clip(min=0) + np.abs(now.contract).sum(axis=0) + stored) + 1
    unlimited = sizes >= _UNLIMITED
    # A firm's unlimited plants at one constant cost count as one, however many they are entered as.
    flat, twins = unlimited & (slopes == 0), np.ones(starts.shape)
    firms = np.array([producer.firm for producer in now.producers])[units]
    for own in (np.flatnonzero(firms == firm) for firm in set(firms[flat.any(axis=0)])):
        for segment in own:
            alike = flat[:, own] & flat[:, [segment]] & (starts[:, own] == starts[:, [segment]])
            twins[:, segment] = alike.sum(axis=1).clip(min=1)
    return np.where(unlimited, reach[:, None] / twins, sizes)
