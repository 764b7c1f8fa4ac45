"""A firm's curves for the day after `end`."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....data.display.brief import Brief, Briefed, picked
from ....data.display.summary import Summary
from ....formulations.models.exchange_bid import BidModel
from ....formulations.planning.exchange_bid import gap_to_any_bid
from ...scenarios import provenance
from ...scenarios.scenario import Scenario
from .trader import Trader


@dataclass(frozen=True, repr=False)
class ExchangeBid(Briefed):
    """Power is in MW, with purchases negative, and money is for the whole period."""

    summary: Summary
    """What `gridbid bid --json` prints."""
    table: pd.DataFrame
    """A row for each period: the price, sale and profit to expect."""
    curves: pd.DataFrame
    """A row for each point of each period's curve."""
    orders: pd.DataFrame
    """The bid as an order book."""
    scenarios: pd.DataFrame
    """A row for each period and scenario."""
    model: BidModel
    """The solved model, to print or to read variables from."""

    def _brief(self) -> Brief:
        keys = (
            "producer",
            "date",
            "expected_price",
            "expected_profit",
            "worst_profit",
            "optimum",
            "gap",
        )
        return Brief("A bid at an exchange", picked(self.summary, *keys))


def exchange_bid(scenario: Scenario, producer: str | None) -> ExchangeBid:
    trader = Trader(scenario.market, producer)
    exchange, day = trader.exchange, trader.timeline.tomorrow
    prospect = trader.prospect(day)
    state, times = trader.first_state(prospect), prospect.times
    planned = trader.plan("curves", prospect, state)
    bid, solution, prospect = planned.bid, planned.solution, planned.model.prospect
    price = prospect.prices_after(solution.sold, solution.operation.delivered)
    sold = solution.sold if exchange.curves else bid.accepted(price)
    profit = solution.operation.profit(prospect, state, sold, price, exchange.imbalance_cost)
    gap = gap_to_any_bid(trader.model(prospect, state), solution, exchange.time_limit)
    if solution.timed_out:
        warnings.warn(f"time ran out; another bid may be better by {gap:,.2f}", stacklevel=2)

    count, by_scenario = price.shape[1], {"price": price, "sold": sold, "profit": profit}
    table = pd.DataFrame({"time": times} | {k: v.mean(axis=1) for k, v in by_scenario.items()})
    scenarios = pd.DataFrame(
        {"time": times.repeat(count), "scenario": np.tile(np.arange(count) + 1, len(times))}
        | {key: values.ravel() for key, values in by_scenario.items()}
    )
    points = [curve.points(exchange.price_tick, bid.price_limits[1]) for curve in bid.curves]
    rows = [(time, *point) for time, curve in zip(times, points, strict=True) for point in curve]
    on_envelope = exchange.curves is not None and planned.model.on_step is None
    proved = not on_envelope and gap <= 1e-7 * (1 + abs(solution.objective))
    summary = {
        **trader.summary(),
        "date": str(day.date),
        "times": [time.isoformat() for time in times],
        "curves": [[{"price": p, "quantity": q} for p, q in curve] for curve in points],
        "blocks": [
            {
                "unit": block.unit,
                "first": times[block.periods[0]].isoformat(),
                "last": times[block.periods[-1]].isoformat(),
                "quantity": block.volume,
                "price": block.price,
            }
            for block in bid.blocks
        ],
        "expected_profit": float(table["profit"].sum()),
        "worst_profit": float(profit.sum(axis=0).min()),
        "expected_prices": table["price"].tolist(),
        "expected_price": float(price.mean()),
        "scenarios": count,
        "objective": exchange.risk.objective,
        "optimum": "global" if proved else "approximate",
        "gap": gap,
        "timed_out": solution.timed_out,
        "price_floor": bid.price_limits[0],
        "price_cap": bid.price_limits[1],
        **provenance.of_scenario(scenario),
    }
    curves = pd.DataFrame(rows, columns=["time", "price", "quantity"])
    return ExchangeBid(summary, table, curves, bid.orders(trader.name), scenarios, planned.model)
