"""The price-maker's model over a horizon: the pool's blocks, with a clearing for each round."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from ...clearing.network.auction import GridRound, grid_of, ramp_windows
from ...clearing.settlement import profit
from ...data.grid import Case
from ...data.outlook import Conditions
from ..blocks import add_data, add_output, add_ramps
from ..draft import Draft
from ..network_rules import ForeseenRound, Reading
from .optimality import Clearing, Solution, add_relaxation

if TYPE_CHECKING:
    from .horizon import NetworkProblem

ROOM = 1e-6  # of a typical quantity: keeps apart limits that may coincide, for IPOPT's sake


class Posed(NamedTuple):
    """What a round's clearing is given, as numbers or symbols. Each has an entry per producer."""

    bids: Any
    limits: Any
    """The least and the most thermal output that ramps allow."""
    restraint: Any
    """What holds a producer to its energy budget."""
    thermal: Any
    curtailed: Any


@dataclass(frozen=True)
class Start:
    """A simulated path, with each round's multipliers and the way that each rival reads it."""

    path: GridRound
    problem: "NetworkProblem"
    solutions: list[Solution]
    readings: list[list[Reading]]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.path, name)


class HorizonModel:
    """What both kinds of bid share. Arrays of symbols are shaped (step, producer, period)."""

    def __init__(self, model: Any, problem: "NetworkProblem", lines: Sequence[str] | None) -> None:
        self.problem, self.lines, self.sizes = problem, lines, problem.sizes
        self.parts = model.parts = parts = add_data(model, problem)
        self.draft = parts.draft
        self.bids, self.price, self.sold = (np.zeros_like(parts.thermal) for _ in range(3))
        self._anchor = Draft(model, None)  # for the parameters that follow the starting point
        add_relaxation(model)
        add_output(parts)
        self._add_variables()
        add_ramps(parts)
        self.restraint = self._add_budgets()
        self._add_loads()
        model.clearing = pyo.Block(model.steps)
        self.cleared: list[tuple[Clearing, Solution]] = []
        for step in model.steps:
            if step > 0 and problem.rivals:
                self._add_reactions(step, self._round(step - 1))
            self._add_clearing(step)
        self._add_offer()
        self._add_profit()

    def start(self, problem: "NetworkProblem", path: GridRound) -> None:
        """`problem` is the one whose numbers are loaded."""
        steps, rounds = range(len(path.bids)), problem.outlook.rounds
        solutions = [self._as_cleared(problem, path, s).solve() for s in steps]
        readings = [
            [problem.game.reading(j, _round_of(path, s - 1), rounds[s]) for j in problem.rivals]
            for s in steps[1:]
        ]
        start = Start(path, problem, solutions, readings)
        self._anchor.load(start)
        self.draft.start(start)

    def _as_cleared(self, problem: "NetworkProblem", path: GridRound, s: int) -> Clearing:
        """A round of a simulated path, in numbers."""
        now, cleared = problem.outlook.rounds[s], _round_of(path, s)
        before = path.thermal[s - 1, :, -1] if s else problem.before
        limits = ramp_windows(now, cleared.thermal, before if problem.outlook.follows[s] else None)
        posed = Posed(cleared.bids, limits, cleared.restraint, cleared.thermal, cleared.curtailed)
        return self.pose(problem.clearing(s, self.lines), problem, now, posed)

    def _add_clearing(self, s: int) -> None:
        parts, lines, now = self.parts, self.lines, self.parts.rounds[s]
        draft = self.draft.within(self.draft.block.clearing[s])
        market = self.problem.clearing(s, lines).parametrised(draft, lambda p: p.clearing(s, lines))
        limits = [parts.limits(s, j) for j in range(len(now.producers))]
        restraint = self.restraint[s][:, None]
        posed = Posed(self.bids[s], limits, restraint, parts.thermal[s], parts.curtailed[s])
        market = self.pose(market, self.problem, now, posed)
        solution = market.add_conditions(draft, self.sizes, lambda start: start.solutions[s])
        self.cleared.append((market, solution))
        network = grid_of(now).network
        self.price[s] = market.prices(solution)[network.locate(now.producers)]
        self._read_dispatch(s, draft)

    def _column(self, s: int, name: str, kind: str = "output") -> np.ndarray:
        market, solution = self.cleared[s]
        return solution.x[market.columns[kind, name]]

    def _add_loads(self) -> None:
        """The loads as symbols too, for the rivals' rules to read."""
        model, rounds = self.draft.block, self.parts.rounds
        if not (len(model.later) and self.problem.rivals):
            return
        sets = [model.steps, self.draft.set("loads", grid_of(rounds[0]).names), model.periods]
        symbols = {
            name: self.draft.parameter(f"load_{name}", sets, partial(_of_loads, name))
            for name in ("fixed", "intercept", "responsiveness")
        }
        for s, now in enumerate(rounds):
            grid = replace(grid_of(now), **{name: cells[s] for name, cells in symbols.items()})
            rounds[s] = replace(now, grid=grid)

    def _round(self, s: int) -> ForeseenRound:
        """Round s as the rivals will see it."""
        (market, solution), grid = self.cleared[s], grid_of(self.parts.rounds[s])
        elastic = np.zeros_like(grid.fixed)
        for n, name in enumerate(grid.names):
            if ("elastic", name) in market.columns:
                elastic[n] = self._column(s, name, "elastic")
        unused: Any = 0
        return ForeseenRound(
            **dict.fromkeys(("restraint", "flow", "line_price", "elastic", "shed"), unused),
            **self._producers_in(s),
            bids=self.bids[s],
            price=self.price[s],
            bus_price=market.prices(solution),
            consumption=grid.fixed + elastic,
            readings=self._add_readings(s),
        )

    def _add_readings(self, s: int) -> dict[int, Reading]:
        model, rivals = self.draft.block, self.problem.rivals
        draft = self._anchor.within(model.clearing[s])
        rows = {"at_producers": [producer.name for producer in self.problem.outlook.producers]}
        cells = []
        for name in (field.name for field in fields(Reading)):
            sets = [model.rivals, rows.get(name, model.loads), model.periods]
            count = int(np.prod([len(members) for members in sets]))

            def values(start: Start | None, name: str = name, count: int = count) -> Any:
                return [getattr(r, name) for r in start.readings[s]] if start else np.zeros(count)

            cells.append(draft.parameter(name, sets, values))
        return {j: Reading(*(each[n] for each in cells)) for n, j in enumerate(rivals)}

    def _add_profit(self) -> None:
        parts, problem, model = self.parts, self.problem, self.draft.block
        profits, total = [], 0
        for s, now in enumerate(parts.rounds):
            market, solution = self.cleared[s]
            columns = [market.columns["output", now.producers[i].name] for i in problem.own]
            paid_for = self.sold[s] if problem.wind_revenue else parts.thermal[s]
            besides = self._besides_the_offer(s)
            profits.append(0)
            for i in problem.own:
                price, thermal = self.price[s, i], parts.thermal[s, i]
                profits[s] += profit(now, i, price, paid_for[i], thermal)
                total += pyo.quicksum(profit(now, i, price, besides[i], thermal))
            total += market.payment(solution, np.ravel(columns))
        grid, buses = [model.steps, model.periods], grid_of(parts.rounds[0]).network.buses
        prices = [market.prices(solution) for market, solution in self.cleared]
        self.draft.expression("price", [grid[0], self.draft.set("buses", buses), grid[1]], prices)
        self.draft.expression("sold", grid, self.sold[:, problem.own].sum(axis=1))
        self.draft.expression("profit", grid, profits)
        model.profit_by_duality = pyo.Expression(expr=total)
        self.draft.maximise("total_profit", model.profit_by_duality, self.sizes.profit)

    # What each kind of bid supplies.

    @staticmethod
    def case(now: Conditions) -> Case:
        """The round's case, with any bids that give it all the rows and terms it can have."""
        raise NotImplementedError

    @staticmethod
    def pose(
        market: Clearing, problem: "NetworkProblem", now: Conditions, posed: Posed
    ) -> Clearing:
        """Put in the rivals' bids, and hold the firm's output."""
        raise NotImplementedError

    def _add_variables(self) -> None:
        """The rivals' bids and output, and whatever the firm chooses beside its output."""
        raise NotImplementedError

    def _add_budgets(self) -> np.ndarray:
        """Returns the restraints, shaped (step, producer)."""
        raise NotImplementedError

    def _read_dispatch(self, s: int, draft: Draft) -> None:
        """Fill in `sold` from the round's clearing."""
        raise NotImplementedError

    def _producers_in(self, s: int) -> dict[str, Any]:
        """The fields of the round that depend on the kind of bid."""
        raise NotImplementedError

    def _add_reactions(self, s: int, last: ForeseenRound) -> None:
        """Each rival's bid in round s is its rule, applied to the `last` round."""
        raise NotImplementedError

    def _add_offer(self) -> None:
        """Only outputs that some bid of this kind would sell are open to the firm."""
        raise NotImplementedError

    def _besides_the_offer(self, s: int) -> np.ndarray:
        """The MW that the objective counts beyond those of the firm's held columns."""
        raise NotImplementedError


def _of_loads(name: str, problem: "NetworkProblem") -> list[np.ndarray]:
    return [getattr(now.grid, name) for now in problem.outlook.rounds]


def _round_of(path: GridRound, step: int) -> GridRound:
    return GridRound(*(getattr(path, field.name)[step] for field in fields(GridRound)))
