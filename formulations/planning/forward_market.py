"""Scale and start the forward market's model, and see that its solution is everyone's maximum."""

import pandas as pd

from ...solvers.pyomo_models.variables import scale
from ...solvers.pyomo_types import Model
from ...solvers.status import SolveError
from ..models.forward_market import STATES, equilibrium_conditions
from ..models.spot_bids import MarketDescription


def prepared_model(market: MarketDescription) -> Model:
    m = equilibrium_conditions(market)
    price = market.mean_demand / market.supply_slope
    price += max(abs(generator.linear_cost) for generator in market.generators)
    deviation = market.demand_deviation / market.supply_slope
    sizes = dict.fromkeys(("forward_price", "spot_price"), price)
    sizes |= dict.fromkeys(("forward_balance", "spot_balance"), market.mean_demand)
    scale(m, sizes | {"position": m.step.value})
    for player in market.players:
        risk = player.risk_aversion * deviation**2 * m.step.value
        m.scaling_factor[m.best_position[player.name]] = 1 / (price + risk)
    # Prices must start apart: without a risk, the conditions hardly depend on the positions.
    m.spot_price.set_values({w: price + spread * deviation for w, (spread, _) in STATES.items()})
    m.position.set_values(dict.fromkeys(m.players, 0))
    m.forward_price.value = price
    return m


def require_maxima(players: pd.DataFrame, step: float, supply_slope: float) -> None:
    """The second-order conditions. Utility is quadratic, so they make each maximum global."""
    turnover = players[["utility", "mean_profit"]].abs().sum(axis=1) / step**2
    rounding = 1e-13 * (turnover + 1 / supply_slope)
    if (convex := players["curvature"] > rounding).any():
        name = convex.idxmax()
        raise SolveError(
            f"there is no equilibrium: the utility of {name!r} is convex in its position "
            f"(curvature {players['curvature'][name]:.3g}), so it would trade without limit to "
            "move the spot price. It needs more risk aversion, or a conjecture nearer to -1",
            "unbounded",
            (name,),
        )
    if len(level := players.index[players["curvature"] >= -rounding]) > 1:
        raise SolveError(
            f"the positions are not determined: {level[0]!r} and {level[1]!r} mind no risk and "
            "move no price, so any trade between them is as good as another",
            "not applicable",
            tuple(level),
        )
