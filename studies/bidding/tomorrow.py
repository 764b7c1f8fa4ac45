"""A producer's bid for the day after the data ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...clearing.settlement import settle
from ...data.brief import Brief, Briefed, picked
from ...data.errors import InputError, require_type
from ...data.forecasting import Forecasts
from ...data.observed_price import PriceErrors
from ...data.summary import Summary, number
from ...formulations.planning.planner import Solver
from ...strategies.learners import RothErev
from ...strategies.names import name_of
from ..analyses.run.simulation import played
from ..loop.auctions.pool import as_shown
from ..scenarios import provenance
from ..scenarios.scenario import Scenario
from .bidder import Bidder, require_no_fleet, require_no_solver, required
from .estimation import estimate_rivals
from .gaps import TimelineAtGate
from .gate_loop import GateLoop
from .observed import observe
from .orders import offer_curves, order_table
from .realism import checked_against_observed

if TYPE_CHECKING:
    from .exchange.tomorrow import ExchangeBid


@dataclass(frozen=True, repr=False)
class NextBid(Briefed):
    """A bid for tomorrow, and what to expect of it. Power is in MW, and money is for the whole
    period."""

    summary: Summary
    """What `gridbid bid --json` prints. It has these keys:

    - `date`, `times`, `bids`: a bid for each period. It is MW with wind included under Cournot, and
      a slope under supply functions, or None where a plan offers nothing.
    - `curves`: the same bid as points of `price` and `quantity`, with straight lines between them.
    - `expected_prices`, `expected_price`: by period, and their mean.
    - `expected_profit`: for the day, with any contract settled.
    - `units`: each unit's `bids` and `expected_profit`. A firm's own bid is the sum of its units'
      MW, or the slope `1 / sum(1 / slope)`.
    - `history`, `looks_back_to`: whether the past was "observed" or "simulated", and the day that
      the bid reacts to.
    - `forecasts`: which forecast was used for each series that changes.
    - `observed`: the error of the simulated days' prices, if a price was observed.
    - `assumed_rules`: the rivals that a plan predicts by a rule that they do not follow.
    - `estimates`: the rivals' estimated values, if they were asked for.
    """
    table: pd.DataFrame
    """A row for each period: the bid, and the output, price and profit expected from it."""
    orders: pd.DataFrame
    """The bid as an order book.

    A quantity is sold at any price, which is written as -500. A supply function is an interpolated
    order, up to the unit's capacity or a price of 4,000. Its minimum output and its wind are sold
    at any price, and wind that may be curtailed from a price of zero. The two limits widen if the
    market goes past them. Ramps and energy budgets enter as they bind on the expected day.
    """
    market_orders: pd.DataFrame
    """The same with the expected demand and rivals, so that it clears at the expected price."""
    rivals: pd.DataFrame | None = None
    """The estimates, if they were asked for."""

    def _brief(self) -> Brief:
        keys = "producer", "date", "strategy", "expected_price", "expected_profit"
        return Brief("A bid", picked(self.summary, *keys), self.table)


def next_bid(
    scenario: Scenario,
    producer: str | None = None,
    *,
    estimate: bool = False,
    solver: Solver = "ipopt",
    progress: Callable[[int, int], None] | None = None,
) -> "NextBid | ExchangeBid":
    """The bid of a unit or a firm for the day after the scenario's data ends.

    The bid follows the producer's own strategy, which reacts to the last day of the same type or,
    if there is none, to the data's last day. That day comes from the scenario's `history` if it has
    an `output`, and otherwise from a simulation. With `estimate`, rivals follow the rule that
    `estimate_rivals` finds in the history.

    Your forecasts of demand serve the bid's day. A list of wind forecasts serves 1, 2, ... days
    ahead. The built-in forecast serves wherever they have no value, and on the later days of a
    plan. A contract is known for the bid's day; if its series ends sooner, that of the last day of
    the same type is repeated. Wind without a forecast is taken to have been sold as it blew. A gap
    that is still open at gate closure holds the value before it, and is not interpolated.

    If the market has an `exchange`, the result is an `ExchangeBid`: the best curves over price
    scenarios. `producer` may then be left out if there is one firm.
    """
    require_type(scenario, Scenario, "scenario")
    if scenario.market.exchange:
        from .exchange.tomorrow import exchange_bid

        if estimate:
            raise InputError("needs rivals, and a scenario with [exchange] has none", "estimate")
        require_no_solver(solver)
        return exchange_bid(scenario, producer)
    require_no_fleet(scenario)
    producer = required(producer)
    bidder, given = Bidder.named(producer, scenario), scenario
    estimates = estimate_rivals(scenario, producer) if estimate else None
    scenario = estimates.scenario if estimates else scenario
    forecasts = Forecasts(scenario.market, TimelineAtGate(scenario.market))
    day, loop = forecasts.tomorrow, _up_to_tomorrow(scenario, producer, forecasts, solver, progress)
    expected, before = loop.outlook(day, 1), loop.recall(day).before_midnight
    now = expected.rounds[0]
    cleared = loop.game.clear(now, loop.bids(day, expected)[0], before)
    profit = settle(now, cleared).profit
    columns = {
        "bid": as_shown(bidder.bid(cleared.bids), now, scenario.competition),
        "output": bidder.total(cleared.output),
        "wind": bidder.total(cleared.wind),
        "price": cleared.price[0],
        "profit": bidder.total(profit),
        "load": cleared.output.sum(axis=0),
        "intercept": now.intercept,
        "slope": now.slope,
    }
    table = pd.DataFrame({"time": expected.times} | columns)
    last_round = loop.timeline.local_times[loop.calendar.previous[day.periods].max()]
    book = order_table(expected, cleared, scenario.competition, before)
    own = book[book["participant"].isin(bidder.units)].reset_index(drop=True)
    errors = _errors_so_far(scenario, loop)
    summary = {
        "producer": producer,
        "strategy": ", ".join(dict.fromkeys(name_of(scenario.strategy(u)) for u in bidder.units)),
        "competition": scenario.competition,
        "currency": scenario.market.currency,
        "date": str(day.date),
        "timezone": scenario.market.timezone,
        "times": [time.isoformat() for time in expected.times],
        "bids": list(map(number, table["bid"])),
        "curves": offer_curves(own),
        "expected_prices": table["price"].tolist(),
        "expected_price": float(table["price"].mean()),
        "expected_profit": float(table["profit"].sum()),
        "units": {
            name: {
                "bids": list(map(number, as_shown(cleared.bids[i], now, scenario.competition))),
                "expected_profit": float(profit[i].sum()),
            }
            for name, i in bidder.units.items()
        },
        "history": "observed" if _has_rounds(scenario) else "simulated",
        "looks_back_to": str(last_round.date()),
        **({"observed": errors} if errors else {}),
        "solver": loop.solver,
        "assumed_rules": loop.assumed_rules,
        "forecasts": forecasts.sources([day]),
        **({"estimates": estimates.summary} if estimates else {}),
        **provenance.of_scenario(given, scenario.market.timeline.files),
    }
    return NextBid(summary, table, own, book, estimates.table if estimates else None)


def _has_rounds(scenario: Scenario) -> bool:
    """A history of prices alone is something to compare with, not to start from."""
    return scenario.history is not None and bool(scenario.history.output)


def _errors_so_far(scenario: Scenario, loop: GateLoop) -> PriceErrors | None:
    """Of the days that were simulated to lead up to the bid."""
    calendar = loop.timeline.calendar
    scored = np.flatnonzero([not calendar.days[n].warm_up for n in calendar.day_numbers])
    if _has_rounds(scenario):
        return None
    return checked_against_observed(scenario, loop.cleared.price[0, scored], scored)


def _up_to_tomorrow(
    scenario: Scenario,
    producer: str,
    forecasts: Forecasts,
    solver: Solver,
    progress: Callable[[int, int], None] | None,
) -> GateLoop:
    day, days = forecasts.tomorrow, forecasts.timeline.calendar.days
    loop = GateLoop(scenario, forecasts, solver, since=day.date)
    if not _has_rounds(scenario):
        for done, _ in enumerate(played(loop), start=1):
            if progress:
                progress(done, len(days))
        return loop
    for name, strategy in scenario.strategies.items():
        if isinstance(strategy, RothErev):
            cause = "roth-erev learns only from its own draws, so it cannot start from history"
            raise InputError(cause, f"producers.{name}.strategy")
    observed, needed = observe(scenario, producer), loop.calendar.previous[day.periods]
    if any(each.ramp for each in scenario.market.producers):
        needed = np.append(needed, day.periods.start - 1)
    for earlier in (days[n] for n in np.unique(loop.calendar.day_numbers[needed])):
        if not (complete := observed.complete[earlier.periods]).all():
            when = loop.timeline.local_times[earlier.periods][complete.argmin()]
            cause = f"the bid for {day.date} needs all of {earlier.date}"
            raise InputError(f"{cause}, but a value is missing at {when:%H:%M}", "history")
    loop.replay(observed)
    return loop
