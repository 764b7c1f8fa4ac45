"""The players' plants one by one: which of them make what a firm sells."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...data.periods.outlook import Conditions
from ...data.supply.curve import Curve, share
from ...data.supply.segments import Segments, around
from .pool import StrategicPool, response
from .steps import Steps

_BY_PERIOD = ("now", "costs", "net_fringe", "fringe", "band", "units")


@dataclass(frozen=True, eq=False)
class Plants:
    """A pool as steps, in a form that is quick to cut to some periods."""

    now: Conditions
    costs: Steps
    contracts: np.ndarray
    net_fringe: Curve
    fringe: Curve
    band: np.ndarray
    units: Steps
    """The steps of each plant and of each wind that may be curtailed."""
    producers: np.ndarray
    shares: np.ndarray
    """For each of `units`, its producer, and its part of the firm's plants or of its wind."""

    @classmethod
    def of(cls, pool: StrategicPool) -> Self:
        now, count = pool.now, len(pool.now.producers)
        players = {firm: n for n, firm in enumerate(pool.players)}
        segments = Segments.of(now)
        owners = np.array([players.get(p.firm, -1) for p in now.producers])[
            segments.sources % count
        ]
        kept = owners.argsort(kind="stable")[(owners < 0).sum() :]
        sources, owners = segments.sources[kept], owners[kept]
        starts, ends, sizes = (x.T[kept] for x in (segments.starts, segments.ends, segments.sizes))
        units = Steps(owners, pool.steps.least, starts, ends, sizes, 0 * sizes)
        windy = (sources >= count)[:, None]
        of_wind = share(sizes, units.by_owner(sizes * windy)[owners]).clip(min=1e-9)
        shares = np.where(windy, of_wind, now.shares[sources % count])
        market = now, pool.steps, pool.contracts, pool.net_fringe, pool.fringe, pool.band
        return cls(*market, units, sources % count, shares)

    def take(self, periods: np.ndarray) -> Self:
        parts = {key: getattr(self, key).take(periods) for key in _BY_PERIOD}
        arrays = {key: getattr(self, key).take(periods, axis=1) for key in ("contracts", "shares")}
        return replace(self, **parts, **arrays)

    def clear(self, offers: Steps) -> tuple[np.ndarray, np.ndarray]:
        """The price, and each player's MW."""
        return offers.clear(self.net_fringe, self.costs, self.now.price_cap)

    def filled(self, volumes: np.ndarray) -> np.ndarray:
        """The MW in each of `units` when the players make these volumes at least cost."""
        units = self.units
        low, high = map(units.filled, around(self.costs.prices(volumes)[units.owners]))
        tied = share(volumes - units.least - units.by_owner(low), units.by_owner(high - low))
        return low + tied.clip(0.0, 1.0)[units.owners] * (high - low)

    def other_response(self, price: np.ndarray) -> np.ndarray:
        """Of demand and the fringe."""
        return 1 / self.now.slope + response(self.fringe, price, self.band / 10)
