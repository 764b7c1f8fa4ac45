"""Bids tried on the real clearing, which show where the peaks of profit lie.

Each trial costs a clearing, so there are a dozen or two, and not the thousands of `basin_search`.
"""

from contextlib import suppress

import numpy as np

from ....solvers.status import SolveError
from .bidder import Bidder, Outcome

_LEVELS = 12


def scan(bidder: Bidder) -> list[Outcome]:
    """All units hold back alike; then, if there are several, each by its own amount."""
    units = bidder.unit_count
    shares = np.linspace(1, 0, _LEVELS)[:, None].repeat(units, axis=1)
    if units > 1:
        uneven = np.random.default_rng(0).uniform(-0.25, 1.25, (_LEVELS, units))
        shares = np.vstack([shares, uneven.clip(0, 1)])
    trials = [bidder.trial(shares[0])]
    try:
        bidder.require_bounded()
    except SolveError:
        raise SolveError(
            "the market cannot clear without the firm, so nothing limits its profit; "
            "set shedding_price",
            "unbounded",
        ) from None
    for share in shares[1:]:
        with suppress(SolveError):  # the grid cannot take every mix
            trials.append(bidder.trial(share))
    return trials


def peaks(bidder: Bidder, trials: list[Outcome], count: int) -> list[Outcome]:
    """The best trials of each period that are not neighbours, with peaks before slopes."""
    profit = np.array([trial.profit for trial in trials])
    padded = np.pad(profit, ((1, 1), (0, 0)), constant_values=-np.inf)
    merit = profit + np.ptp(profit) * ((profit > padded[:-2]) & (profit >= padded[2:]))
    found = []
    for _ in range(count):
        choice = merit.argmax(axis=0)
        found.append(spliced(bidder, trials, choice))
        merit[np.abs(np.arange(len(trials))[:, None] - choice) <= 1] = -np.inf
    return found


def spliced(bidder: Bidder, outcomes: list[Outcome], choice: np.ndarray) -> Outcome:
    """The bids of the chosen outcome in each period."""
    if np.ptp(choice):
        bids = np.stack([outcomes[n].bids[..., t] for t, n in enumerate(choice)], axis=-1)
        with suppress(SolveError):  # where the rivals' ramps cannot follow
            return bidder.outcome(bids)
    return outcomes[np.bincount(choice).argmax()]
