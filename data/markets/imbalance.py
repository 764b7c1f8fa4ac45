"""How the system operator prices what a producer delivers beyond or short of its sale."""

from typing import Literal

from ..frozen import Frozen, NonNegative
from ..series import Series


class Imbalance(Frozen):
    """How the system operator prices what a producer delivers beyond or short of its sale.

    The real-time price is `day-ahead price + premium + slope * shortfall`, where the shortfall is
    the producers' net shortfall in MW. With "one-price" `pricing`, every imbalance is settled at
    that price. With "two-price", it is settled at whichever of the day-ahead and real-time prices
    is worse for the producer.
    """

    pricing: Literal["one-price", "two-price"]
    premium: Series = 0.0
    slope: NonNegative = 0.0
