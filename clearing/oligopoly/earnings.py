"""What one firm earns on the true merit order, while all others keep their offers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...data.supply.broken_lines import between, overlay, pick
from ...data.supply.curve import SLACK, Curve, share


@dataclass(frozen=True, eq=False)
class Earnings:
    """Every volume that a firm can sell, with the price and its marginal cost there.

    Arrays are shaped (period, corner), and all three are straight from one corner to the next.
    Profit is  price * (volume - contract) - cost,  per hour and up to a constant.
    """

    volumes: np.ndarray
    prices: np.ndarray
    marginal_costs: np.ndarray
    contract: np.ndarray
    unbounded: np.ndarray
    """The periods in which it could ask any price: load is short without it, and has no cap."""

    @classmethod
    def against(cls, rivals: Curve, cost: Curve, contract: np.ndarray) -> Self:
        """`rivals` is their supply less demand, so the firm can sell minus that volume."""
        least, most = cost.volumes[:, 0], cost.volumes[:, -1]
        near = rivals.cropped(-most, -least)
        left = -near.volumes[:, ::-1]
        corners = overlay(left, near.prices[:, ::-1], cost.volumes, cost.prices)
        # Only the corners within both its own limits and the market's are kept. A price that jumps
        # up at the least volume is out of reach, as the auction takes the lowest that clears.
        low, high = np.sort([np.maximum(least, left[:, 0]), np.minimum(most, left[:, -1])], axis=0)
        first, last = ((corners[0] <= end[:, None] + SLACK).sum(axis=1) - 1 for end in (low, high))
        kept = between(first, last)
        volumes, prices, marginal_costs = (pick(each, kept) for each in corners)
        unbounded = left[:, 0] > np.maximum(least, contract) + SLACK
        return cls(volumes, prices, marginal_costs, contract[:, None], unbounded)

    def profits_with(self, markups: np.ndarray, cap: float) -> np.ndarray:
        """If it offers  marginal cost + markup * (volume - contract),  but no more than the cap.

        `markups` and the result are shaped (period, trial). At the cap, it is served first.
        """
        margins, exposures = self.prices - self.marginal_costs, self.volumes - self.contract
        margins[(self.prices >= cap) & (margins >= 0)] = 1e100

        def price_over_offer(corner: np.ndarray) -> np.ndarray:
            return pick(margins, corner) - markups * pick(exposures, corner)

        # Bisection finds the piece on which the price falls to the offer.
        piece, last = np.zeros(markups.shape, int), margins.shape[1] - 2
        for power in reversed(range(last.bit_length())):
            further = np.minimum(piece + 2**power, last)
            piece = np.where(price_over_offer(further) > 0, further, piece)
        before, after = price_over_offer(piece), price_over_offer(piece + 1)
        way = (before / np.maximum(before - after, 1e-100)).clip(0.0, 1.0)
        way[before >= 1e100] = 0.0  # the offer stands upright at the cap
        gradient, curvature = (pick(each, piece) for each in self.pieces)
        return pick(self.profits, piece) + way * (gradient + way * curvature / 2)

    @cached_property
    def profits(self) -> np.ndarray:
        """At each corner."""
        costs = np.diff(self.volumes) * (self.marginal_costs[:, 1:] + self.marginal_costs[:, :-1])
        profits = self.prices * (self.volumes - self.contract)
        profits[:, 1:] -= costs.cumsum(axis=1) / 2
        return profits

    @cached_property
    def pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and second derivative of profit by the share of the way along each piece."""
        more, rise, dearer = map(np.diff, (self.volumes, self.prices, self.marginal_costs))
        margin, exposure = self.prices - self.marginal_costs, self.volumes - self.contract
        return rise * exposure[:, :-1] + more * margin[:, :-1], more * (2 * rise - dearer)


@dataclass(frozen=True)
class TieAtCap:
    """At the cap, a firm shares the load that is `left` to it with rivals' MW that are `tied`."""

    cost: Curve
    contract: np.ndarray
    cap: float
    left: np.ndarray
    tied: np.ndarray

    def loss(self, markups: np.ndarray) -> np.ndarray:
        """Against being served first, by period and trial."""
        losses, crowded = np.zeros(markups.shape), (self.tied > 0) & (self.left > 0)
        if crowded.any():
            rows = np.flatnonzero(crowded).repeat(markups.shape[1])
            cost, left = self.cost.take(rows), self.left[rows]
            offer = cost.marked_up(markups[crowded].ravel(), self.contract[rows], self.cap)
            below, most = offer.volumes_at(self.cap)
            served = share(left - below, most - below + self.tied[rows]).clip(0.0, 1.0)
            sold, first = below + served * (most - below), left.clip(below, most)
            lost = self.cap * (first - sold) - cost.area(first) + cost.area(sold)
            losses[crowded] = lost.reshape(-1, markups.shape[1])
        return losses
