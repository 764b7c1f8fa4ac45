"""The choice of blocks as a small mixed-integer model, whose optimum bounds the true one.

It knows the hourly orders only through tangents to each cell's cost, and the rule against losses
only through cuts. Both are learnt from selections that have been cleared exactly.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..convex import solve_with
from ..network.power_flow import incidence
from .choices import Choices
from .curves import Curves, at
from .hourly import HourlyMarket, Outcome

# Tangents are laid this far to each side of a solution, in typical block volumes.
_REACH = np.outer([-1, 1], 2.0 ** np.arange(-2, 6)).ravel()
# The model is small and nearly integral, so HiGHS's searches for good solutions only cost time.
_HIGHS = {
    "mip_rel_gap": 0,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Relaxation:
    def __init__(self, market: HourlyMarket, choices: Choices) -> None:
        self.market, self.choices = market, choices
        zones, periods = market.book.zones, len(market.curves)
        self._exports = sparse.kron(
            sparse.eye_array(periods), incidence(zones, zones.links)
        ).tocsr()
        self._flow_limits = [limit.ravel() for limit in zones.link_limits(periods)]
        self._least, self._most = self._reachable_supply()
        self._tangents: dict[tuple[int, float], float] = {}
        """By cell and price, the line's value at zero net supply."""
        self._cuts: list[tuple[np.ndarray, np.ndarray, float]] = []
        """Each (a, s, b) requires a @ accept + s @ supply >= b."""

    def solve(self, banned: np.ndarray, seconds: float) -> tuple[np.ndarray, float]:
        """The selection of least cost without the `banned` choices, and that cost."""
        choices = self.choices
        accept = cp.Variable(choices.count, boolean=True, name="accept")
        supply = cp.Variable(
            len(self._least), bounds=[self._least, self._most], name="hourly_supply"
        )
        cost = cp.Variable(len(self._least), name="hourly_cost")
        exports = 0
        if links := self._exports.shape[0]:
            exports = cp.Variable(links, bounds=self._flow_limits, name="flow") @ self._exports
        cells, prices = (np.array(column) for column in zip(*self._tangents, strict=True))
        heights = np.array(list(self._tangents.values()))
        of_order = sparse.csr_array((np.ones(choices.count), (choices.order, range(choices.count))))

        constraints = [
            supply + accept @ choices.sold == exports,
            cost[cells] >= heights + cp.multiply(prices, supply[cells]),
            of_order @ accept <= 1,
            banned.astype(float) @ accept == 0,
        ]
        if choices.needs:
            dependent, needed = np.transpose(choices.needs)
            constraints.append(accept[dependent] <= accept[needed])
        if self._cuts:
            on_accept, on_supply, floor = (np.array(part) for part in zip(*self._cuts, strict=True))
            constraints.append(on_accept @ accept + on_supply @ supply >= floor)
        problem = cp.Problem(cp.Minimize(cp.sum(cost) + choices.cost @ accept), constraints)
        status = solve_with(problem, "highs", time_limit=seconds, **_HIGHS)
        return accept.value > 0.5, status.objective

    def add_tangents_at(self, outcome: Outcome) -> None:
        """Their slopes are supporting prices, which makes the model exact at this outcome."""
        extreme = np.nanmax(abs(self.market.extreme_prices), initial=0)
        prices = outcome.cells("lowest_price").clip(-extreme, extreme)
        heights = outcome.cells("cost") - prices * outcome.cells("supply")
        self._tangents.update(zip(enumerate(prices.tolist()), heights.tolist(), strict=True))

    def add_tangents_near(self, supply: np.ndarray) -> None:
        reach = _REACH * abs(self.choices.sold.data).sum() / max(self.choices.sold.nnz, 1)
        for cell, centre in enumerate(supply):
            curves, zone = self._curve_of(cell)
            levels = np.interp(centre + reach, curves.supply[zone], np.arange(len(curves.price)))
            prices = at(curves.price, levels)
            heights = curves.cost_at(zone, levels) - prices * at(curves.supply[zone], levels)
            for price, height in zip(prices.tolist(), heights.tolist(), strict=True):
                self._tangents[cell, price] = height

    def exclude(self, accepted: np.ndarray, rejected: np.ndarray) -> None:
        """Require that one of `accepted` is rejected, or one of `rejected` accepted."""
        self._cuts.append((1.0 * rejected - accepted, 0 * self._least, 1.0 - accepted.sum()))

    def require_gain(self, loser: int, supply: np.ndarray) -> None:
        """If accepted, a block must at least break even on lines that flatter each cell's price."""
        choices = self.choices
        sold = choices.sold[[loser]].toarray()[0]
        cells = np.flatnonzero(sold).tolist()
        lines = [self._flattering_line(cell, supply[cell], np.sign(sold[cell])) for cell in cells]
        height, slope = np.transpose(lines)
        if np.isfinite(height).all():
            on_supply = np.zeros(len(sold))
            on_supply[cells] = sold[cells] * slope
            needed = choices.cost[loser] - sold[cells] @ height
            assured = np.minimum(on_supply * self._least, on_supply * self._most).sum()
            on_accept = (assured - needed) * (np.arange(choices.count) == loser)
            size = choices.size[loser]
            self._cuts.append((on_accept / size, on_supply / size, assured / size - 1e-6))

    def _flattering_line(self, cell: int, supply: float, side: float) -> tuple[float, float]:
        """A line above (for side 1) or below (-1) every reachable price, and close at `supply`."""
        curves, zone = self._curve_of(cell)
        floor, cap = self.market.book.price_limits
        volumes = np.pad(curves.supply[zone], 1, mode="edge")
        prices = np.hstack([floor, curves.price, cap])
        first = volumes.searchsorted(self._least[cell] - curves.tolerance) - 1
        last = volumes.searchsorted(self._most[cell] + curves.tolerance, side="right")
        volumes, prices = (values[max(first, 0) : last + 1] for values in (volumes, prices))
        typical = np.ptp(prices.clip(*curves.price[[0, -1]])) / max(np.ptp(volumes), 1)
        slopes = typical * np.append(0, np.geomspace(1 / 16, 4, 49))
        heights = side * (side * (prices - np.outer(slopes, volumes))).max(axis=1)
        closest = np.argmin(side * (heights + slopes * supply))
        return heights[closest], slopes[closest]

    def _reachable_supply(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each cell's hourly orders could be called on to supply."""
        (low, high), sold = self._flow_limits, self.choices.sold
        leaves, arrives = self._exports.maximum(0), (-self._exports).maximum(0)
        least = low @ leaves - high @ arrives - sold.maximum(0).sum(axis=0)
        most = high @ leaves - low @ arrives - sold.minimum(0).sum(axis=0)
        ends = [np.concatenate([c.supply[:, end] for c in self.market.curves]) for end in (0, -1)]
        return least.clip(*ends), most.clip(*ends)

    def _curve_of(self, cell: int) -> tuple[Curves, int]:
        period, zone = divmod(cell, len(self.market.book.zones.buses))
        return self.market.curves[period], zone
