"""What a run gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ....clearing.curve_tables import market_curves
from ....data.display.brief import Brief, Briefed, by_name, picked
from ....data.display.long_table import long_table
from ....data.display.summary import Summary
from ....data.markets.market import Market
from ....data.markets.observed_price import ObservedPrice
from ....formulations.planning.plan import Plan
from ....solvers.status import Status
from ....strategies.names import name_of
from ...loop.auctions.fleet import FleetAuction
from ...loop.auctions.pool import as_shown
from ...loop.days import Loop
from ...scenarios import provenance
from ...scenarios.scenario import Scenario

AT_COST = "at cost"


@dataclass(frozen=True, repr=False)
class Results(Briefed):
    """The prices, bids and profits of a simulation. `run` returns this.

    Warm-up days are left out. Power is in MW. Money in a row is for that row's whole period, so a
    quarter-hour earns a quarter of the hourly rate.
    """

    summary: Summary
    """The means that `gridbid run --json` prints, and where they came from."""
    table: pd.DataFrame
    """A row for each period and producer. On a fleet, the producers are the strategic firms.

    The `bid` is NaN where a planner with supply functions withholds the whole unit.
    """
    periods: pd.DataFrame
    """A row for each period, with the market's price, load and welfare."""
    curves: pd.DataFrame
    """The corners of supply and demand, at the lowest, the median and the highest price."""
    solves: pd.DataFrame
    """A row for each plan that was made, with its solver's status."""
    binding: pd.DataFrame
    """The limits that those plans reached, each with the profit from one more unit of it."""
    buses: pd.DataFrame | None = None
    """On a network, a row for each period and bus: its price, load, output and shed load."""
    lines: pd.DataFrame | None = None
    """On a network, a row for each period and line or link: its flow, shadow price and rent."""
    units: pd.DataFrame | None = None
    """On a fleet, a row for each plant and store: its firm, mean output and daily profit."""
    _market: Market | None = field(default=None, compare=False)
    """For the report, which adds the competitive price."""

    def _brief(self) -> Brief:
        keys = "competition", "days", "mean_price", "daily_cost_to_buyers", "daily_welfare"
        firms = by_name("firm", self.summary["firms"], "strategy", "mean_output", "daily_profit")
        error = {"observed.mae": self.summary.get("observed", {}).get("mae")}
        return Brief("A run", picked(self.summary, *keys) | error, firms)


