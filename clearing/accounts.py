"""Who earns what at given prices and outputs, and what that is worth to the market as a whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..data.periods.firms import by_firm
from .fleet.held_market import HeldMarket
from .settlement import consumer_benefit

if TYPE_CHECKING:
    from .network.auction import GridRound

Columns = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Accounts:
    """Arrays are by producer and period. In the columns, money is for the whole period."""

    held: HeldMarket
    price: np.ndarray
    """In a pool, by period alone."""
    thermal: np.ndarray
    wind: np.ndarray
    costs: np.ndarray
    """Per hour, but for fixed costs."""
    grid: "GridRound | None" = None

    @cached_property
    def of_producers(self) -> Columns:
        now, output = self.held.actual, self.thermal + self.wind
        revenue = self.price * (output - now.contract) + now.contract_price * now.contract
        return {
            "output": output,
            "price": np.broadcast_to(self.price, output.shape),
            "profit": now.hours * (revenue - self.costs - now.column("fixed_cost")),
            "thermal": self.thermal,
            "wind": self.wind,
            "curtailed": now.wind - self.wind,
        }

    @cached_property
    def of_firms(self) -> Columns:
        """Their stores included."""
        now, firms = self.held.actual, list(self.held.actual.firms)
        output, profit = (by_firm(now, self.of_producers[k], firms) for k in ("output", "profit"))
        for store, sold in zip(now.storage, self.held.stored, strict=True):
            output[firms.index(store.firm)] += sold
            profit[firms.index(store.firm)] += now.hours * self.of_market["price"] * sold
        return {"output": output, "profit": profit}

    @cached_property
    def of_buses(self) -> Columns:
        from .network.buyers import by_bus

        loads = self.held.actual.grid
        assert loads is not None
        assert self.grid is not None
        return {"price": self.grid.bus_price, "load": by_bus(loads, self.grid.consumption)}

    @cached_property
    def of_lines(self) -> Columns:
        """And of links."""
        assert self.grid is not None
        shadow_price = np.where(self.grid.congested, self.grid.line_price, 0)
        return {"flow": self.grid.flow, "shadow_price": shadow_price}

    @cached_property
    def of_market(self) -> Columns:
        now = self.held.actual
        if self.grid is None:
            price = self.price
            load = self.held.load(self.thermal.sum(axis=0) + self.wind.sum(axis=0))
            benefit = consumer_benefit(now, load)
            unserved = np.where(price >= now.price_cap - 1e-4, now.load_at(price) - load, 0.0)
        else:
            from .network import buyers

            price = buyers.price_paid(self.of_buses["price"], self.of_buses["load"])
            load, unserved = self.grid.consumption.sum(axis=0), self.grid.shed.sum(axis=0)
            benefit = buyers.consumer_benefit(now, self.grid.elastic, self.grid.shed)
        return {
            "price": price,
            "load": load,
            "unserved": np.where(unserved > 1e-4, unserved, 0.0),
            "welfare": benefit - now.hours * self.costs.sum(axis=0),
            "cost_to_buyers": now.hours * price * load,
        }
