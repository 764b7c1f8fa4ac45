"""A firm's bid at an exchange: in each scenario its plants deliver what one rising curve sells.

Variables are matrices of periods by scenarios. The plants' own equations are those of network
clearing. Periods past midnight have no curve: they give a value to the state that the day leaves.
"""

from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...clearing.convex import ConvexModel
from ...clearing.trading.bid import Block
from ...clearing.trading.operation import State
from ...clearing.trading.plants import plants_in
from ...clearing.trading.revenue import revenue_points
from ...data.errors import require_known
from ...data.exchange import Exchange
from ...data.trading.prospect import Prospect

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
        self._today = np.arange(len(prospect.prices)) < len(prospect.times)
        self._price = cp.Constant(prospect.prices, "price")
        self.sold = cp.Variable(prospect.prices.shape, name="sold")
        """MW, by period and scenario. Purchases are negative."""
        self.offered = cp.Variable(len(blocks), name="offered", boolean=True) if blocks else None
        self.on_step: cp.Variable | None = None
        weight = prospect.plants.hours * np.where(self._today, 1, _DISCOUNT)
        hourly = self._revenue() if prospect.residual is None else self._price_maker_revenue()
        hourly += self._balance(exchange.imbalance_cost, accepted)
        self._rising_curves(exchange.max_points // 2)
        self.profit = cp.Constant(weight, "weight") @ hourly - self.plants.cost(weight)
        """By scenario, with the look-ahead, but without fixed costs and the contracts' price."""
        self.objective = cp.Maximize(self._risk(exchange))

    def variable(self, kind: str, name: str) -> cp.Expression:
        """A plant's "output", "on" or "start", or a store's "charge", "discharge" or "energy"."""
        require_known(kind, self.plants.declared.variables, "variable")
        require_known(name, self.plants.names(kind), "name", kind)
        return self.plants.variable(kind, name)

    def running_rises(self) -> list[cp.Constraint]:
        """Not part of the model: blocks aside, a unit that runs at a price runs at any higher."""
        rise = cp.Constant(self._rise(), "rise")
        return [rise @ self._on_for_curve(unit) >= 0 for unit in self.plants.names("on")]

    def __str__(self) -> str:
        return self._page(self.objective)

    def _built_in(self) -> Mapping[str, cp.Constraint]:
        return self._rows

    def _revenue(self) -> cp.Expression:
        if not (contract := self.prospect.contract[:, None]).any():
            return cp.multiply(self._price, self.sold)
        forward = cp.Constant(np.broadcast_to(contract, self.sold.shape), "contract")
        return cp.multiply(self._price, self.sold - forward)

    def _price_maker_revenue(self) -> cp.Expression:
        """In each period and scenario, the firm picks a mix of points on its residual demand."""
        points = revenue_points(self.prospect, *self.plants.range())
        share = cp.Variable(len(points.cell), name="share", nonneg=True)

        def total(values: np.ndarray, name: str) -> cp.Expression:
            by_cell = sparse.csr_array((values, (points.cell, range(share.size))))
            return cp.reshape(cp.Constant(by_cell, name) @ share, self.sold.shape, order="C")

        self._rows["shares"] = total(np.ones(share.size), "points") == 1
        self._rows["residual_demand"] = self.sold == total(points.quantity, "quantity")
        if points.paired:
            self.on_step = on_step = cp.Variable(share.size // 2, name="on_step", boolean=True)
            ends = cp.Constant(sparse.kron(sparse.eye_array(on_step.size), np.ones((1, 2))), "ends")
            self._rows["one_step"] = ends @ share == on_step
        return total(points.revenue, "revenue")

    def _balance(self, imbalance_cost: float, accepted: np.ndarray | None) -> cp.Expression | float:
        """The money per hour from imbalance, which is settled at the price and costs more on top.

        The firm chooses one only as far as its wind differs from what it might have been.
        """
        wind, (calm, windy) = self.prospect.wind.sum(axis=0), self.prospect.wind_range
        kinds = {"wind": ((wind - calm).clip(0), (windy - wind).clip(0), max(imbalance_cost, 1e-3))}
        if accepted is not None:
            self._rows["accepted"] = self.sold[: len(accepted)] == cp.Constant(accepted, "accepted")
            anything = np.abs(self.plants.range()).max() + np.abs(accepted).max()
            kinds["forced"] = anything, anything, imbalance_cost + self.plants.prohibitive_price()
        sales, money = self.sold, 0.0
        for kind, (most_long, most_short, cost) in kinds.items():
            most = [self._today[:, None] * limit for limit in (most_long, most_short)]
            if np.any(most):
                long = cp.Variable(self.sold.shape, name=f"{kind}_long", bounds=(0, most[0]))
                short = cp.Variable(self.sold.shape, name=f"{kind}_short", bounds=(0, most[1]))
                sales = sales + long - short
                money += cp.multiply(self._price, long - short) - cost * (long + short)
        self._rows["balance"] = self.plants.delivered == sales
        return money

    def _rising_curves(self, most_steps: int) -> None:
        """From each scenario to that with the next higher price, the curve's quantity may not fall.

        A price-maker's price may not fall either, so it takes at most the rise in demand. These are
        `rising_quantity` and `rising_price` of the best supply curve, for a linear solver.
        """
        if (count := self.sold.shape[1]) == 1:
            return
        rise, on_curve = self._rise(), cp.vec(self.sold, order="C")
        if self.blocks:
            on_curve -= self._block_orders()
        most_steps -= most_steps > 2  # one is kept for prices below all the scenarios'
        prices = np.sort(self.prospect.prices[self._today])
        level = (np.diff(prices) == 0) | (np.diff(np.arange(count) * most_steps // count) == 0)
        self._rows["rising_quantity"] = cp.Constant(rise, "rise") @ on_curve >= 0
        if level.any():  # one price has one quantity, and a curve has only so many steps
            self._rows["level"] = cp.Constant(rise[level.ravel()], "rise") @ on_curve <= 0
        if self.prospect.residual is not None:
            more_demand = cp.Constant(rise @ self.prospect.shifts.ravel(), "rise_in_demand")
            self._rows["rising_price"] = cp.Constant(rise, "rise") @ on_curve <= more_demand

    def _block_orders(self) -> cp.Expression:
        """The MW that they sell. A unit runs if its block is accepted, and has one at a time."""
        periods = range(len(self.prospect.times))
        for unit in dict.fromkeys(block.unit for block in self.blocks):
            self._rows[f"blocks of {unit}"] = self._on_for_curve(unit) >= 0
            spans = [[b.unit == unit and t in b.periods for b in self.blocks] for t in periods]
            self._rows[f"overlap of {unit}"] = (
                cp.Constant(np.array(spans, float), "spans") @ self.offered <= 1
            )
        return cp.Constant(sparse.csr_array(self._block_sales), "block_sales") @ self.offered

    def _on_for_curve(self, unit: str) -> cp.Expression:
        on = cp.vec(self.variable("on", unit), order="C")
        if not any(own := [block.unit == unit for block in self.blocks]):
            return on
        accepted = sparse.csr_array(1.0 * (self._block_sales > 0) * own)
        return on - cp.Constant(accepted, "block_accepted") @ self.offered

    @property
    def _block_sales(self) -> np.ndarray:
        return np.array([block.sold(self.prospect.prices).ravel() for block in self.blocks]).T

    def _rise(self) -> sparse.csr_array:
        """Times a flat variable: its rises along each period's scenarios, in order of price."""
        order = np.argsort(self.prospect.prices[self._today], kind="stable")
        cells = order + self.sold.shape[1] * np.arange(len(order))[:, None]
        pick = sparse.eye_array(self.sold.size, format="csr")
        return pick[cells[:, 1:].ravel()] - pick[cells[:, :-1].ravel()]

    def _risk(self, exchange: Exchange) -> cp.Expression:
        risk, count = exchange.risk, self.profit.size
        mean = cp.sum(self.profit) / count
        if not risk.aversion or count == 1:
            return mean
        value_at_risk = cp.Variable(name="value_at_risk")
        shortfall = cp.Variable(count, name="shortfall", nonneg=True)
        self._rows["shortfall"] = shortfall >= value_at_risk - self.profit
        cvar = value_at_risk - cp.sum(shortfall) / (risk.tail * count)
        return (1 - risk.aversion) * mean + risk.aversion * cvar
