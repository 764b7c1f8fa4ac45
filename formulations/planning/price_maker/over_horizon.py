"""A firm that plans several rounds on a network, as the search sees it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, product, starmap
from typing import cast

import numpy as np

from ....clearing.network.auction import CONGESTED, GridRound, grid_of, least_quantity
from ....clearing.network.price_impact import buying, shedding
from ....clearing.pool import Round
from ....data.algebra import with_symbols
from ....data.errors import InputError
from ....solvers.pyomo_types import Model
from ....solvers.status import SolveError
from ...models.games import GAMES
from ...models.inputs import PARAMETERS, of_units
from ...models.network import network_model
from ...models.network_games import NetworkGame
from ...models.rules import output_on_line
from ...models.situation import Simulation, Situation, last_bids, uncoupled
from ..bids import slopes_for
from ..planner import Planner
from ..prepared import prepared
from ..scaling import Sizes, component_sizes
from .bidder import Bidder, Outcome, own_prices, prepare, start_conditions, steepest_slope

_OF_LOADS = ("fixed", "intercept", "responsiveness")
_MOST_CELLS = 500_000


class HorizonBidder(Bidder[Simulation]):
    """A `Bidder` whose rivals follow their rules on the network."""

    def __init__(self, situation: Situation) -> None:
        assert isinstance(situation.game, NetworkGame)
        assert isinstance(situation.last, GridRound)
        self._situation, self._game, self._last = situation, situation.game, situation.last
        self._rounds, self._own = situation.outlook.rounds, situation.own
        self._grid, last = grid_of(self._rounds[0]), situation.last
        if self._grid.fixed.size * len(last.bids) * len(self._rounds) > _MOST_CELLS:
            cause = f"horizon times producers times loads times periods is past {_MOST_CELLS:,}"
            raise InputError(cause, "horizon")
        costs = np.abs(self._rounds[0].column("linear_cost"))
        price = max(np.median(np.abs(last.price)), np.median(costs), 1.0)
        quantity = max(last.output.max(axis=0).mean() / 2, 1.0)
        self.sizes = Sizes(quantity, price, price * quantity * self._rounds[0].hours)
        self.extent = (last.bids.size + last.consumption.size + last.flow.size) * len(self._rounds)
        self.unit_count, self.extended = len(self._own), bool(situation.constraints)
        self.separable = not any(plant.couples_periods for plant in self._rounds[0].producers)
        reacting = any(situation.rule(j).reacts for j in situation.rivals)
        self.exact = len(self._rounds) == 1 or not reacting

    def require_bounded(self) -> None:
        if self._grid.shedding_price is not None or not self._grid.fixed.any():
            return
        game, periods = type(self._game)(), np.arange(self._last.bids.shape[1])
        for now in uncoupled(self._situation.outlook, periods).rounds:
            units = list(now.producers)
            for i in self._own:
                units[i] = units[i].model_copy(update={"max_output": units[i].min_output})
            game.clear(replace(now, producers=tuple(units)), self._situation.opening, None)

    def trial(self, shares: np.ndarray) -> Outcome[Simulation]:
        """Along the residual demand at each unit's bus, from no sales to those of a price-taker."""
        bids = last_bids(self._situation)
        for s, now in enumerate(self._rounds):
            for n, (i, share) in enumerate(zip(self._own, shares, strict=True)):
                unit, residual = now.producers[i], self._game.residual(i, self._last, now)
                if self._game.name == "cournot":
                    least = least_quantity(unit, now.wind[i])
                    most = output_on_line(unit, unit.quadratic_cost, residual) + now.wind[i]
                    bids[s, n] = least + share * (most - least)
                else:
                    c = unit.quadratic_cost
                    pivot = c + np.minimum(residual.slope, self.sizes.price / self.sizes.quantity)
                    bids[s, n] = (c + pivot * (1 - share)) / max(share, 1e-3)
        return self.outcome(bids)

    def other_starts(self) -> list[Outcome[Simulation]]:
        """After a round without congestion, the plan that would be best in a pool."""
        congested = np.ptp(self._last.price, axis=0).max() > CONGESTED
        if congested or not self._grid.responsiveness.any():
            return []
        rounds = tuple(replace(now, grid=None) for now in self._rounds)
        pool = replace(
            self._situation,
            game=GAMES[self._game.name],  # type: ignore[call-arg]
            outlook=replace(self._situation.outlook, rounds=rounds),
            constraints=(),  # they may speak of buses
        )
        try:
            return [self.outcome(Planner().plan(pool).schedule)]
        except SolveError:
            return []

    def outcome(self, bids: np.ndarray) -> Outcome[Simulation]:
        simulation = Simulation(self._situation, bids)
        full = cast(GridRound, simulation.path).congested.max(axis=(0, 2))
        congested = frozenset(line.name for line in compress(self._grid.network.lines, full))
        return Outcome(bids, simulation.profit.sum(axis=0), congested, simulation)

    def model(self, lines: Sequence[str] | None = None) -> Model:
        situation = self._situation
        with with_symbols():
            model = network_model(situation, lines)
        sizes = component_sizes(situation, self.sizes) | {"carried": self.sizes.price}
        ready = prepare(model, self.sizes, sizes)
        self.load(model)
        self.start(model, self.outcome(last_bids(situation)).cleared)
        ready.extend(situation.constraints, situation.outlook)
        return model

    def load(self, model: Model) -> None:
        grids = [grid_of(now) for now in self._rounds]
        loads = {f"load_{name}": [getattr(grid, name) for grid in grids] for name in _OF_LOADS}
        prepared(model).arrays.assign(loads)
        prepared(model).load(self._situation)

    def start(self, model: Model, cleared: Simulation) -> None:
        """The path also settles how each rival reads the congestion of the round before."""
        ready, path, steps = prepared(model), cleared.path, range(len(self._rounds))
        ready.start(self._as_offered(path) if self._game.name == "cournot" else path)
        seen = [(cast(GridRound, cleared.rounds[max(s - 1, 0)]), self._rounds[s]) for s in steps]
        buses = self._grid.network.locate(self._rounds[0].producers)
        ratios = np.zeros((len(steps), len(buses), *self._last.bus_price.shape))
        for s, j in product(steps[1:], self._situation.rivals):
            impact = self._game.price_impact(j, *seen[s])
            ratios[s, j] = impact / impact[buses[j]]
        loads = {"buying": list(starmap(buying, seen)), "shedding": list(starmap(shedding, seen))}
        ready.arrays.assign({"price_ratio": ratios, **loads})
        start_conditions(model)

    def bids_in(self, model: Model, sliver: float) -> np.ndarray:
        situation, shape = self._situation, (len(self._rounds), *self._last.bids.shape)
        read = partial(prepared(model).arrays.read, shape=shape)
        thermal = read("thermal")[:, self._own]
        thermal -= sliver * (thermal - of_units(situation, "min_output"))
        if self._game.name == "cournot":
            return thermal + of_units(situation, "wind") - read("curtailed")[:, self._own]
        return slopes_for(situation, thermal, own_prices(model), steepest_slope(self.sizes))

    def _as_offered(self, path: Round) -> Round:
        """The rivals' output before any cut by the grid, which is what their rules set."""
        net = path.bids - self._situation.outlook.stacked("wind")
        thermal = np.maximum(net, PARAMETERS["min_output"](self._situation))
        curtailed, own = thermal - net, self._own
        thermal[:, own], curtailed[:, own] = path.thermal[:, own], path.curtailed[:, own]
        return replace(path, thermal=thermal, curtailed=curtailed)