@dataclass
class PlanLog:
    """The little that is kept of each plan."""

    solves: list[dict[str, object]] = field(default_factory=list)
    binding: list[tuple[str, str, str, str, float]] = field(default_factory=list)

    def add(self, date: str, plan: Plan) -> None:
        firm = plan.problem.producer
        self.solves.append({"date": date, "producer": firm, **vars(plan.status)})
        if certificate := plan.certificate:
            self.solves[-1] |= {"bound": certificate.bound, "gap": certificate.gap}
        for name, index, price in plan.shadow_prices:
            self.binding.append((date, firm, name, ", ".join(map(str, index)), price))

    def tables(self, solver: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        columns = ["date", "producer", *Status.__dataclass_fields__]
        solves = pd.DataFrame(self.solves, columns=columns + ["bound", "gap"] * (solver == "scip"))
        columns = ["date", "producer", "constraint", "index", "shadow_price"]
        return solves, pd.DataFrame(self.binding, columns=columns)


def collect(
    scenario: Scenario, loop: Loop, log: PlanLog, observed: ObservedPrice | None
) -> Results:
    market, auction = scenario.market, loop.auction
    if isinstance(auction, FleetAuction):
        played: _Played = _OnFleet(loop, auction)
    else:
        played = _Played(loop) if market.network is None else _OnGrid(loop)
    by_period = played.by_period()
    if observed:
        by_period["observed"] = observed.values
    periods = pd.DataFrame(
        {"time": played.times} | {k: v[played.kept] for k, v in by_period.items()}
    )
    units, days = played.units(), loop.calendar.days
    errors = observed and observed.errors(periods["price"].to_numpy(), played.kept)
    summary = {
        "mean_price": float(periods["price"].mean()),
        "daily_welfare": float(periods["welfare"].sum() / played.days),
        "daily_cost_to_buyers": float(loop.cost_to_buyers[played.kept].sum() / played.days),
        "currency": market.currency,
        **({"observed": errors} if errors else {}),
        "firms": _firms(units),
        "producers": units[: len(market.producers)]
        .set_index("unit")
        .drop(columns="firm")
        .to_dict("index"),
        **played.summary(),
        "assumed_rules": loop.assumed_rules,
        "days": played.days,
        "start": str(days[0].date),
        "end": str(days[-1].date),
        "competition": scenario.competition,
        "timezone": market.timezone,
        "solver": loop.solver,
        **provenance.of_scenario(scenario),
    }
    table = played.table("producer", list(auction.bidders), played.by_bidder())
    return Results(
        summary,
        table,
        periods,
        played.curves(periods),
        *log.tables(loop.solver),
        **played.more_tables(),
        _market=market,
    )


def _firms(units: pd.DataFrame) -> Summary:
    firms = units.groupby("firm", sort=False).agg(
        strategy=("strategy", lambda names: ", ".join(names.unique())),
        mean_output=("mean_output", "sum"),
        daily_profit=("daily_profit", "sum"),
    )
    return firms.assign(strategic=firms["strategy"] != AT_COST).to_dict("index")


class _Played:
    """The days after the warm-up, in a pool of producers."""

    def __init__(self, loop: Loop) -> None:
        self.loop, scored = loop, np.array([not day.warm_up for day in loop.calendar.days])
        self.days, self.kept = int(scored.sum()), scored[loop.calendar.day_numbers]
        self.times = loop.timeline.local_times[self.kept]

    def table(
        self, key: str, members: Sequence[str], values: dict[str, np.ndarray]
    ) -> pd.DataFrame:
        # Adding zero turns -0.0 into 0.0.
        kept = {name: array[:, self.kept] + 0.0 for name, array in values.items()}
        return long_table(self.times, key, members, kept)

    def by_bidder(self) -> dict[str, np.ndarray]:
        cleared, settled = self.loop.cleared, self.loop.settled
        return {
            "bid": as_shown(cleared.bids, self.loop.auction.conditions, self.loop.game.name),
            "output": cleared.output,
            "price": cleared.price,
            "profit": settled.profit,
            "thermal": settled.thermal,
            "wind": cleared.wind,
            "curtailed": cleared.curtailed,
            "imbalance": settled.imbalance,
        }

    def by_period(self) -> dict[str, np.ndarray]:
        loop, actual = self.loop, self.loop.timeline.actual
        market = {
            "price": loop.cleared.price[0],
            "load": loop.cleared.supply,
            "welfare": loop.welfare,
        }
        return market | {"intercept": actual.intercept, "slope": actual.slope}

    def units(self) -> pd.DataFrame:
        loop = self.loop
        return pd.DataFrame(
            {
                "unit": list(loop.auction.bidders),
                "firm": list(loop.auction.bidders.values()),
                "strategy": list(map(name_of, loop.strategies)),
                "mean_output": [row[self.kept].mean() for row in loop.cleared.output],
                "daily_profit": [row[self.kept].sum() / self.days for row in loop.settled.profit],
            }
        )

    def summary(self) -> Summary:
        return {}

    def more_tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def curves(self, periods: pd.DataFrame) -> pd.DataFrame:
        loop, kept = self.loop, self.kept
        cleared, bids = loop.cleared, loop.cleared.bids[:, kept]
        as_bid = replace(loop.timeline.actual, wind=cleared.wind + cleared.curtailed).take(kept)
        if loop.game.name == "cournot":
            return market_curves(as_bid, periods, quantities=bids)
        return market_curves(as_bid, periods, lines=(cleared.restraint[:, kept], bids))


class _OnGrid(_Played):
    def __init__(self, loop: Loop) -> None:
        from .grid_results import GridResults

        super().__init__(loop)
        self._grid = GridResults(loop.timeline.actual, loop.cleared)

    def by_period(self) -> dict[str, np.ndarray]:
        of_pool = super().by_period()
        return {key: of_pool[key] for key in ("price", "load", "welfare")} | self._grid.by_period

    def summary(self) -> Summary:
        return self._grid.summary(self.kept, self.days)

    def more_tables(self) -> dict[str, pd.DataFrame]:
        grid = self._grid
        return {
            "buses": self.table("bus", grid.bus_names, grid.by_bus),
            "lines": self.table("line", grid.line_names, grid.by_line),
        }


class _OnFleet(_Played):
    def __init__(self, loop: Loop, auction: FleetAuction) -> None:
        super().__init__(loop)
        self._auction = auction

    def by_bidder(self) -> dict[str, np.ndarray]:
        of_pool = super().by_bidder()
        columns = {key: of_pool[key] for key in ("bid", "output", "price", "profit")}
        if self.loop.game.name == "supply-function":
            columns["markup"] = self._auction.markups(columns["bid"], slice(None))
        return columns

    def by_period(self) -> dict[str, np.ndarray]:
        auction, of_pool = self._auction, super().by_period()
        return {
            "price": of_pool["price"],
            "load": auction.load,
            "welfare": of_pool["welfare"],
            "others": auction.load - of_pool["load"],
            "unserved": auction.unserved,
        }

    def units(self) -> pd.DataFrame:
        auction = self._auction
        plays = dict(zip(auction.bidders, map(name_of, self.loop.strategies), strict=True))
        return pd.DataFrame(
            {
                "unit": [each.name for each in auction.assets],
                "firm": [each.firm for each in auction.assets],
                "strategy": [plays.get(each.firm, AT_COST) for each in auction.assets],
                "mean_output": auction.energy / (self.loop.calendar.hours * len(self.times)),
                "daily_profit": auction.profit / self.days,
            }
        )

    def summary(self) -> Summary:
        auction = self._auction
        return {
            "mean_unserved": float(auction.unserved[self.kept].mean()),
            "relaxed": auction.relaxed,
            "held_fixed": list(auction.held.held_fixed),
            "set_aside": auction.set_aside,
        }

    def more_tables(self) -> dict[str, pd.DataFrame]:
        return {"units": self.units()}

    def curves(self, periods: pd.DataFrame) -> pd.DataFrame:
        held = self._auction.held
        of_plants = periods["load"] - held.stored.sum(axis=0)[self.kept]
        return market_curves(held.now.take(self.kept), periods.assign(load=of_plants))
