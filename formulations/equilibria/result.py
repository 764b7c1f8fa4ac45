"""What an equilibrium gives."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...clearing.curve_tables import market_curves
from ...clearing.fleet.held_market import HeldMarket
from ...clearing.settlement import consumer_benefit
from ...data.long_table import long_table
from ...data.market import Market
from ...data.observed_price import ObservedPrice
from ...data.summary import Summary, number
from .oligopoly import Solution, StrategicPool, by_firm, daily_mean, players_of

ROUNDING = 1e-6
"""A gain below this share of the market's turnover is none."""
NEARLY = 0.01
"""Where an exact equilibrium need not exist, the share of a day's profit that a firm may forgo."""
FITTED = "Plants offer as fitted, and costs and profits are those of these offers."
_MONEY = ("profit", "gain", "any_bid_gain")


@dataclass(frozen=True)
class Concept:
    """A kind of equilibrium as it applies to one market, with the words of its summary."""

    name: str
    deviation: str
    solve: Callable[[StrategicPool], Solution]
    conjectures: np.ndarray | None = None
    """By player, where they are given and not found."""
    relaxed: tuple[str, ...] = ()
    """What was simplified. Unless it is empty, an outcome holds if it `NEARLY` does."""
    set_aside: tuple[str, ...] = ()


@dataclass(frozen=True)
class GridOutcome:
    """Arrays by period, for each bus, each line or link and, in the last three, all buyers."""

    bus_price: np.ndarray
    load: np.ndarray
    flow: np.ndarray
    line_price: np.ndarray
    price_paid: np.ndarray
    benefit: np.ndarray
    shed: np.ndarray


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """In the tables, power is in MW and money is for the whole period, as in a run's results."""

    summary: Summary
    """What `gridbid equilibrium --json` prints: means over the periods, with money per hour."""
    table: pd.DataFrame = field(repr=False)
    """A row for each period and producer."""
    firms: pd.DataFrame = field(repr=False)
    """A row for each period and firm: output, profit, markup, and its gain from deviating alone."""
    periods: pd.DataFrame = field(repr=False)
    """A row for each period: price, load, welfare, the largest gain, and whether it `holds`."""
    curves: pd.DataFrame = field(repr=False)
    """The corners of supply and demand, at the lowest, the median and the highest price."""
    buses: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and bus: its price and load."""
    lines: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and line or link: its flow and shadow price."""


@dataclass(frozen=True)
class Outcome:
    """A solution, with what is needed to account for it. Money is per hour."""

    held: HeldMarket
    concept: Concept
    solution: Solution
    costs: np.ndarray
    """By producer, but for fixed costs."""
    grid: GridOutcome | None = None
    coupled: bool = False
    """Whether the solver's error is a share of all periods' turnover, not of each one's."""

    def of_market(self) -> dict[str, np.ndarray]:
        """By period, with money for the whole period."""
        now, solution = self.held.actual, self.solution
        if (grid := self.grid) is None:
            price = solution.price
            load = self.held.load(solution.thermal.sum(axis=0) + solution.wind.sum(axis=0))
            benefit = consumer_benefit(now, load)
            unserved = np.where(price >= now.price_cap - 1e-4, now.load_at(price) - load, 0.0)
        else:
            price, load = grid.price_paid, grid.load.sum(axis=0)
            benefit, unserved = grid.benefit, grid.shed
        return {
            "price": price,
            "load": load,
            "unserved": np.where(unserved > 1e-4, unserved, 0.0),
            "welfare": benefit - now.hours * self.costs.sum(axis=0),
            "cost_to_buyers": now.hours * price * load,
        }


def collect(market: Market, outcome: Outcome, observed: ObservedPrice | None = None) -> Equilibrium:
    held, solution, times = outcome.held, outcome.solution, market.timeline.local_times
    books = _Accounts(outcome, market.timeline.calendar.day_numbers)
    seen = {} if observed is None else {"observed": observed.values}
    periods = pd.DataFrame({"time": times, **books.of_market, **books.checks(), **seen})
    summary = _summary(market, outcome, books, periods)
    if observed and (errors := observed.errors(books.of_market["price"])):
        summary["observed"] = errors
    on_grid = {}
    if market.network is not None and (grid := outcome.grid) is not None:
        branches = [branch.name for branch in market.network.lines + market.network.links]
        for part, key, members, values in (
            ("buses", "bus", market.network.buses, {"price": grid.bus_price, "load": grid.load}),
            ("lines", "line", branches, {"flow": grid.flow, "shadow_price": grid.line_price}),
        ):
            on_grid[part] = long_table(times, key, members, values)
            summary[part] = _means(members, values, books.now.hours)
    _warn_of_failures(periods, books)
    table = long_table(times, "producer", list(summary["producers"]), books.of_producers)
    firms = long_table(times, "firm", books.firms, books.of_firms)
    offered = periods.assign(load=periods["load"] - held.stored.sum(axis=0))
    bids = None if solution.slopes is None else (0.0, solution.slopes)
    curves = market_curves(held.now, offered, lines=bids)
    return Equilibrium(summary, table, firms, periods, curves, **on_grid)


