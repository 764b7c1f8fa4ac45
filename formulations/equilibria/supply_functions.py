"""The equilibrium in bids  price = linear_cost + slope * thermal output."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...clearing.pool import demand_price, responsiveness
from ...data.errors import InputError
from ..rules import FLATTEST
from .curves import Curve
from .deviations import against_bids, gains
from .firms import Dispatch, Firms, MeritOrders
from .impacts import rising_costs, true_impacts
from .result import Solution


def supply_functions(firms: Firms, *, wind_revenue: bool) -> Solution:
    """The rest point of the one-step rule: each line meets the best point of its residual demand.

    That is a condition on small moves. Where a large one pays, the gain shows it.
    """
    for producer, contract in zip(firms.now.producers, firms.contract[firms.owner], strict=True):
        if producer.quadratic_cost == 0 and contract.max() > 0:
            cause = "must be positive in a firm with a contract, or its best line could be flat"
            raise InputError(cause, f"producers.{producer.name}.quadratic_cost")
    impact, unsettled = true_impacts(firms, lambda some: _Bidders(some, wind_revenue).responses)
    bidders = _Bidders(firms, wind_revenue)
    outcome, slopes = bidders.clear(impact)
    counted = outcome.wind * wind_revenue
    alone = against_bids(bidders.orders, slopes, bidders.hedge)
    wind = np.where(alone.price > 0, firms.now.wind, outcome.wind) * wind_revenue
    gain = gains(firms, replace(outcome, wind=counted), replace(alone, wind=wind))
    return Solution(outcome, gain, impact / firms.now.slope - 1, slopes, unsettled=unsettled)


class _Bidders:
    """Wind is no part of a bid: the auction takes it, at a price of zero if it may be curtailed."""

    def __init__(self, firms: Firms, wind_revenue: bool) -> None:
        self.firms, self.orders = firms, MeritOrders(firms, with_wind=False)
        self.hedge = firms.contract - wind_revenue * (firms.owns @ firms.now.wind)
        self._all = np.arange(len(firms.owner))
        self._wind = firms.wind_curve(self._all)

    def responses(self, impact: np.ndarray) -> np.ndarray:
        firms, (outcome, slopes) = self.firms, self.clear(impact)
        limits = firms.min_output, firms.max_output
        return firms.owns @ responsiveness(firms.now, 1 / slopes, outcome.thermal, *limits)

    def clear(self, impact: np.ndarray) -> tuple[Dispatch, np.ndarray]:
        """The outcome if each firm bids for its `impact`, and the slopes that bring it about."""
        firms, now = self.firms, self.firms.now
        offers = self.orders.offers(impact, self.hedge)
        parts = _not_below(offers, *self._flattest) if (self.hedge > 0).any() else [offers]
        supply = Curve.sum([*parts, self._wind])
        filled = supply.meeting(now.intercept, now.slope)
        *thermal, wind = np.split(filled, len(offers.width) * np.arange(1, len(parts) + 1))
        quantities = self.orders.quantities(np.sum(thermal, axis=0))
        outcome = self.orders.dispatch(quantities, demand_price(now, supply.total(filled)))
        outcome = replace(outcome, wind=firms.wind_sold(self._all, wind))
        return outcome, self._slopes(outcome, impact, quantities - self.hedge)

    def _slopes(self, outcome: Dispatch, impact: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """Through its output and the price; at a limit, through marginal cost plus the markup."""
        firms, thermal, costs = self.firms, outcome.thermal, rising_costs(self.firms)
        output = np.maximum(thermal, 1e-9)
        at_limit = costs + impact[firms.owner] * (1 + (exposure[firms.owner] - thermal) / output)
        free = (thermal > firms.min_output + 1e-6) & (thermal < firms.max_output - 1e-6)
        slopes = np.where(free, (outcome.price - firms.linear_cost) / output, at_limit)
        return np.maximum(slopes, FLATTEST * costs)

    @cached_property
    def _flattest(self) -> tuple[np.ndarray, np.ndarray]:
        """The least price that a line can ask at each step's ends, however large the contract."""
        firms, orders, steps = self.firms, self.orders, self.orders.steps
        dearest = np.full(steps.width.shape, -np.inf)
        for firm, (units, cost) in enumerate(zip(firms.units, orders.costs, strict=True)):
            own = orders.step_owner == firm
            for unit, start in zip(units, cost.start, strict=True):
                running = np.where(start <= steps.start[own], firms.linear_cost[unit], -np.inf)
                dearest[own] = np.maximum(dearest[own], running)
        start, end = (dearest + FLATTEST * (price - dearest) for price in (steps.start, steps.end))
        return start, end


def _not_below(offers: Curve, start: np.ndarray, end: np.ndarray) -> list[Curve]:
    """Each block at the higher of its own prices and these, split in two where they cross."""
    first, last = start - offers.start, end - offers.end
    way = (first / np.maximum(first - last, 1e-100)).clip(0.0, 1.0)
    middle = np.maximum(
        start + way * (end - start), offers.start + way * (offers.end - offers.start)
    )
    return [
        Curve(offers.base, np.maximum(start, offers.start), middle, way * offers.width),
        Curve(0 * offers.base, middle, np.maximum(end, offers.end), (1 - way) * offers.width),
    ]
