"""The selection model made small, so that its optimum bounds the true one.

It knows the hourly orders only through tangents to each cell's cost, and the rule against losses
only through cuts. Both are learnt from selections that have been cleared exactly.
"""

import cvxpy as cp
import numpy as np

from ..convex import solve_with
from .choices import Choices
from .curves import at
from .dispatch import Dispatch
from .hourly import HourlyMarket
from .model import SelectionModel

# Tangents are laid this far to each side of a solution, in typical block volumes.
_REACH = np.outer([-1, 1], 2.0 ** np.arange(-2, 6)).ravel()
# The model is small and nearly integral, so HiGHS's searches for good solutions only cost time.
_HIGHS = {
    "mip_rel_gap": 0,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Relaxation:
    def __init__(self, market: HourlyMarket, choices: Choices) -> None:
        self.market, self.choices = market, choices
        self._curves = list(market.curves_with(np.zeros(choices.count, bool)))
        self._ends = np.array([curves.supply[zone, [0, -1]] for curves, zone in self._curves]).T
        """By cell, the least and the most net supply of the orders without a condition."""
        self._steps = choices.by_cell(choices.steps, choices.steps.sign * choices.steps.volume)
        self._least, self._most = self._reachable_supply()
        self._tangents: dict[tuple[int, float], float] = {}
        """By cell and price, the line's value at zero net supply, with no complex order active."""
        self._cuts: list[tuple[np.ndarray, np.ndarray, float]] = []
        """Each (a, s, b) requires a @ active + s @ supply >= b."""

    def solve(self, banned: np.ndarray, seconds: float) -> tuple[np.ndarray, float]:
        """The selection of least cost without the `banned` choices, and that cost."""
        choices, count = self.choices, len(self._least)
        active = cp.Variable(choices.count, boolean=True, name="active")
        supply = cp.Variable(count, bounds=[self._least, self._most], name="hourly_supply")
        cost = cp.Variable(count, name="hourly_cost")
        cells, prices = (np.array(column) for column in zip(*self._tangents, strict=True))
        heights = np.array(list(self._tangents.values()))
        gains = choices.gain_of_steps(cells, prices)
        gains.eliminate_zeros()
        known = [
            cost[cells] >= heights + cp.multiply(prices, supply[cells]) - gains @ active,
            supply >= self._ends[0] + active @ self._steps.minimum(0),
            supply <= self._ends[1] + active @ self._steps.maximum(0),
            choices.links @ active <= 0,
            choices.queue @ active <= 0,
            banned.astype(float) @ active == 0,
        ]
        if self._cuts:
            on_active, on_supply, floor = (np.array(part) for part in zip(*self._cuts, strict=True))
            known.append(on_active @ active + on_supply @ supply >= floor)
        model = SelectionModel(self.market, choices, active, supply, cp.sum(cost))
        status = solve_with(
            model.problem(*known), "highs", large=False, time_limit=seconds, **_HIGHS
        )
        return active.value > 0.5, status.objective

    def add_tangents_at(self, prices: np.ndarray) -> None:
        """At the prices that support a dispatch, they make the model exact for its selection."""
        for cell, price in enumerate(prices[:, None]):
            self._add_tangents(cell, price)

    def add_tangents_near(self, supply: np.ndarray, active: np.ndarray) -> None:
        reach = _REACH * self.choices.size.sum() / max(self.choices.periods.nnz, 1)
        for cell, (curves, zone) in enumerate(self.market.curves_with(active)):
            points = np.arange(len(curves.price))
            levels = np.interp(supply[cell] + reach, curves.supply[zone], points)
            self._add_tangents(cell, at(curves.price, levels))

    def exclude(self, active: np.ndarray, inactive: np.ndarray) -> None:
        """Require that one of `active` is not, or that one of `inactive` is."""
        self._cuts.append((1.0 * inactive - active, 0 * self._least, 1.0 - active.sum()))

    def require_gain(self, loser: int, cleared: Dispatch) -> None:
        """As it stands, a family of blocks must break even on lines that flatter each price."""
        choices, family = self.choices, self.choices.family_of(loser)
        members = family & cleared.active
        sold, supply = members @ choices.sold, cleared.outcome.cells("supply")
        cells = np.flatnonzero(sold).tolist()
        curtailable = (choices.min_share[members] < 1).any()
        if curtailable or self._steps[np.flatnonzero(members)].nnz or self._steps[:, cells].nnz:
            return  # its surplus does not follow from the net supply alone
        lines = [self._flattering_line(cell, supply[cell], np.sign(sold[cell])) for cell in cells]
        height, slope = np.reshape(lines, (-1, 2)).T
        if np.isfinite(height).all():
            on_supply = np.zeros(len(sold))
            on_supply[cells] = sold[cells] * slope
            needed = members @ choices.cost - sold[cells] @ height
            assured = np.minimum(on_supply * self._least, on_supply * self._most).sum()
            waiver = max(needed - assured, 0)  # for each change in who is active
            on_active = waiver * (1.0 * family - 2 * members)
            floor, size = needed - waiver * members.sum(), max(members @ choices.size, 1)
            self._cuts.append((on_active / size, on_supply / size, floor / size - 1e-6))

    def _add_tangents(self, cell: int, prices: np.ndarray) -> None:
        curves, zone = self._curves[cell]
        levels = curves.level_at(prices)
        heights = curves.cost_at(zone, levels) - prices * at(curves.supply[zone], levels)
        for price, height in zip(prices.tolist(), heights.tolist(), strict=True):
            self._tangents[cell, price] = height

    def _flattering_line(self, cell: int, supply: float, side: float) -> tuple[float, float]:
        """A line above (for side 1) or below (-1) every reachable price, and close at `supply`."""
        curves, zone = self._curves[cell]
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
        market, sold = self.market, self.choices.sold
        low, high = market.flow_limits
        leaves, arrives = market.exports.maximum(0), (-market.exports).maximum(0)
        least = low @ leaves - high @ arrives - sold.maximum(0).sum(axis=0)
        most = high @ leaves - low @ arrives - sold.minimum(0).sum(axis=0)
        steps = [self._steps.minimum(0).sum(axis=0), self._steps.maximum(0).sum(axis=0)]
        ends = self._ends + steps
        return least.clip(*ends), most.clip(*ends)
