"""Bid each day on what was known at gate closure, and be accepted at what came."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from ....clearing.trading.bid import Bid
from ....clearing.trading.operation import Operation, State
from ....data.bid_curves.residual import revenue
from ....data.display.brief import Brief, Briefed, by_name, picked
from ....data.display.summary import Summary
from ....data.errors import InputError, require_known
from ....data.periods.calendar import Day
from ....data.trading.prospect import Prospect
from ....formulations.models.exchange_bid import BidModel
from ...scenarios import provenance
from ...scenarios.scenario import Scenario
from .scores import scores
from .trader import Trader

STRATEGIES = ("curves", "schedule", "price-taker", "foresight")


@dataclass(frozen=True, repr=False)
class ExchangeBacktest(Briefed):
    """Power is in MW, with purchases negative, and money is for the whole period."""

    summary: Summary
    """What `gridbid backtest --json` prints."""
    table: pd.DataFrame
    """A row for each strategy and period."""

    def _brief(self) -> Brief:
        keys = "daily_profit", "share_of_foresight", "starts", "cycles"
        table = by_name("strategy", self.summary["strategies"], *keys)
        return Brief("A backtest at an exchange", picked(self.summary, "producer", "days"), table)


def exchange_backtest(
    scenario: Scenario,
    producer: str | None,
    strategies: Iterable[object] | None,
    progress: Callable[[int, int], None] | None,
) -> ExchangeBacktest:
    trader = Trader(scenario.market, producer)
    names = _chosen(strategies, trader)
    trader.timeline.require_counted_days()
    days = trader.timeline.counted
    state = trader.first_state(trader.prospect(days[0], days[-1]))
    runs = {name: _Run(trader, name, state) for name in names if name != "foresight"}
    leeways = []
    for done, day in enumerate(days, start=1):
        prospect, came = trader.prospect(day, days[-1]), trader.as_it_came(day, day)
        leeways.append(prospect.leeway_at(came.wind))
        for run in runs.values():
            run.play(day, prospect, came)
        if progress:
            progress(done, len(days) + 1)
    tables = {name: pd.concat(run.tables, ignore_index=True) for name, run in runs.items()}
    tables["foresight"], bound = _foresight(trader, state, np.hstack(leeways), [*tables.values()])
    gap = max(0.0, round(bound - tables["foresight"]["profit"].sum(), 2))
    table = pd.concat(tables, names=["strategy"]).reset_index("strategy").reset_index(drop=True)
    table.insert(0, "time", table.pop("time"))
    summary = {
        **trader.summary(),
        "days": len(days),
        "start": str(days[0].date),
        "end": str(days[-1].date),
        **scores(table, trader.timeline.calendar.hours),
        "foresight_gap": gap / len(days),
        "foresight_bound": bound / len(days),
        "timed_out": sum(run.timed_out for run in runs.values()),
        **provenance.of_scenario(scenario),
    }
    return ExchangeBacktest(summary, table)


def _chosen(strategies: Iterable[object] | None, trader: Trader) -> list[str]:
    if strategies is None:
        return [name for name in STRATEGIES if name != "price-taker" or trader.exchange.curves]
    names = [str(name).strip().lower() for name in strategies]
    for name in names:
        require_known(name, STRATEGIES, "strategy")
    if "price-taker" in names and not trader.exchange.curves:
        raise InputError("needs exchange.curves; at given prices it is `curves`", "price-taker")
    return names


class _Run:
    """One strategy, day after day."""

    def __init__(self, trader: Trader, strategy: str, state: State) -> None:
        self._trader, self._strategy = trader, strategy
        # At gate closure, the afternoon's wind may still change how the plants end the day.
        self._state = self._expected_state = state
        self.tables: list[pd.DataFrame] = []
        self.timed_out = 0

    def play(self, day: Day, prospect: Prospect, came: Prospect) -> None:
        trader, state = self._trader, self._state
        planned = trader.plan(self._strategy, prospect, self._expected_state)
        self.timed_out += planned.solution.timed_out
        sold, price = _accepted(planned.bid, came)
        operation = trader.deliver(prospect.after_auction(price, came.plants.wind), state, sold)
        self.tables.append(_settled(trader, came, state, operation, sold, price))
        self._state = self._expected_state = operation.state_after(state)
        if (wind := trader.own(trader.scenarios.wind_by_noon(day))).size and (
            wind != came.plants.wind
        ).any():
            expected = trader.deliver(prospect.after_auction(price, wind), state, sold)
            self._expected_state = expected.state_after(state)


def _accepted(bid: Bid, came: Prospect) -> tuple[np.ndarray, np.ndarray]:
    if came.residual is None:
        return bid.accepted(came.prices)[:, 0], came.forecast
    pairs = zip(bid.curves, came.residual, strict=True)
    sold, price = np.transpose([curve.against(others) for curve, others in pairs])
    return sold, price


def _foresight(
    trader: Trader, state: State, leeway: np.ndarray, others: Sequence[pd.DataFrame]
) -> tuple[pd.DataFrame, float]:
    """The best plan for all the days at once, and a bound on the profit of any plan.

    A price-taker gains nothing from an imbalance, so its plants are solved one by one. A
    price-maker can, as an imbalance is paid a price that it did not move. It gets the `leeway`
    that each day's bid had, and room for any imbalance by which one of the `others` gained.
    """
    days, exchange = trader.timeline.counted, trader.exchange
    came = trader.as_it_came(days[0], days[-1])
    parts = [came.of([name]) for name in trader.units]
    if came.residual:
        gainful = [_gainful_imbalance(came, each, exchange.imbalance_cost) for each in others]
        parts = [replace(came, given_leeway=np.max([leeway, *gainful], axis=0))]
    solutions = [trader.solved(BidModel(part, state, exchange), len(days)) for part in parts]
    operation = reduce(operator.or_, (solution.operation for solution in solutions))
    sold = np.sum([solution.sold for solution in solutions], axis=0)
    price = came.prices_after(sold, operation.delivered)
    plan = _settled(trader, came, state, operation, sold[:, 0], price[:, 0])
    plants = came.plants
    fixed_costs = len(sold) * sum(producer.fixed_cost for producer in plants.producers)
    constant = ((plants.contract * plants.contract_price).sum() - fixed_costs) * plants.hours
    bound = sum(each.objective + each.gap for each in solutions) + constant
    # The search stops at a gap, or follows an envelope. Foresight can also copy any other bid.
    return max([plan, *others], key=lambda table: table["profit"].sum()), float(bound)


def _gainful_imbalance(came: Prospect, table: pd.DataFrame, cost: float) -> np.ndarray:
    """MW long and short, where they earned more than selling what was delivered would have."""
    price, delivered, imbalance = (
        table[[column]].to_numpy() for column in ("price", "delivered", "imbalance")
    )
    gain = revenue(price - came.prices_after(delivered), delivered, came.contract[:, None])
    return (gain > cost * np.abs(imbalance)) * np.array([imbalance, -imbalance]).clip(0)


def _settled(
    trader: Trader,
    came: Prospect,
    state: State,
    operation: Operation,
    sold: np.ndarray,
    price: np.ndarray,
) -> pd.DataFrame:
    cost, nothing = trader.exchange.imbalance_cost, np.zeros((len(sold), 1))
    stores = came.plants.storage
    drawn = (operation.discharge[s.name].clip(0) / s.discharge_efficiency for s in stores)
    capacity = sum(store.energy for store in stores) or np.inf
    columns = {
        "profit": operation.profit(came, state, sold[:, None], price[:, None], cost),
        "delivered": operation.delivered,
        "imbalance": (operation.delivered - sold[:, None]).round(6) + 0.0,
        "starts": sum(operation.starts(state).values(), nothing),
        "cycles": sum(drawn, nothing) * came.plants.hours / capacity,
        "stored": sum(operation.energy.values(), nothing),
    }
    first = {"time": came.times, "sold": sold, "price": price}
    return pd.DataFrame(first | {name: values[:, 0] for name, values in columns.items()})
