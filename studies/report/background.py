"""What the report of a run or an equilibrium takes from the market, beyond the result itself.

It is worked out only for a report, so the many runs of a game or a sweep do not pay for it.
"""

import warnings
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from ...clearing.fleet.held_market import held_market
from ...data.display.long_table import long_table
from ...data.errors import InputError
from ...data.markets.market import Market
from ...solvers.status import SolveError
from ..analyses.power.analysis import competitive_price
from ..analyses.power.outcomes import Result, of_result

_MOST_NAMED = 3  # plants without a fuel


def background(result: Result, market: Market) -> dict[str, pd.DataFrame]:
    """The tables `owners` and, where the market allows, `competitive` and `fuels`."""
    times = pd.DatetimeIndex(result.periods["time"])
    periods = market.timeline.local_times.get_indexer(times)
    owners = [(each.name, each.firm, each.fuel or "") for each in market.producers]
    tables = {"owners": pd.DataFrame(owners, columns=["producer", "firm", "fuel"])}
    # The result stands without this price, and has already warned of what is set aside.
    with suppress(InputError, SolveError), warnings.catch_warnings(action="ignore"):
        price = competitive_price(market, result.summary.get("set_aside", ()))
        tables["competitive"] = pd.DataFrame({"time": times, "price": price[periods]})
    if any(each.fuel for each in market.producers):
        sold = of_result(market, result)
        output = _sums(zip(_fuels(market), sold.thermal, strict=True))
        extra = {"wind": sold.wind, "stores": held_market(market.timeline).stored[:, periods]}
        for name, rows in extra.items():
            if rows.any():
                output[name] = output.get(name, 0.0) + rows.sum(axis=0)
        values = {"output": np.array(list(output.values()))}
        tables["fuels"] = long_table(times, "fuel", list(output), values)
    return tables


def _fuels(market: Market) -> list[str]:
    """Plants without one, such as "Solar", go by their own names if they are few."""
    named = sum(not each.fuel for each in market.producers) <= _MOST_NAMED
    return [each.fuel or (each.name if named else "no fuel given") for each in market.producers]


def _sums(rows: Iterable[tuple[str, np.ndarray]]) -> dict[str, np.ndarray]:
    sums: dict[str, np.ndarray] = {}
    for name, row in rows:
        sums[name] = sums.get(name, 0.0) + row
    return sums
