"""What a producer's strategies would have earned from forecasts, and with perfect foresight."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.display.brief import Brief, Briefed, by_name, picked
from ...data.display.summary import Summary
from ...data.errors import InputError, require_type
from ...data.forecasting import Forecasts
from ...data.periods.timeline import Timeline
from ...formulations.planning.planner import Solver
from ...solvers.status import SolveError
from ...strategies.names import name_of
from ..analyses.run.simulation import played
from ..loop.auctions.pool import as_shown
from ..scenarios import provenance
from ..scenarios.choices import CHOICES, Choice, named_choices, with_choices
from ..scenarios.scenario import Scenario
from .bidder import Bidder, require_no_solver, required
from .fleet_loop import gate_loop_of
from .realism import checked_against_observed

if TYPE_CHECKING:
    from .exchange.backtests import ExchangeBacktest

_KNOWLEDGE = ("forecast", "foresight")


@dataclass(frozen=True, repr=False)
class Backtest(Briefed):
    """What each strategy would have earned, as `backtest` gives it.

    Warm-up days are left out. Power is in MW, and money is for the whole period.
    """

    summary: Summary
    """What `gridbid backtest --json` prints."""
    table: pd.DataFrame
    """A row for each strategy and period, with and without foresight."""

    def _brief(self) -> Brief:
        keys = "daily_profit", "value_of_foresight", "mean_output", "mean_price"
        table = by_name("strategy", self.summary["strategies"], *keys)
        return Brief("A backtest", picked(self.summary, "producer", "days"), table)


def backtest(
    scenario: Scenario,
    producer: str | None = None,
    strategies: Sequence[Choice] | Mapping[str, Choice] | None = None,
    *,
    solver: Solver = "ipopt",
    progress: Callable[[int, int], None] | None = None,
) -> "Backtest | ExchangeBacktest":
    """Find what each of `strategies` would have earned a unit or a firm, while rivals keep theirs.

    By default, "naive", "one-step", "multi-step" and the producer's own are compared. All the
    firm's units change strategy together, so for one unit of several the summary also has
    `daily_profit_of_firm`. If a price was observed, `observed` gives the error of the simulated
    prices, with the producer's own strategy or else the first.

    Each strategy is run twice. For `daily_profit`, everyone bids on what was known at gate closure.
    For `daily_profit_with_foresight`, the producer's firm alone foresees demand and its own wind,
    but not its rivals' bids. Gate closure is at noon on the day before, in the market's time zone.
    A bid may use:

    - Demand and auction results up to the end of that day, whose auction has cleared. Its load is
      taken to be the actual one.
    - Wind up to gate closure, and likewise the profit, output and real-time premium that follow
      from it.
    - Fuel and carbon prices, costs, limits and outages up to gate closure. The limits of a unit
      without fuel or on/off decisions get the built-in forecast of renewables. All others keep
      their last value.
    - The forecasts and contracts for the bid's day. In a list of forecasts, each serves its own
      lead time.
    - As the start of a ramp, the output that was sold for the period before midnight. The auction
      does the same, but the unit itself ramps from what it really produced.

    To keep the future out, the market differs in three ways from that of `run`, and so can its
    prices. The mean price that calibrates demand is that of the days so far. Gaps hold the value
    before them, even with `fill="interpolate"`. Synthetic wind has its long-run level, so its mean
    is only near `mean`. The very first day has no past, so its demand and its morning's wind are
    foreseen; like every warm-up day, it is not scored.

    On a fleet, each gate closure solves the competitive dispatch anew, for the week up to the bid's
    day and for the next day, on what is known or forecast. An `elasticity` refers to the mean price
    of those days. The firms' curves are made on that fleet, cut to what their plants can really
    deliver, and cleared on the true one, whose stores keep the schedule that they have in `run`.
    With foresight, the firm foresees the whole fleet.

    If the market has an `exchange`, the result is an `ExchangeBacktest`. Bids are accepted at the
    observed prices or curves, and the strategies are "curves", "schedule", "price-taker" and
    "foresight".
    """
    require_type(scenario, Scenario, "scenario")
    if scenario.market.exchange:
        from .exchange.backtests import exchange_backtest

        require_no_solver(solver)
        return exchange_backtest(scenario, producer, strategies, progress)
    bidder, market = Bidder.named(required(producer), scenario), scenario.market
    firm, own = bidder.firm, bidder.strategies[0]
    usual: dict[str, Choice] = {**{name: name for name in CHOICES}, name_of(own): own}
    variants = {
        name: with_choices(scenario, {firm: choice})
        for name, choice in named_choices(usual if strategies is None else strategies, 1).items()
    }
    days = market.timeline.calendar.days
    if not (scored := [day for day in days if not day.warm_up]):
        raise InputError("there is no day after the warm-up", "days")
    forecasts = Forecasts(market, Timeline(market, hindsight=False))
    periods = np.r_[tuple(day.periods for day in scored)]
    # All are set up first, so that a solver which does not suit one is refused at once.
    loops = {
        (name, knowledge): gate_loop_of(scenario)(
            variant, forecasts, solver, seer=seer, progress=progress
        )
        for name, variant in variants.items()
        for knowledge, seer in zip(_KNOWLEDGE, (None, firm), strict=True)
    }
    runs, done, total = [], count(1), len(loops) * len(days)
    for name, knowledge in list(loops):
        loop = loops.pop((name, knowledge))
        try:
            for _ in played(loop):
                if progress:
                    progress(next(done), total)
        except SolveError as error:
            raise SolveError(f"with {bidder.name} as {name}: {error}", error.reason) from None
        bids = as_shown(
            bidder.bid(loop.cleared.bids), loop.auction.conditions, scenario.competition
        )
        columns = {
            "time": loop.timeline.local_times[periods],
            "bid": bids[periods],
            "output": bidder.total(loop.cleared.output)[periods],
            "price": loop.cleared.price[0, periods],
            "profit": bidder.total(loop.settled.profit)[periods],
        }
        if len(bidder.units) < len(whole_firm := loop.auction.conditions.units(firm)):
            columns["firm_profit"] = loop.settled.profit[whole_firm].sum(axis=0)[periods]
        runs.append(pd.DataFrame({"strategy": name, "knowledge": knowledge, **columns}))
    table = pd.concat(runs, ignore_index=True)
    # The scenario's own strategy is the one that claims to describe the observed market.
    judged = name_of(own) if name_of(own) in variants else next(iter(variants))
    price = table.loc[(table["strategy"] == judged) & (table["knowledge"] == "forecast"), "price"]
    errors = checked_against_observed(scenario, price.to_numpy(), periods)
    summary = {
        "producer": bidder.name,
        "strategies": _compared(table, len(scored)),
        **({"observed": {"strategy": judged, **errors}} if errors else {}),
        "solver": loop.solver,
        **loop.assumptions,
        "days": len(scored),
        "start": str(days[0].date),
        "end": str(days[-1].date),
        "competition": scenario.competition,
        "currency": market.currency,
        "timezone": market.timezone,
        "forecasts": forecasts.sources(scored),
        **provenance.of_scenario(scenario, forecasts.timeline.files),
    }
    return Backtest(summary, table)


def _compared(table: pd.DataFrame, days: int) -> dict[str, dict[str, float]]:
    compared = {}
    for name, rows in table.groupby("strategy", sort=False):
        blind, seeing = (rows[rows["knowledge"] == knowledge] for knowledge in _KNOWLEDGE)
        profit, foreseen = (float(each["profit"].sum() / days) for each in (blind, seeing))
        compared[name] = {
            "daily_profit": profit,
            "daily_profit_with_foresight": foreseen,
            "value_of_foresight": foreseen - profit,
            "mean_output": float(blind["output"].mean()),
            "mean_price": float(blind["price"].mean()),
        }
        if "firm_profit" in table:
            compared[name]["daily_profit_of_firm"] = float(blind["firm_profit"].sum() / days)
    return compared