class _Accounts:
    """The columns of the tables. Money is for the whole period."""

    def __init__(self, outcome: Outcome, days: np.ndarray) -> None:
        self.outcome, self.days, solution = outcome, days, outcome.solution
        self.now = now = outcome.held.actual
        self.firms, output = list(now.firms), solution.thermal + solution.wind
        revenue = solution.price * (output - now.contract) + now.contract_price * now.contract
        self.of_producers = {
            "output": output,
            "price": np.broadcast_to(solution.price, output.shape),
            "profit": now.hours * (revenue - outcome.costs - now.column("fixed_cost")),
            "thermal": solution.thermal,
            "wind": solution.wind,
            "curtailed": now.wind - solution.wind,
            **({} if solution.slopes is None else {"slope": solution.slopes}),
        }
        self.of_market = outcome.of_market()
        self.of_firms = self._of_firms()
        self.unsettled = solution.unsettled if solution.unsettled is not None else 0 * days > 0
        price, load = self.of_market["price"], self.of_market["load"]
        turnover = now.hours * np.maximum(abs(price), 1.0) * np.maximum(load, 1.0)
        self._rounding = ROUNDING * (turnover.mean() if outcome.coupled else turnover)

    def checks(self) -> dict[str, np.ndarray]:
        largest = self.of_firms["gain"].max(axis=0)
        share = self.shares("gain", self.days).max(axis=0)
        holds = largest <= self._rounding
        if self.outcome.concept.relaxed:
            holds |= share <= NEARLY
        return {"gain": largest, "gain_share": share, "holds": holds & ~self.unsettled}

    def shares(self, key: str, spans: np.ndarray) -> np.ndarray:
        """A gain over the firm's profit before fixed costs, both summed over each span."""
        now, gains = self.now, self.of_firms[key]
        fixed = now.hours * by_firm(now, now.column("fixed_cost"), self.firms)
        gain = daily_mean(np.where(gains <= self._rounding, 0.0, gains), spans)
        profit = daily_mean(self.of_firms["profit"] + fixed, spans)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(gain == 0, 0.0, gain / abs(profit))

    def _of_firms(self) -> dict[str, np.ndarray]:
        """Their stores included."""
        now, solution = self.now, self.outcome.solution
        rows = {firm: n for n, firm in enumerate(self.firms)}
        columns = {
            key: by_firm(now, self.of_producers[key], self.firms) for key in ("output", "profit")
        }
        for store, sold in zip(now.storage, self.outcome.held.stored, strict=True):
            columns["output"][rows[store.firm]] += sold
            columns["profit"][rows[store.firm]] += now.hours * self.of_market["price"] * sold
        for key, of_players, of_others in (
            ("markup", solution.markups, 0.0),
            ("conjecture", solution.conjectures, -1.0),
            ("gain", now.hours * solution.gain.clip(min=0), 0.0),
            ("any_bid_gain", now.hours * solution.any_bid_gain.clip(min=0), np.nan),
        ):
            if of_players is not None:
                columns[key] = np.full(columns["output"].shape, of_others)
                columns[key][[rows[firm] for firm in players_of(now)]] = of_players
        return columns


def _summary(market: Market, outcome: Outcome, books: _Accounts, periods: pd.DataFrame) -> Summary:
    held, concept, now, days = outcome.held, outcome.concept, books.now, books.days
    shares = {f"{key}_share": books.shares(key, 0 * days) for key in ("gain", "any_bid_gain")}
    firms = _means(books.firms, books.of_firms | shares, now.hours)
    producers = _means([p.name for p in now.producers], books.of_producers, now.hours)
    for n, row in enumerate(producers.values() if "slope" in books.of_producers else ()):
        # An idle plant's line may be upright, and is left out.
        slopes = books.of_producers["slope"][n, books.of_producers["thermal"][n] > 1e-6]
        row["slope"] = float(slopes.mean()) if slopes.size else None
    relaxed = [*(held.competitive.relaxed if held.competitive else ()), *concept.relaxed]
    return {
        "concept": concept.name,
        "is_equilibrium": bool(periods["holds"].mean() > 0.5),
        **{key: float(periods[key].mean()) for key in ("price", "load", "unserved")},
        **{key: float(periods[key].mean() / now.hours) for key in ("welfare", "cost_to_buyers")},
        "currency": market.currency,
        "producers": producers,
        "firms": {f: row | {"strategic": f in now.strategic_firms} for f, row in firms.items()},
        "largest_gain": number(periods["gain"].max() / now.hours),
        "deviation": concept.deviation,
        "periods": len(periods),
        "periods_without_equilibrium": int((~periods["holds"]).sum()),
        "days": int(days[-1]) + 1,
        "days_within_one_percent": len(np.unique(days[periods["gain_share"] <= NEARLY])),
        "relaxed": relaxed + [FITTED] * (market.fit is not None),
        "held_fixed": [] if concept.name == "competitive" else list(held.held_fixed),
        "set_aside": [*held.set_aside, *concept.set_aside, *market.timeline.replaced_by_fit],
        "synthetic_wind": market.synthetic_wind,
    }


def _warn_of_failures(periods: pd.DataFrame, books: _Accounts) -> None:
    failed, causes = ~periods["holds"], []
    if unsettled := books.unsettled.sum():
        causes.append(f"in {unsettled:,} the firms' slopes do not settle")
    if failed.sum() > unsettled:
        time, gain = periods.loc[worst := periods["gain"][failed].idxmax(), ["time", "gain"]]
        firm = books.firms[books.of_firms["gain"][:, worst].argmax()]
        amount = f"{gain / books.now.hours:,.2f} an hour" if np.isfinite(gain) else "any amount"
        causes.append(f"{firm} could gain {amount} at {time:%Y-%m-%d %H:%M}")
    if causes:
        warnings.warn(
            f"no equilibrium was found in {failed.sum():,} of {len(periods):,} periods, which show "
            f"the nearest outcome instead: {', and '.join(causes)}",
            stacklevel=4,
        )


def _means(members: Sequence[str], columns: Mapping[str, np.ndarray], hours: float) -> Summary:
    means = {k: x.mean(axis=1) / (hours if k in _MONEY else 1) for k, x in columns.items()}
    return {name: {k: number(x[n]) for k, x in means.items()} for n, name in enumerate(members)}
