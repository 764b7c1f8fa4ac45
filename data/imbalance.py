"""How the system operator prices what a producer delivers beyond or short of its sale."""

from typing import Literal

from .frozen import Frozen, NonNegative
from .series import Series


class Imbalance(Frozen):
    """real-time price = day-ahead price + premium + slope * the producers' net shortfall in MW.

    With one price, every imbalance is settled at it. With two, an imbalance gets whichever of the
    day-ahead and real-time prices is worse for the producer.
    """

    pricing: Literal["one-price", "two-price"]
    premium: Series = 0.0
    slope: NonNegative = 0.0
