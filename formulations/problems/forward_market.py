"""The forward market and its equilibrium."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pydantic import model_validator

from ...data.display.brief import Brief, Briefed, picked
from ...data.display.summary import Summary
from ...data.errors import InputError, require_unique
from ...data.markets.forward_players import Generator, Retailer
from ...solvers.ipopt import Ipopt
from ...solvers.printed import PrintsItsModel
from ...solvers.pyomo_types import Expression, Model
from ...solvers.status import Status
from ..models.spot_bids import MarketDescription
from ..planning.forward_market import prepared_model, require_maxima
from ..planning.forward_sampling import sampled_optima


class ForwardMarket(PrintsItsModel, MarketDescription):
    """Contracts are traded; then an inelastic, normal demand (MW) is met by affine bids."""

    def model(self) -> Model:
        return forward_model(self)

    @model_validator(mode="after")
    def _well_posed(self) -> Self:
        require_unique(player.name for player in self.players)
        if not any(retailer.size for retailer in self.retailers):
            raise InputError("all have size 0, so nobody serves the demand", "retailers")
        if self.generator_count == 1:
            cause = "a single generator could ask any price of an inelastic demand"
            raise InputError(cause, "generators")
        if self.generator_count == 2 and self.assumed_slope is None:
            raise InputError(
                "two have no affine supply-function equilibrium against an inelastic demand, as "
                "each would bid steeper than the other; add a third, or set assumed_slope",
                "generators",
            )
        return self


@dataclass(frozen=True, eq=False, repr=False)
class ForwardEquilibrium(Briefed):
    """`players` has a row for each name, with the figures of one such player.

    `position` is MW sold by a generator or bought by a retailer, and `volume` its mean output or
    load. `curvature` is the second derivative of its utility by its position.
    """

    market: ForwardMarket
    forward_price: float
    spot_price: float
    """Its mean."""
    spot_deviation: float
    players: pd.DataFrame
    status: Status

    @property
    def premium(self) -> float:
        """The forward price less the mean spot price."""
        return self.forward_price - self.spot_price

    @property
    def contracted(self) -> float:
        """The net MW that all generators sell forward."""
        generators = self.players[self.players["role"] == "generator"]
        return float(generators["count"] @ generators["position"])

    @property
    def summary(self) -> Summary:
        names = ("forward_price", "spot_price", "spot_deviation", "premium", "contracted")
        players = self.players.to_dict("index")
        return {name: getattr(self, name) for name in names} | {"players": players}

    def sample(self, *, draws: int = 200_000, seed: int = 0) -> pd.DataFrame:
        """Each player's `utility` on sampled demand, its `best_position` there, and the `gain`."""
        positions = self.players["position"].to_dict()
        return sampled_optima(self.market, positions, self.forward_price, draws, seed)

    def _brief(self) -> Brief:
        figures = picked(self.summary, "forward_price", "spot_price", "premium", "contracted")
        return Brief("A forward market's equilibrium", figures, self.players.rename_axis("player"))


def forward_equilibrium(market: ForwardMarket, *, model: Model | None = None) -> ForwardEquilibrium:
    """Positions and prices at which both markets balance and nobody would trade otherwise.

    `model` is an edited `forward_model(market)`. Raises `SolveError` if a player has no maximum.
    """
    model = forward_model(market) if model is None else model
    if getattr(model, "market", None) != market:
        raise InputError("is not a forward_model of this market", "model")
    status = Ipopt(tol=1e-10).solve(model)
    players = pd.DataFrame([_row(model, player) for player in market.players]).set_index("name")
    choosing = [name for name in players.index if model.best_position[name].active]
    require_maxima(players.loc[choosing], model.step.value, market.supply_slope)
    for name in players.index[players["volume"] < 0]:
        cause = f"generator {name!r} has a negative mean output: the model has no output limits"
        warnings.warn(cause, stacklevel=2)
    return ForwardEquilibrium(
        market=market,
        forward_price=model.forward_price.value,
        spot_price=model.spot_price["mean"].value,
        spot_deviation=market.demand_deviation / market.supply_slope,
        players=players,
        status=status,
    )


def forward_model(market: ForwardMarket) -> Model:
    """A square system in `position[name]` (MW each), `forward_price` and `spot_price[state]`."""
    return prepared_model(market)


def _row(m: Model, player: Generator | Retailer) -> dict[str, str | float]:
    market, name, position = m.market, player.name, m.position[player.name].value
    if isinstance(player, Generator):
        role, volume = "generator", market.spot_bid(player, m.spot_price["mean"].value, position)
    else:
        role, volume = "retailer", market.load_share(player) * market.mean_demand
    less, same, more = (pyo.value(m.profit[name, move, "mean"]) for move in m.moves)
    mean, variance = pyo.value(m.mean_profit[name]), _variance(m, m.surprise[name, :])
    risk = player.risk_aversion * _variance(m, m.marginal_profit[name, :])
    return {
        "name": name,
        "role": role,
        "count": player.count,
        "position": position,
        "volume": volume,
        "mean_profit": mean,
        "profit_deviation": variance**0.5,
        "utility": mean - player.risk_aversion / 2 * variance,
        "curvature": (less - 2 * same + more) / m.step.value**2 - risk,
    }


def _variance(m: Model, by_state: Iterable[Expression]) -> float:
    values = [pyo.value(each) for each in by_state]
    return float(np.cov(values, aweights=list(m.chance.values()), ddof=0))
