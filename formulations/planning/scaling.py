"""Typical sizes, by which IPOPT scales a planner's model."""

from typing import NamedTuple

import numpy as np

from ..models.situation import Situation

_QUANTITIES = (
    *("thermal", "curtailed", "produced", "bought", "dispatch", "own_dispatch", "balance"),
    *("offer", "cover", "ramp_up", "ramp_down", "rival_curtailment", "rival_budget"),
)
_MONEY = ("total_profit", "total", "objective", "centre", "threshold", "short", "shortfall")


class Sizes(NamedTuple):
    quantity: float
    price: float
    profit: float


def typical_sizes(situation: Situation) -> Sizes:
    now = situation.outlook.rounds[0]
    reach = max(np.abs(now.intercept).mean(), np.abs(now.column("linear_cost")).max(), 1e-3)
    price = reach / (len(now.producers) + 1)
    # Powers of two scale without rounding, and let similar problems share a compiled model.
    price, quantity = (2 ** np.round(np.log2([price, price / now.slope.mean()]))).tolist()
    return Sizes(quantity, price, price * quantity * now.hours)


def component_sizes(situation: Situation, sizes: Sizes) -> dict[str, float]:
    """The size of each variable and constraint, by its name."""
    slope = sizes.price / sizes.quantity
    quantities = situation.game.name == "cournot"
    return {
        **dict.fromkeys(_QUANTITIES, sizes.quantity),
        **dict.fromkeys(_MONEY, sizes.profit),
        **dict.fromkeys(("price", "demand"), sizes.price),
        **dict.fromkeys(("responsiveness", "response", "line"), 1 / slope),
        **dict.fromkeys(("opening", "reaction"), sizes.quantity if quantities else slope),
        "rival_slope": slope,
        "restraint": sizes.quantity if quantities else sizes.price,
        "energy_budget": 24 * sizes.quantity,
    }
