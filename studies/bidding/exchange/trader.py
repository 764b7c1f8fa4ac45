"""A firm at an exchange: what it knows of a day, how it bids, and what its plants then deliver."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from ....clearing.fleet.market_case import offers_of
from ....clearing.trading.bid import Bid
from ....clearing.trading.operation import Operation, State, stated_state, store_alone
from ....data.display.summary import Summary
from ....data.errors import InputError, require_known, require_producers
from ....data.markets.market import Market
from ....data.periods.calendar import Day
from ....data.trading.prospect import Prospect
from ....data.trading.scenarios import Scenarios
from ....formulations.models.exchange_bid import BidModel
from ....formulations.planning.exchange_bid import Solution, solve_bid
from ....solvers.status import SolveError
from .block_orders import candidate_blocks
from .drawing import drawn_bid, fixed_bid
from .guards import guards
from .start_prices import start_prices

_QUICK_DECISIONS = 4000  # on or off, in all periods and scenarios. A price-maker's count twice
_FEWEST_SCENARIOS = 5


@dataclass(frozen=True)
class Planned:
    model: BidModel
    solution: Solution
    bid: Bid


class Trader:
    """`name` is a unit's or a firm's, and may be None if there is one firm."""

    def __init__(self, market: Market, name: str | None) -> None:
        self.market, self.timeline = market, market.exchange_timeline
        self.exchange, self.scenarios = self.timeline.exchange, Scenarios(market)
        assets = *market.producers, *market.storage
        firms = list(dict.fromkeys(asset.firm for asset in assets))
        if name is None and len(firms) > 1:
            cause = f"is required, as there are several firms: {', '.join(firms[:10])}"
            raise InputError(f"{cause}; name one, or give the plants one owner", "producer")
        self.name = firms[0] if name is None else name
        require_known(self.name, [*firms, *(asset.name for asset in assets)], "producer")
        self.units = [asset.name for asset in assets if asset.name == self.name] or [
            asset.name for asset in assets if asset.firm == self.name
        ]
        for key in ("initial_output", "initial_hours"):
            names = [producer.name for producer in market.producers]
            require_producers(getattr(self.exchange, key), names, f"exchange.{key}")

    def prospect(self, day: Day, last: Day | None = None) -> Prospect:
        return self.scenarios.at_gate(day, last).of(self.units)

    def as_it_came(self, first: Day, last: Day) -> Prospect:
        return self.scenarios.as_it_came(first, last).of(self.units)

    def first_state(self, prospect: Prospect) -> State:
        return stated_state(prospect, self.exchange)

    def model(self, prospect: Prospect, state: State) -> BidModel:
        offers_blocks = self.exchange.blocks and prospect.prices.shape[1] > 1
        blocks = candidate_blocks(prospect, self.exchange) if offers_blocks else ()
        model = BidModel(prospect, state, self.exchange, blocks=blocks)
        for block in self.exchange.constraints:
            block(model)
        return model

    def plan(self, strategy: str, prospect: Prospect, state: State) -> Planned:
        if strategy == "schedule":
            prospect = prospect.central()
        elif strategy == "price-taker":
            prospect = replace(prospect, residual=None)
        model = self.model(self._affordable(prospect), state)
        if strategy == "schedule":
            solution = self.solved(model)
            return Planned(model, solution, fixed_bid(prospect, solution, self.exchange))
        is_sample = prospect.prices.shape[1] > 1 and not self.timeline.has_list
        guarded = is_sample and self.exchange.tolerance > 0
        starts = start_prices(prospect, state) if guarded and not prospect.residual else {}
        solution = self.solved(model, rules=guards(model, starts, self.exchange) if guarded else ())
        return Planned(model, solution, drawn_bid(model.plants, solution, self.exchange, starts))

    def _affordable(self, prospect: Prospect) -> Prospect:
        """A solve's time grows far faster than its size. The user's own number is kept."""
        if self.exchange.scenarios or self.timeline.has_list:
            return prospect
        units = sum(offer.has_commitment for offer in offers_of(prospect.plants))
        decisions = units * len(prospect.prices) * (2 if prospect.residual else 1)
        count = max(_QUICK_DECISIONS // max(decisions, 1), _FEWEST_SCENARIOS)
        return prospect.thinned(count, self.exchange.price_tick)

    def deliver(self, came: Prospect, state: State, sold: np.ndarray) -> Operation:
        if not came.plants.producers and len(came.plants.storage) == 1:
            return store_alone(came, state, sold)
        return self.solved(BidModel(came, state, self.exchange, accepted=sold[:, None])).operation

    def solved(
        self, model: BidModel, days: int = 1, rules: Sequence[cp.Constraint] = ()
    ) -> Solution:
        """`rules` give way if the plants' limits or the user's constraints rule them out."""
        limits = days * self.exchange.time_limit, self.exchange.tolerance
        if rules:
            with suppress(SolveError):
                return solve_bid(model, *limits, rules)
        with _on_day(model.prospect, bool(self.exchange.constraints)):
            return solve_bid(model, *limits)

    def own(self, by_producer: np.ndarray) -> np.ndarray:
        return by_producer[[p.name in self.units for p in self.market.producers]]

    def summary(self) -> Summary:
        """What a bid and a backtest both say."""
        notes = self.scenarios.sources.items()
        return {
            "producer": self.name,
            "price_maker": self.exchange.curves is not None,
            "currency": self.market.currency,
            "timezone": self.market.timezone,
            "forecasts": {field: "; ".join(sorted(sources)) for field, sources in notes},
        }


@contextmanager
def _on_day(prospect: Prospect, has_constraints: bool) -> Iterator[None]:
    try:
        yield
    except SolveError as error:
        date = prospect.times[0].date()
        if error.reason != "infeasible":
            raise SolveError(f"on {date}: {error}", error.reason) from None
        raise InputError(
            f"on {date}, the plants cannot keep their limits from the state that they start in; "
            "check initially_on, initial_output and initial_hours against min_output, min_up, "
            f"min_down, ramp and energy_budget{', and your constraints' * has_constraints}"
        ) from None
