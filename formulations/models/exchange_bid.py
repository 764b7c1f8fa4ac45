"""A firm's bid at an exchange: in each scenario its plants deliver what one rising curve sells.

Variables are matrices of periods by scenarios. The plants' own equations are those of network
clearing. Periods past midnight have no curve: they give a value to the state that the day leaves.
"""

from collections.abc import Mapping, Sequence
from itertools import compress

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...clearing.convex import ConvexModel
from ...clearing.trading.bid import Block
from ...clearing.trading.operation import State
from ...clearing.trading.plants import plants_in
from ...clearing.trading.revenue import revenue_points
from ...data.bid_curves.residual import revenue
from ...data.errors import require_known
from ...data.markets.exchange import Exchange
from ...data.markets.risk import Risk
from ...data.trading.prospect import Prospect
from .cvar import cvar_goal, shortfall
from .rising_curve import balance, rising

_DISCOUNT = 0.9999  # past midnight, so that of two equal chances the earlier is taken


class BidModel(ConvexModel):
    """Maximise expected profit, or its mix with CVaR. `print` shows it, and `add` extends it.

    With `accepted` MW, the day's sales are given, and the plants deliver as much as they can.
    """

    def __init__(
        self,
        prospect: Prospect,
        state: State,
        exchange: Exchange,
        *,
        blocks: Sequence[Block] = (),
        accepted: np.ndarray | None = None,
    ) -> None:
        super().__init__()
        self.prospect, self.plants, self.blocks = prospect, plants_in(prospect, state), blocks
        self._rows = dict(self.plants.declared.constraints)
        self.sold = cp.Variable(prospect.prices.shape, name="sold")
        """MW, by period and scenario. Purchases are negative."""
        self.offered = cp.Variable(len(blocks), name="offered", boolean=True) if blocks else None
        self.on_step: cp.Variable | None = None
        self._today = np.arange(len(prospect.prices)) < len(prospect.times)
        self._imbalance: dict[str, cp.Variable] = {}
        charges = self._delivery(exchange.imbalance_cost, accepted)
        if self.sold.shape[1] > 1:
            self._rising_quantity(exchange.max_points // 2)
        earned = self._at_own_prices(exchange) if prospect.residual else self._at_given_prices()
        weight = prospect.plants.hours * np.where(self._today, 1, _DISCOUNT)
        self.profit = cp.Constant(weight, "weight") @ (earned - charges) - self.plants.cost(weight)
        """By scenario, with the look-ahead, but without fixed costs and the contracts' price."""
        self.objective = cp.Maximize(cp.sum(self._goal(exchange.risk)) / self.profit.size)

    def variable(self, kind: str, name: str) -> cp.Expression:
        """A plant's "output", "on" or "start", or a store's "charge", "discharge" or "energy"."""
        require_known(kind, self.plants.declared.variables, "variable")
        require_known(name, self.plants.names(kind), "name", kind)
        return self.plants.variable(kind, name)

    def pairs(self, values: cp.Expression) -> tuple[cp.Expression, cp.Expression]:
        """In each period of the day: each scenario's value, and that at the next higher price."""
        order = np.argsort(self.prospect.prices[self._today], kind="stable")
        cells = order + self.sold.shape[1] * np.arange(len(order))[:, None]
        pick, flat = sparse.eye_array(self.sold.size, format="csr"), cp.vec(values, order="C")
        cheaper, dearer = pick[cells[:, :-1].ravel()], pick[cells[:, 1:].ravel()]
        return cp.Constant(cheaper, "cheaper") @ flat, cp.Constant(dearer, "dearer") @ flat

    def on_for_curve(self, unit: str) -> cp.Expression:
        """Flat: 1 where the unit runs, unless that is for a block order."""
        on = cp.vec(self.variable("on", unit), order="C")
        if not any(own := [block.unit == unit for block in self.blocks]):
            return on
        accepted = sparse.csr_array(1.0 * (self._block_sales > 0) * own)
        return on - cp.Constant(accepted, "block_accepted") @ self.offered

    def chosen_blocks(self) -> tuple[Block, ...]:
        chosen = () if self.offered is None else self.offered.value > 0.5
        return tuple(compress(self.blocks, chosen))

    def __str__(self) -> str:
        return self._page(self.objective)

    def _built_in(self) -> Mapping[str, cp.Constraint]:
        return self._rows

    def _delivery(self, imbalance_cost: float, accepted: np.ndarray | None) -> cp.Expression:
        """The plants deliver the sales, but for an imbalance. Gives its charge per hour."""
        least_cost = 0 if self.prospect.residual else 1e-3  # at given prices, none is a tie
        kinds = {"wind": (self.prospect.leeway, max(imbalance_cost, least_cost))}
        if accepted is not None:
            self._rows["accepted"] = self.sold[: len(accepted)] == cp.Constant(accepted, "accepted")
            anything = np.abs(self.plants.range()).max() + np.abs(accepted).max()
            most = np.broadcast_to(self._today[:, None] * anything, (2, *self.sold.shape))
            kinds["forced"] = most, imbalance_cost + self.plants.prohibitive_price()
        self._delivered, charges = self.sold, cp.Constant(0)
        for kind, (most, cost) in kinds.items():
            for side, sign, limit in zip(("long", "short"), (1, -1), most, strict=True):
                if limit.any():
                    mw = cp.Variable(limit.shape, name=f"{kind}_{side}", bounds=(0, limit))
                    self._imbalance[side] = mw
                    self._delivered, charges = self._delivered + sign * mw, charges + cost * mw
        self._rows["delivery"] = self.plants.delivered == self._delivered
        return charges

    def _at_given_prices(self) -> cp.Expression:
        contract = np.broadcast_to(self.prospect.contract[:, None], self.sold.shape)
        price = cp.Constant(self.prospect.prices, "price")
        return revenue(price, self._delivered, cp.Constant(contract, "contract"), cp.multiply)

    def _at_own_prices(self, exchange: Exchange) -> cp.Expression:
        """In each period and scenario, the firm picks a mix of points on its residual demand."""
        points = revenue_points(self.prospect, *self.plants.range(), exact=not exchange.tolerance)
        share = cp.Variable(len(points.cell), name="share", nonneg=True)

        def mix(values: np.ndarray, name: str) -> cp.Expression:
            return cp.reshape(cp.Constant(points.total(values), name) @ share, self.sold.shape, "C")

        residual_demand = mix(points.residual_demand, "residual_demand")
        shift = cp.Constant(self.prospect.shifts, "shift")
        self._rows["shares"] = mix(np.ones(share.size), "points") == 1
        self._rows["balance"] = balance(self.sold, residual_demand, mix(points.shift, "shift"))
        if self.sold.shape[1] > 1:  # the price rises just where rivals take more of the demand
            self._rows["rising_price"] = rising(*self.pairs(shift - self.sold))
        for side, mw in self._imbalance.items():
            signed = points.imbalance if side == "long" else -points.imbalance
            self._rows[side] = mw == mix(signed.clip(0), side)
        if points.step is not None:
            corners = sparse.csr_array((np.ones(share.size), (points.step, range(share.size))))
            self.on_step = cp.Variable(corners.shape[0], name="on_step", boolean=True)
            self._rows["one_step"] = cp.Constant(corners, "corners") @ share == self.on_step
        return mix(points.revenue, "revenue")

    def _rising_quantity(self, most_steps: int) -> None:
        on_curve, count = cp.vec(self.sold, order="C"), self.sold.shape[1]
        before, after = self.pairs(on_curve - self._block_orders() if self.blocks else on_curve)
        self._rows["rising_quantity"] = rising(before, after)
        most_steps -= most_steps > 2  # one is kept for prices below all the scenarios'
        prices = np.sort(self.prospect.prices[self._today])
        level = (np.diff(prices) == 0) | (np.diff(np.arange(count) * most_steps // count) == 0)
        if level.any():  # one price has one quantity, and a curve has only so many steps
            self._rows["level"] = after[level.ravel()] <= before[level.ravel()]

    def _block_orders(self) -> cp.Expression:
        """The MW that they sell. A unit runs if its block is accepted, and has one at a time."""
        periods = range(len(self.prospect.times))
        for unit in dict.fromkeys(block.unit for block in self.blocks):
            self._rows[f"blocks of {unit}"] = self.on_for_curve(unit) >= 0
            spans = [[b.unit == unit and t in b.periods for b in self.blocks] for t in periods]
            self._rows[f"overlap of {unit}"] = (
                cp.Constant(np.array(spans, float), "spans") @ self.offered <= 1
            )
        return cp.Constant(sparse.csr_array(self._block_sales), "block_sales") @ self.offered

    @property
    def _block_sales(self) -> np.ndarray:
        return np.array([block.sold(self.prospect.prices).ravel() for block in self.blocks]).T

    def _goal(self, risk: Risk) -> cp.Expression:
        if not risk.aversion or self.profit.size == 1:
            return self.profit
        threshold = cp.Variable(name="value_at_risk")
        short = cp.Variable(self.profit.size, name="shortfall", nonneg=True)
        self._rows["shortfall"] = shortfall(short, threshold, self.profit)
        return cvar_goal(risk, short, threshold, self.profit)
