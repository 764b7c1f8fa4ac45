"""Those who trade in a forward market: generators and retailers."""

from typing import Annotated

from pydantic import Field

from ..algebra import Values
from ..frozen import Frozen, Name, NonNegative, Number, Positive


class Player(Frozen):
    """Maximises  mean profit - risk_aversion / 2 * variance of profit,  for one hour."""

    name: Name
    count: Annotated[int, Field(strict=True, ge=1, le=1_000_000)] = 1
    """How many such players there are. Each decides alone."""
    risk_aversion: NonNegative
    conjecture: Annotated[Number, Field(ge=-1, le=0)] = -1.0
    """How far it expects the others on its side to move, in all, for each MW more that it trades.

    -1 (Bertrand) leaves the total as it is. With 0 (Cournot) they stay as they are.
    """


class Generator(Player):
    """Sells forward. Output q costs linear_cost * q + quadratic_cost * q**2 / 2."""

    linear_cost: Number = 0.0
    quadratic_cost: Positive

    def profit(
        self, *, price: Values, output: Values, position: Values, forward_price: Values
    ) -> Values:
        cost = self.linear_cost * output + self.quadratic_cost / 2 * output**2
        return price * output - cost + (forward_price - price) * position


class Retailer(Player):
    """Buys forward. Its customers pay tariff + pass_through * the spot price."""

    size: NonNegative = 1.0
    """Its load relative to other retailers'. With 0 it is a trader without customers."""
    tariff: Number = 0.0
    pass_through: NonNegative = 0.0

    def profit(
        self, *, price: Values, load: Values, position: Values, forward_price: Values
    ) -> Values:
        margin = self.tariff + (self.pass_through - 1) * price
        return margin * load + (price - forward_price) * position
