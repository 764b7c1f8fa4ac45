"""An equilibrium, a run or an observed table, as arrays over some of a market's periods."""

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Protocol

import numpy as np
import pandas as pd

from ....clearing.fleet.held_market import held_market
from ....clearing.settlement import consumer_benefit
from ....data.display.summary import Summary
from ....data.errors import InputError, require_known, suggestion
from ....data.markets.market import Market
from ....data.periods.firms import players_of
from ....data.periods.outlook import Conditions
from ....data.reading import read_series, read_table
from ....data.supply.segments import Segments

_COLUMNS = ("time", "producer", "output", "price")


@dataclass(frozen=True)
class Outcome:
    periods: np.ndarray
    """Their positions among the market's."""
    prices: np.ndarray
    thermal: np.ndarray
    wind: np.ndarray
    curtailed: np.ndarray
    """These four are by producer and period."""
    price: np.ndarray
    load: np.ndarray
    welfare: np.ndarray
    buses: pd.DataFrame | None = None
    lines: pd.DataFrame | None = None
    summary: Summary = field(default_factory=dict)

    @cached_property
    def output(self) -> np.ndarray:
        return self.thermal + self.wind


class Result(Protocol):
    """An equilibrium or a run, fresh or loaded."""

    @property
    def summary(self) -> Summary: ...
    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def periods(self) -> pd.DataFrame: ...
    @property
    def buses(self) -> pd.DataFrame | None: ...
    @property
    def lines(self) -> pd.DataFrame | None: ...


def wide(table: pd.DataFrame, column: str) -> np.ndarray:
    """A column of one of our own tables, shaped (member, period)."""
    return table[column].to_numpy().reshape(table["time"].nunique(), -1).T


def of_result(market: Market, result: Result) -> Outcome:
    if not all(hasattr(result, name) for name in ("table", "periods", "buses")):
        raise InputError("should be an equilibrium, a run's results, a table or a file", "outcome")
    table, times = result.table, pd.DatetimeIndex(result.periods["time"])
    periods = market.timeline.local_times.get_indexer(times)
    by_firm = getattr(result, "units", None) is not None  # as a run on a fleet is
    names = players_of(market.timeline.actual) if by_firm else [p.name for p in market.producers]
    same = list(table["producer"].unique()) == names
    if not same or (periods < 0).any() or (result.buses is None) != (market.network is None):
        raise InputError("comes from a market with other producers, periods or grid", "outcome")
    price, load, welfare = (result.periods[c].to_numpy() for c in ("price", "load", "welfare"))
    output = wide(table, "output")
    if by_firm:
        held = held_market(market.timeline).take(periods)
        thermal, wind = _at_least_cost(held.now, output, load - held.load(output.sum(axis=0)))
        prices, curtailed = np.broadcast_to(price, wind.shape), held.now.wind - wind
    else:
        prices, wind, curtailed = (wide(table, c) for c in ("price", "wind", "curtailed"))
        thermal = output - wind
    sold = periods, prices, thermal, wind, curtailed
    return Outcome(*sold, price, load, welfare, result.buses, result.lines, result.summary)


def _at_least_cost(now: Conditions, of_players: np.ndarray, of_fringe: np.ndarray) -> np.ndarray:
    """Each producer's thermal output and wind, from the totals of the firms."""
    segments, outputs = Segments.of(now), np.zeros((2, *now.wind.shape))
    groups = [now.firms[firm] for firm in players_of(now)]
    fringe = sorted(set(range(len(now.producers))).difference(*groups))
    for units, volume in zip([*groups, fringe], [*of_players, of_fringe], strict=True):
        own = segments.of_producers(units)
        outputs[:, units] = np.split(own.dispatch(volume, own.curve().price_at(volume)), 2)
    return outputs


def of_table(market: Market, table: pd.DataFrame) -> Outcome:
    """Output is taken to be wind first, and then thermal, as far as `min_output` allows."""
    if market.network is not None:
        cause = "a table of outputs shows no loads or flows, so it needs a market without a network"
        raise InputError(cause, "outcome")
    periods, output, price = _lined_up(market, table)
    held = held_market(market.timeline).take(periods)
    now, load = held.actual, held.load(output.sum(axis=0))
    wind = (output - now.column("min_output")).clip(0.0, now.wind)
    curtailed = (now.wind - wind) * now.column("curtail")
    welfare = consumer_benefit(now, load) - now.hours * held.costs(output - wind).sum(axis=0)
    return Outcome(
        periods, price, output - wind, wind, curtailed, price.mean(axis=0), load, welfare
    )


def read_observed(market: Market, file: str | PathLike[str]) -> pd.DataFrame:
    """Times without a zone are in the market's."""
    table, known, rows = read_table(file), [producer.name for producer in market.producers], []
    names = table.text("producer")
    if (unknown := ~np.isin(names, known)).any():
        row = int(unknown.argmax())
        raise table.error(row, "producer", f"is no producer; {suggestion(names[row], known)}")
    for name in pd.unique(names):
        where, zone = {"producer": name}, market.timezone
        series = {c: read_series(file, c, where=where, default_timezone=zone) for c in _COLUMNS[2:]}
        rows.append(pd.DataFrame(series).dropna(how="all").assign(producer=name))
    if not rows:
        raise InputError("has no rows under its header", str(file))
    return pd.concat(rows).rename_axis("time").reset_index()


def _lined_up(market: Market, table: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """The table's periods, and its outputs and prices by producer."""
    if missing := [column for column in _COLUMNS if column not in table]:
        raise InputError(f"the table has no column {missing[0]!r}; it needs {', '.join(_COLUMNS)}")
    if table.empty:
        raise InputError("the table has no rows")
    names, known = [producer.name for producer in market.producers], market.timeline.local_times
    for name in table["producer"].unique():
        require_known(str(name), names, "producer")
    if not isinstance(table["time"].dtype, pd.DatetimeTZDtype):
        raise InputError("must hold time stamps with a time zone; see pandas' tz_localize", "time")
    positions = known.get_indexer(pd.DatetimeIndex(table["time"]))
    if (positions < 0).any():
        time, span = table["time"].iloc[positions.argmin()], f"{known[0]} to {known[-1]}"
        raise InputError(f"{time} starts none of the market's periods, {span}", "time")
    periods, columns = np.unique(positions, return_inverse=True)
    cells = pd.Index(names).get_indexer(table["producer"].astype(str)), columns

    def require(holds: np.ndarray, fault: str) -> None:
        if not holds.all():
            i, t = np.argwhere(~holds)[0]
            raise InputError(f"{names[i]} has {fault} at {known[periods[t]]:%Y-%m-%d %H:%M}")

    count, output, price = np.zeros((3, len(names), len(periods)))
    np.add.at(count, cells, 1)
    require(count > 0, "no row")
    require(count < 2, "more than one row")
    for values, column in (output, "output"), (price, "price"):
        values[cells] = pd.to_numeric(table[column], errors="coerce").astype(float)
        require(np.isfinite(values), f"no number for its {column}")
    require(output >= 0, "a negative output")
    return periods, output, price
