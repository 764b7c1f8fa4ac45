"""Clear a book exactly, once it is settled which choices are active."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..convex import solve_with
from .choices import Choices
from .hourly import HourlyMarket, Outcome
from .model import SelectionModel

SHARE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Dispatch:
    """Each choice's `share`, its MW `sold` by cell and its `cost` as bid, with its steps."""

    active: np.ndarray
    share: np.ndarray
    sold: sparse.csr_array
    cost: np.ndarray
    outcome: Outcome
    total_cost: float
    """Minus the welfare per hour."""


def dispatch(market: HourlyMarket, choices: Choices, active: np.ndarray) -> Dispatch:
    curtailable = (choices.min_share[active] < 1).any()
    share = _best_shares(market, choices, active) if curtailable else active * 1.0
    outcome, steps = market.clear(share @ choices.sold, active), choices.steps
    step_sales = steps.sign.to_numpy() * outcome.steps
    by_steps = choices.by_cell(steps, step_sales)
    return Dispatch(
        active=active,
        share=share,
        sold=sparse.diags_array(share) @ choices.sold + by_steps,
        cost=share * choices.cost + choices.total(steps, steps.price.to_numpy() * step_sales),
        outcome=outcome,
        total_cost=outcome.cells("cost").sum() + choices.cost @ share,
    )


def extreme_prices(
    market: HourlyMarket,
    choices: Choices,
    surely: np.ndarray,
    possibly: np.ndarray,
    periods: np.ndarray,
    *,
    highest: bool,
) -> np.ndarray:
    """A bound on each cell's price, over all selections between `surely` and `possibly` active.

    Prices never rise with supply, so they are highest with the least sales and the most purchases.
    """
    most = choices.sells != highest
    share = np.where(most, possibly, surely * choices.min_share)
    active = np.where(most, possibly, surely)
    return market.price_bounds(share @ choices.sold, active, periods.tolist())[int(highest)]


def _best_shares(market: HourlyMarket, choices: Choices, active: np.ndarray) -> np.ndarray:
    """The selection model, with those pieces of the hourly curves that the shares can reach."""
    periods = np.arange(len(market.curves))
    low, high = (
        extreme_prices(market, choices, active, active, periods, highest=end)
        for end in (False, True)
    )
    start, pieces = np.zeros(len(low)), []
    for cell, (curves, zone) in enumerate(market.curves_with(active)):
        first = max(curves.price.searchsorted(low[cell]) - 1, 0)
        reach = slice(first, curves.price.searchsorted(high[cell], side="right") + 1)
        supply, price = curves.supply[zone, reach], curves.price[reach]
        start[cell] = supply[0]
        each = [np.full(len(price) - 1, cell), np.diff(supply), price[:-1], np.diff(price)]
        pieces.append(np.array(each)[:, each[1] > 0])
    cells, width, price, rise = np.hstack(pieces)

    taken = cp.Variable(len(width), bounds=[0 * width, width], name="piece")
    cost = price @ taken + ((rise / width) @ cp.square(taken) / 2 if rise.any() else 0)
    supply = start + taken @ sparse.eye_array(len(low), format="csr")[cells.astype(int)]
    model = SelectionModel(market, choices, active * 1.0, supply, cost)
    solve_with(model.problem(), "highs")
    share = model.share.value
    for bound in (active * choices.min_share, active * 1.0):
        share = np.where(abs(share - bound) < SHARE_TOLERANCE, bound, share)
    return share
