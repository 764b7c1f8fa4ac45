"""A forward market, and the bids in the spot market that follows it."""

from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from ...data.algebra import Values
from ...data.frozen import Frozen, NonNegative, Positive
from ...data.markets.forward_players import Generator, Retailer
from .affine_equilibrium import affine_impacts


class MarketDescription(Frozen):
    """The fields of a `ForwardMarket`, and the spot bids that follow from them."""

    generators: Annotated[tuple[Generator, ...], Field(min_length=1)]
    retailers: Annotated[tuple[Retailer, ...], Field(min_length=1)]
    mean_demand: Positive
    demand_deviation: NonNegative
    assumed_slope: Positive | None = None
    """The MW per unit of price that each generator expects of each rival's spot bid.

    By default they expect the slopes that are really bid: the supply-function equilibrium.
    """

    @property
    def players(self) -> tuple[Generator | Retailer, ...]:
        return *self.generators, *self.retailers

    @cached_property
    def generator_count(self) -> int:
        return sum(generator.count for generator in self.generators)

    def load_share(self, retailer: Retailer) -> float:
        return retailer.size / self._retail_size

    def spot_bid(self, generator: Generator, price: Values, position: Values) -> Values:
        """The output that solves  output - position = rivals' slope * (price - marginal cost)."""
        rivals = self._rival_slopes[generator.name]
        offered = position + rivals * (price - generator.linear_cost)
        return offered / (1 + generator.quadratic_cost * rivals)

    def price_impact(self, player: Generator | Retailer) -> float:
        """The change of the spot price for each MW more. Generators share others' moves equally."""
        count = self.generator_count
        if isinstance(player, Generator):
            own = self._response(player, position=1)
            supply = own + player.conjecture * (self._contract_response - own) / (count - 1)
        else:
            supply = (1 + player.conjecture) * self._contract_response / count
        return -supply / self.supply_slope

    @cached_property
    def supply_slope(self) -> float:
        return sum(g.count * self._response(g, price=1) for g in self.generators)

    @cached_property
    def _contract_response(self) -> float:
        return sum(g.count * self._response(g, position=1) for g in self.generators)

    def _response(self, generator: Generator, price: float = 0, position: float = 0) -> float:
        """What a rise of the price or of its position adds to a generator's spot bid."""
        return self.spot_bid(generator, generator.linear_cost + price, position)

    @cached_property
    def _retail_size(self) -> float:
        return sum(retailer.count * retailer.size for retailer in self.retailers)

    @cached_property
    def _rival_slopes(self) -> dict[str, float]:
        """The summed slope of its rivals' bids, as each generator sees it."""
        names = [generator.name for generator in self.generators]
        if self.assumed_slope is not None:
            return dict.fromkeys(names, (self.generator_count - 1) * self.assumed_slope)
        count, cost = np.array([(g.count, g.quadratic_cost) for g in self.generators]).T[..., None]
        return dict(zip(names, (1 / affine_impacts(cost, 0.0, count)[:, 0]).tolist(), strict=True))
