"""Clear whatever a file describes: a MATPOWER case, an order book or a scenario."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..clearing import NetworkModel, NetworkResult, OrderBookResult, clear_network, clear_order_book
from ..clearing.network.auction import budget_name, grid_loads, wind_offer
from ..data.errors import InputError, located, require_keys
from ..data.grid import Case, Load, Network, Offer, read_case
from ..data.grid.case_file import network_from_table
from ..data.grid.network import SYSTEM
from ..data.market import Market
from ..data.orders import OrderBook, read_order_book
from ..data.toml_file import beside, read_toml
from . import provenance

_OF_PLANT = ("fixed_cost", "linear_cost", "quadratic_cost", "min_output", "max_output")
_OF_CASES = ("solver", "shedding_price")
_OF_BOOKS = ("time_limit", "matched", "decimal", "encoding", "sheet", "period_hours", "price_rule")


def clear_file(path: Path, **options: Any) -> NetworkResult | OrderBookResult:
    """`options` are those of `gridbid clear`, and win over what the file says."""
    suffix = path.suffix.lower()
    scenario = read_toml(path) if suffix == ".toml" else {}
    if suffix not in (".m", ".toml") or "orders" in scenario:
        _require_only(options, _OF_BOOKS, "an order book")
        limit = {"time_limit": options.pop("time_limit")} if "time_limit" in options else {}
        book = _book(path, scenario, options) if scenario else read_order_book(path, **options)
        return clear_order_book(book, **limit)
    if "producers" in scenario:
        from .scenario_file import load_scenario

        _require_only(options, ("solver",), "a scenario of producers")
        market = load_scenario(path).market
        with located(path):
            return competitive_model(market).solve(**options)
    _require_only(options, _OF_CASES, "a network case")
    case = read_case(path)
    solver = options.pop("solver", None)
    with located(path):
        return clear_network(case.replace(**options), solver=solver)


def sources(path: Path) -> dict[str, Any]:
    """Where the result of a file that has been cleared came from."""
    scenario = read_toml(path) if path.suffix.lower() == ".toml" else {}
    if "producers" in scenario:
        from .scenario_file import load_scenario

        return provenance.of_scenario(load_scenario(path))
    return provenance.of_files({"file": path})


def competitive_model(market: Market) -> NetworkModel:
    """Every producer offers its true costs and its actual wind, over all periods at once."""
    calendar = market.timeline.calendar
    case = Case(
        network=market.network or Network(buses=(SYSTEM,)),
        offers=tuple(_offers(market)),
        loads=tuple(_loads(market)),
        period_hours=calendar.hours,
        shedding_price=market.shedding_price,
    )
    model = NetworkModel(case)
    days = calendar.day_numbers
    hours_by_day = sparse.csr_array((np.full(len(days), calendar.hours), (days, range(len(days)))))
    for producer in market.producers:
        if producer.energy_budget is not None:
            energy = hours_by_day @ model.variable("output", producer.name)
            model.add(budget_name(producer.name), energy <= producer.energy_budget)
    return model


def _offers(market: Market) -> Iterator[Offer]:
    for producer, wind in zip(market.producers, market.timeline.actual.wind, strict=True):
        bus = str(producer.bus) if market.network else SYSTEM
        plant = {key: getattr(producer, key) for key in _OF_PLANT}
        yield Offer(name=producer.name, bus=bus, ramp=producer.ramp or np.inf, **plant)
        if producer.wind is not None:
            least = 0.0 if producer.curtail else wind
            yield Offer(name=wind_offer(producer), bus=bus, min_output=least, max_output=wind)


def _loads(market: Market) -> list[Load]:
    """Their series give the case its times."""
    actual, timed = market.timeline.actual, partial(pd.Series, index=market.timeline.local_times)
    if actual.grid is None:
        return [Load(name="demand", intercept=timed(actual.intercept), slope=actual.slope)]
    return [load.replace(fixed=timed(load.fixed)) for load in grid_loads(actual.grid)]


def _book(path: Path, scenario: dict[str, Any], options: dict[str, Any]) -> OrderBook:
    """A scenario with `orders = FILE`, and any other field of `OrderBook`."""
    with located(path):
        require_keys(scenario, OrderBook.model_fields)
        rules = dict(scenario)
        if not isinstance(file := rules.pop("orders"), str):
            raise InputError("should be the path of an order book", "orders")
        if isinstance(rules.get("network"), dict):
            rules["network"] = network_from_table(rules["network"], path.parent)
        return read_order_book(beside(path.parent, file), **rules | options)


def _require_only(options: dict[str, Any], allowed: tuple[str, ...], kind: str) -> None:
    for option in options:
        if option not in allowed:
            raise InputError(f"--{option.replace('_', '-')} does not apply to {kind}")
