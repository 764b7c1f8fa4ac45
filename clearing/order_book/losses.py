"""Who loses in a selection, and which other selections are sure to leave it losing."""

import numpy as np

from .choices import Choices
from .dispatch import Dispatch, extreme_prices
from .hourly import HourlyMarket
from .pricing import PRICE_TOLERANCE


def best_margins(market: HourlyMarket, choices: Choices, cleared: Dispatch) -> np.ndarray:
    """Each family's gain per MWh, with each member at the best prices that the curves allow."""
    low, high = (
        cleared.outcome.cells(end).clip(*market.book.price_limits)
        for end in ("lowest_price", "highest_price")
    )
    revenue = np.where(choices.sells, cleared.sold @ high, cleared.sold @ low)
    return choices.per_mwh(choices.family @ (revenue - cleared.cost))


def culprits(
    market: HourlyMarket, choices: Choices, active: np.ndarray, loser: int, *, fewest: bool
) -> np.ndarray:
    """Choices of which one must change before `loser` can gain.

    With `fewest`, those are left out whose changes would not be enough, the smallest first.
    """
    family = choices.family_of(loser)
    periods = np.flatnonzero(family @ choices.periods)
    sides = set(choices.sells[family].tolist())

    def loses(kept: np.ndarray) -> bool:
        surely, possibly = active & kept, active | ~kept
        surplus = np.zeros(choices.count)
        for sells in sides:
            prices = extreme_prices(market, choices, surely, possibly, periods, highest=sells)
            members = family & possibly & (choices.sells == sells)
            with np.errstate(invalid="ignore"):  # the others may meet infinite prices
                surplus[members] = choices.surplus(prices)[members]
        best = surplus.clip(min=0) + surplus.clip(max=0) * surely * choices.min_share
        return bool(choices.per_mwh(best.sum())[loser] < -PRICE_TOLERANCE)

    # A seller is helped only if, in its own periods, another seller leaves or a buyer comes in.
    overlap = choices.periods[:, periods].sum(axis=1)
    kept = family | ((overlap > 0) & np.isin(active == choices.sells, list(sides)))
    if not loses(kept):  # the shares of curtailable blocks could make it gain
        return np.ones(choices.count, bool)
    for choice in np.argsort(overlap, kind="stable") if fewest else ():
        if kept[choice] and choice != loser:
            kept[choice] = False
            kept[choice] = not loses(kept)
    return kept
