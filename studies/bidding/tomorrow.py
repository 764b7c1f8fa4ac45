"""A producer's bid for the day after the data ends."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.display.brief import Brief, Briefed, picked
from ...data.display.summary import Summary, number
from ...data.errors import InputError, require_type
from ...data.forecasting import Forecasts
from ...data.markets.observed_price import PriceErrors
from ...formulations.planning.planner import Solver
from ...strategies.learners import RothErev
from ...strategies.names import name_of
from ..analyses.run.simulation import played
from ..loop.auctions.pool import as_shown
from ..scenarios import provenance
from ..scenarios.scenario import Scenario
from .bidder import Bidder, require_no_solver, required
from .estimation import estimate_rivals
from .fleet_loop import gate_loop_of
from .gaps import TimelineAtGate
from .gate_loop import GateLoop
from .observed import observe
from .orders import offer_curves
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
    - `relaxed`, `held_fixed`, `set_aside`: on a fleet, as for a run.
    - `estimates`: the rivals' estimated values, if they were asked for.
    """
    table: pd.DataFrame
    """A row for each period: the bid, and the output, price and profit expected from it.

    On a fleet, it also has the `markup` of a supply function, and the net MW of the firm's
    `stores`. Those count in the profit, but not in the bid or the output.
    """
    orders: pd.DataFrame
    """The bid as an order book.

    A quantity is sold at any price, which is written as -500. A supply function is an interpolated
    order, up to the unit's capacity or a price of 4,000. Its minimum output and its wind are sold
    at any price, and wind that may be curtailed from a price of zero. The two limits widen if the
    market goes past them. Ramps and energy budgets enter as they bind on the expected day. On a
    fleet, the orders are the pieces of the firm's curve, within any price floor and cap.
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

    On a fleet, the firm bids for all its plants, and the past is always simulated. Costs, outages
    and renewables are forecast as for `backtest`.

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
    producer = required(producer)
    bidder, given = Bidder.named(producer, scenario), scenario
    estimates = estimate_rivals(scenario, producer) if estimate else None
    scenario = estimates.scenario if estimates else scenario
    forecasts = Forecasts(scenario.market, TimelineAtGate(scenario.market))
    day, loop = forecasts.tomorrow, _up_to_tomorrow(scenario, producer, forecasts, solver, progress)
    expected, times = loop.expected(day), loop.outlook(day, 1).times
    shown = partial(as_shown, now=expected.now, competition=scenario.competition)
    columns = {key: bidder.total(x) if x.ndim > 1 else x for key, x in expected.columns.items()}
    table = pd.DataFrame({"time": times, "bid": shown(bidder.bid(expected.bids))} | columns)
    last_round = loop.timeline.local_times[loop.calendar.previous[day.periods].max()]
    book = expected.book
    own = book[book["participant"].isin(bidder.units)].reset_index(drop=True)
    errors = _errors_so_far(scenario, loop)
    summary = {
        "producer": bidder.name,
        "strategy": ", ".join(dict.fromkeys(map(name_of, bidder.strategies))),
        "competition": scenario.competition,
        "currency": scenario.market.currency,
        "date": str(day.date),
        "timezone": scenario.market.timezone,
        "times": [time.isoformat() for time in times],
        "bids": list(map(number, table["bid"])),
        "curves": offer_curves(own),
        "expected_prices": table["price"].tolist(),
        "expected_price": float(table["price"].mean()),
        "expected_profit": float(table["profit"].sum()),
        "units": {
            name: {
                "bids": list(map(number, shown(expected.bids[i]))),
                "expected_profit": float(expected.columns["profit"][i].sum()),
            }
            for name, i in bidder.units.items()
        },
        "history": "observed" if _has_rounds(scenario) else "simulated",
        "looks_back_to": str(last_round.date()),
        **({"observed": errors} if errors else {}),
        "solver": loop.solver,
        "assumed_rules": loop.assumed_rules,
        **_assumptions(scenario, loop),
        "forecasts": forecasts.sources([day]),
        **({"estimates": estimates.summary} if estimates else {}),
        **provenance.of_scenario(given, scenario.market.timeline.files),
    }
    return NextBid(summary, table, own, book, estimates.table if estimates else None)


def _has_rounds(scenario: Scenario) -> bool:
    """A history of prices alone is something to compare with, not to start from."""
    return bool(scenario.history and scenario.history.output) and not scenario._firms_bid


def _assumptions(scenario: Scenario, loop: GateLoop) -> Summary:
    """A fleet's past is always simulated."""
    found, history = loop.assumptions, scenario.history
    if scenario._firms_bid and history:
        given = {"output": history.output, "slope": history.slope, "load": history.load is not None}
        found["set_aside"] += [f"history.{key}" for key, value in given.items() if value]
    return found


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
    past = forecasts.so_far() if scenario._firms_bid or forecasts.plants_vary else None
    loop = gate_loop_of(scenario)(
        scenario, forecasts, solver, since=day.date, timeline=past, progress=progress
    )
    if not _has_rounds(scenario):
        for done, _ in enumerate(played(loop), start=1):
            if progress:
                progress(done, len(days))
        return loop
    for name, strategy in scenario.strategies.items():
        if isinstance(strategy, RothErev):
            cause = "roth-erev learns only from its own draws, so it cannot start from history"
            raise InputError(cause, f"producers.{name}.strategy")
    observed, needed = observe(scenario, producer, past), loop.calendar.previous[day.periods]
    if any(each.ramp for each in scenario.market.producers):
        needed = np.append(needed, day.periods.start - 1)
    for earlier in (days[n] for n in np.unique(loop.calendar.day_numbers[needed])):
        if not (complete := observed.complete[earlier.periods]).all():
            when = loop.timeline.local_times[earlier.periods][complete.argmin()]
            cause = f"the bid for {day.date} needs all of {earlier.date}"
            raise InputError(f"{cause}, but a value is missing at {when:%H:%M}", "history")
    loop.replay(observed)
    return loop
