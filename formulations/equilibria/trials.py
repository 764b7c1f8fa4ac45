"""Gains by trial, where periods or buses are linked: a firm changes its output and all clears anew.

The best of a few trials is a lower bound on what the firm could gain.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import compress

import cvxpy as cp
import numpy as np
import pandas as pd

from ...clearing.fleet.held_market import Progress, variable_costs, without_links
from ...clearing.fleet.market_case import market_case
from ...clearing.network.auction import NOTICEABLE, GridAuction, grid_of, quantity_case, wind_offer
from ...data.curve import Curve
from ...data.daily_sums import daily_mean
from ...data.firms import by_firm, players_of
from ...data.outlook import Conditions
from ...solvers.grid_search import best_on_line
from .model import Paths, Program
from .oligopoly import StrategicPool

Reprice = Callable[[int, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the player who deviates and the MW of each producer, to the prices that result and the
periods in which they have no bound."""

# The share of its output that a firm withholds or, below zero, of its spare capacity that it adds.
_WITHHELD = np.array([-0.3, -0.02, 1e-4, 0.05, 0.2, 0.5, 0.999])
_AT_ONCE = 2000  # offers and loads, times periods: compiling an auction takes the square of this
_FIRM = 100  # typical prices: the cost of missing a trial's output, as limits may force


class Trials:
    """Deviations from an outcome of a program. Gains are per hour, by player and period."""

    def __init__(
        self,
        program: Program,
        added: Mapping[str, cp.Constraint],
        spans: np.ndarray,
        price: np.ndarray,
        paths: Paths,
    ) -> None:
        """Periods with one number in `spans` are one choice. `added` rows hold for a trial too."""
        self._program, self._added, self._spans = program, list(added.values()), spans
        self._now, self._price, self._paths = program.now, price, paths
        self._players, self._output = players_of(self._now), program.thermal + program.wind
        self._profits = self._profit(price, paths)

    def at_the_same_prices(self) -> np.ndarray:
        prices, output = self._price + 0 * self._now.wind, self._output
        paths = self._program.cheapest(-cp.sum(cp.multiply(prices, output)))
        return daily_mean(self._profit(self._price, paths) - self._profits, self._spans)

    def cleared_anew(
        self, reprice: Reprice, effects: np.ndarray, rounding: float, progress: Progress | None
    ) -> np.ndarray:
        """A firm changes its output at one bus. The market gets `effects` MW for each of these."""
        now, penalty = self._now, _FIRM * self._program.typical_price
        places = [(plant.firm, now.grid and plant.bus) for plant in now.producers]
        sites = list(dict.fromkeys(places))
        members = np.array([[place == site for place in places] for site in sites])
        owners = np.array([self._players.index(f) if f in self._players else -1 for f, _ in sites])
        output, must_take = sum(self._paths), now.wind * (1 - now.column("curtail"))
        made, least = members @ output, members @ (now.column("min_output") + must_take)
        spare = np.minimum(members @ (now.column("capacity") + now.wind) - made, made.sum(axis=0))

        def gains_from(withheld: np.ndarray) -> np.ndarray:
            less = withheld * np.where(withheld > 0, made - least, spare) * (owners >= 0)[:, None]
            missed = (members * 1.0) @ self._output - (made - less)
            paths, gains = (
                self._program.cheapest(penalty * cp.sum(cp.abs(missed))),
                np.zeros(made.shape),
            )
            for site in np.flatnonzero(owners >= 0):
                own, player = members[site, :, None], owners[site]
                thermal, wind = np.where(own, paths, self._paths)
                if self._allowed(alone := (thermal, wind)):
                    offered = output + effects[player] * (thermal + wind - output)
                    price, unbounded = reprice(player, offered)
                    gain = (self._profit(price, alone) - self._profits)[player]
                    gains[site] = daily_mean(np.where(unbounded, np.inf, gain), self._spans)
            return gains

        by_site = best_on_line(gains_from, _WITHHELD, made.shape, rounding, progress)
        return np.array([by_site[owners == n].max(axis=0) for n in range(len(self._players))])

    def _profit(self, price: np.ndarray, paths: Paths) -> np.ndarray:
        earned = price * (sum(paths) - self._now.contract) - variable_costs(self._now, paths[0])
        return by_firm(self._now, earned, self._players)

    def _allowed(self, paths: Paths) -> bool:
        """A row that binds several firms may be broken when one of them moves alone."""
        self._program.assign(paths)
        rounding = 1e-6 * self._program.typical_load
        return all(np.max(row.violation()) <= rounding for row in self._added)


def in_a_pool(pool: StrategicPool, sold: np.ndarray, markups: np.ndarray | None) -> Reprice:
    """Rivals keep their markups or, without any, what they have `sold`."""
    rivals = [pool.against_quantities(player, sold) for player in range(len(sold))]
    if markups is not None:
        rivals = list(pool.against_offers(list(pool.offers(markups).values())))

    def reprice(player: int, quantities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = by_firm(pool.now, quantities, pool.players)[player].clip(min=0)
        price = rivals[player].balancing_price(Curve.fixed(own))
        return price.clip(*rivals[player].prices.T[[0, -1]]), np.isposinf(price)

    return reprice


def on_a_grid(now: Conditions, thermal: np.ndarray, highest_price: float) -> Reprice:
    """The network's auction, in which the players bid quantities and the fringe its costs."""
    now, grid, players = without_links(now, thermal), grid_of(now), players_of(now)
    if uncapped := grid.shedding_price is None and grid.fixed.any():
        now = replace(now, grid=replace(grid, shedding_price=100 * highest_price))
    length = max(24, _AT_ONCE // (len(now.producers) + len(grid.names)))
    blocks = [slice(start, start + length) for start in range(0, len(now.slope), length)]
    parts, auction = [now.take(block) for block in blocks], GridAuction()
    bidding = [producer.firm in players for producer in now.producers]
    names = {name for p in compress(now.producers, bidding) for name in (p.name, wind_offer(p))}
    at_cost = (
        market_case(replace(part, storage=()), pd.RangeIndex(len(part.slope))) for part in parts
    )
    fringes = [[offer for offer in case.offers if offer.name not in names] for case in at_cost]

    def reprice(_: int, quantities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        prices, shed = [], []
        for block, part, fringe in zip(blocks, parts, fringes, strict=True):
            case = quantity_case(part, quantities[:, block].clip(min=0))
            cleared = auction.solve(case.replace(offers=(*compress(case.offers, bidding), *fringe)))
            prices.append(cleared.prices.to_numpy().T[grid.network.locate(now.producers)])
            shed.append(cleared.shed.to_numpy().sum(axis=1))
        return np.hstack(prices), uncapped & (np.hstack(shed) > NOTICEABLE)

    return reprice
