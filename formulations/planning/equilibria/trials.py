"""Gains by trial, where periods or buses are linked: a firm changes its output and all clears anew.

The best of a few trials is a lower bound on what the firm could gain.
"""

from collections.abc import Callable, Mapping, Sequence

import cvxpy as cp
import numpy as np

from ....clearing.fleet.held_market import Progress, variable_costs
from ....clearing.fleet.producer_model import Paths, ProducerModel
from ....data.periods.daily_sums import daily_mean
from ....data.periods.firms import by_firm, players_of
from ....solvers.derivative_free.grid_search import best_on_line

Reprice = Sequence[Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]]
"""For each player who may deviate: from the MW of each producer to the prices that result, and the
periods in which they have no bound."""

# The share of its output that a firm withholds or, below zero, of its spare capacity that it adds.
_WITHHELD = np.array([-0.3, -0.02, 1e-4, 0.05, 0.2, 0.5, 0.999])
_PENALTY = 100  # typical prices: the cost of missing a trial's output, as limits may force


class Trials:
    """Deviations from an outcome of a program. Gains are per hour, by player and period."""

    def __init__(
        self,
        program: ProducerModel,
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
        now, penalty = self._now, _PENALTY * self._program.typical_price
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
            paths = self._program.cheapest(penalty * cp.sum(cp.abs(missed)))
            gains = np.zeros(made.shape)
            for site in np.flatnonzero(owners >= 0):
                own, player = members[site, :, None], owners[site]
                thermal, wind = np.where(own, paths, self._paths)
                if self._allowed(alone := (thermal, wind)):
                    offered = output + effects[player] * (thermal + wind - output)
                    price, unbounded = reprice[player](offered)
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
