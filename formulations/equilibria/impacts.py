"""Price impacts that come true: each firm's is the slope of the demand that its rivals leave it.

1 / impact = 1 / demand slope + the MW that its rivals add per unit of price
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...clearing.offer_steps import Steps
from ...data.curve import Curve, Numbers, share
from ...data.firms import by_firm
from ...data.outlook import Conditions
from ...data.supply import Segments, around
from ...solvers.fixed_point import Error, fixed_points
from .oligopoly import StrategicPool, response

Responses = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the players' impacts to the MW per unit of price that each adds, and all others do."""

TRACE = 1e-10  # of the demand slope: stands in for a flat cost, so that responses are finite
_BATCH = 500_000  # players times producers times periods, in one round of finite differences


@dataclass(frozen=True, eq=False)
class Plants:
    """What the search needs of a pool, in a form that is quick to cut to some periods."""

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

    def filled(self, volumes: np.ndarray) -> np.ndarray:
        """The MW in each of `units` when the players make these volumes at least cost."""
        units = self.units
        low, high = map(units.filled, around(self.costs.prices(volumes)[units.owners]))
        tied = share(volumes - units.least - units.by_owner(low), units.by_owner(high - low))
        return low + tied.clip(0.0, 1.0)[units.owners] * (high - low)

    def other_response(self, price: np.ndarray) -> np.ndarray:
        """Of demand and the fringe."""
        return 1 / self.now.slope + response(self.fringe, price, self.band / 10)


_BY_PERIOD = ("now", "costs", "net_fringe", "fringe", "band", "units")


def affine_impacts(costs: np.ndarray, demand_response: Numbers, counts: Numbers = 1) -> np.ndarray:
    """The impacts when no limit binds, so that each firm adds 1 / (quadratic cost + impact).

    `costs` is shaped (firm, period), and so is the result. `demand_response` is in MW per unit of
    price, and may be zero with three firms or more. `counts` says how many there are of each.
    """

    def shares(total: np.ndarray) -> np.ndarray:
        """Each firm's part of the response of the whole market."""
        return 2 / (2 + costs * total + np.sqrt(4 + (costs * total) ** 2))

    high = demand_response + (counts / costs).sum(axis=0)
    low = np.maximum(demand_response, 1e-30 * high)
    while (high > low * (1 + 1e-15)).any():
        total = np.sqrt(low * high)
        too_low = demand_response / total + (counts * shares(total)).sum(axis=0) > 1
        low, high = np.where(too_low, total, low), np.where(too_low, high, total)
    return 1 / (high * (1 - shares(high)))


def rising_costs(now: Conditions) -> np.ndarray:
    return np.maximum(now.column("quadratic_cost"), TRACE * now.slope / now.shares)


def true_impacts(
    pool: StrategicPool, responses: Callable[[np.ndarray], Responses]
) -> tuple[np.ndarray, np.ndarray]:
    """The impacts, and the periods in which they are only the nearest to true that were found.

    `responses` takes some periods. The search starts from the impacts without limits, which are
    the least, and lets them rise.
    """
    now = pool.now
    costs = 1 / by_firm(now, 1 / rising_costs(now), pool.players)
    logs, rivals = np.log(affine_impacts(costs, 1 / now.slope)), 1 - np.eye(len(costs))

    def error_in(periods: np.ndarray) -> Error:
        """From the logarithms of believed impacts to those of the true ones over them."""
        respond = responses(periods)

        def error(believed: np.ndarray) -> np.ndarray:
            added, others = respond(np.exp(believed))
            return -np.log(others + rivals @ added) - believed

        return error

    logs, unsettled = fixed_points(error_in, logs, _BATCH // (len(costs) * len(now.producers)))
    return np.exp(logs), unsettled
