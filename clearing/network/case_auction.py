"""A case in which one firm bids quantities or supply functions in place of its own offers."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...data.grid import Case, Offer
from ...data.grid.fields import by_period
from ..pool import Competition
from .auction import GridAuction
from .result import NetworkResult


class CaseAuction:
    """The firm's `units` are its true costs and limits. Arrays are shaped (unit, period)."""

    def __init__(self, case: Case, units: Sequence[Offer]) -> None:
        self._case, self._units = case, units
        self._auctions: dict[Competition, GridAuction] = defaultdict(GridAuction)
        self.floor, self.first_price = _floor(case, units), first_prices(case, units)

    def clear(self, bids: np.ndarray, competition: Competition) -> NetworkResult:
        """A quantity is taken at any price. A slope is that of a line from `first_price`."""
        offers = {offer.name: offer for offer in self._case.offers}
        for unit, first_price, bid in zip(self._units, self.first_price, bids, strict=True):
            if competition == "cournot":
                terms = {"min_output": bid, "max_output": bid, "ramp": math.inf}
            else:
                line = {"linear_cost": first_price, "quadratic_cost": bid}
                terms = {**line, "max_output": unit.capacity, "steps": ()}
            offers[unit.name] = unit.replace(**terms)
        return self._auctions[competition].solve(self._case.replace(offers=tuple(offers.values())))

    def profit_in(self, result: NetworkResult) -> np.ndarray:
        """In each period, at the true costs, whatever was bid."""
        output = self.output_in(result)
        cost = sum(unit.cost(x) for unit, x in zip(self._units, output, strict=True))
        return self._case.period_hours * ((self.price_in(result) * output).sum(axis=0) - cost)

    def output_in(self, result: NetworkResult) -> np.ndarray:
        return result.output[[unit.name for unit in self._units]].to_numpy().T

    def price_in(self, result: NetworkResult) -> np.ndarray:
        return result.prices.to_numpy().T[self._case.network.locate(self._units)]


def first_prices(case: Case, units: Sequence[Offer]) -> np.ndarray:
    """The marginal cost of each unit's first MW."""
    first_steps = [[unit.steps[0][1] if unit.steps else 0] for unit in units]
    return by_period(units, "linear_cost", len(case.periods)).T + first_steps


def _floor(case: Case, units: Sequence[Offer]) -> np.ndarray:
    """The least output in each period that the units' limits and ramps allow."""
    periods = np.arange(len(case.periods))
    floor = by_period(units, "min_output", len(periods)).T
    for n, unit in enumerate(units):
        if math.isfinite(reach := unit.ramp * case.period_hours):
            floor[n] = (floor[n] - reach * np.abs(periods[:, None] - periods)).max(axis=1)
            if unit.initial_output is not None:
                floor[n] = np.maximum(floor[n], unit.initial_output - reach * (periods + 1))
    return floor
