"""Clear whatever a file describes: a MATPOWER case, an order book or a scenario."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..clearing import NetworkModel, NetworkResult, OrderBookResult, clear_order_book
from ..data.errors import InputError, located, suggestion
from ..data.grid import Case, Load, Offer, read_case, read_matpower
from ..data.grid.case_file import network_from_table
from ..data.market import Market
from ..data.orders import OrderBook, read_order_book
from ..data.toml_file import beside, read_toml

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

        _require_only(options, ["solver"], "a market of producers")
        market = load_scenario(path).market
        with located(path):
            return competitive_model(market).solve(**options)
    _require_only(options, _OF_CASES, "a network case")
    case = read_matpower(path) if suffix == ".m" else read_case(path)
    solver = options.pop("solver", None)
    with located(path):
        return NetworkModel(case.replace(**options)).solve(solver=solver)


def competitive_model(market: Market) -> NetworkModel:
    """Every producer offers its true costs and its actual wind, which is named "NAME wind"."""
    actual, calendar = market.timeline.actual, market.timeline.calendar

    def series(values: np.ndarray) -> pd.Series:
        return pd.Series(values, market.timeline.local_times)

    offers = []
    for producer, wind in zip(market.producers, actual.wind, strict=True):
        plant = {
            key: getattr(producer, key) for key in Offer.model_fields if hasattr(producer, key)
        }
        offers.append(Offer(**{key: value for key, value in plant.items() if value is not None}))
        if producer.wind is not None:
            least = 0.0 if producer.curtail else series(wind)
            offers.append(
                Offer(name=f"{producer.name} wind", min_output=least, max_output=series(wind))
            )
    demand = Load(name="demand", intercept=series(actual.intercept), slope=series(actual.slope))
    model = NetworkModel(Case(offers=tuple(offers), loads=(demand,), period_hours=calendar.hours))

    days = calendar.day_numbers
    hours_by_day = sparse.csr_array((np.full(len(days), calendar.hours), (days, range(len(days)))))
    for producer in market.producers:
        if producer.energy_budget is not None:
            energy = hours_by_day @ model.variable("output", producer.name)
            model.add(f"energy budget of {producer.name}", energy <= producer.energy_budget)
    return model


def _book(path: Path, scenario: dict[str, Any], options: dict[str, Any]) -> OrderBook:
    """A scenario with `orders = FILE`, and any other field of `OrderBook`."""
    with located(path):
        for key in scenario:
            if key not in OrderBook.model_fields:
                raise InputError(f"unknown key; {suggestion(key, OrderBook.model_fields)}", key)
        rules = dict(scenario)
        if not isinstance(file := rules.pop("orders"), str):
            raise InputError("should be the path of an order book", "orders")
        if isinstance(rules.get("network"), dict):
            rules["network"] = network_from_table(rules["network"], path.parent)
        return read_order_book(beside(path.parent, file), **rules | options)


def _require_only(options: dict[str, Any], allowed: tuple[str, ...] | list[str], kind: str) -> None:
    for option in options:
        if option not in allowed:
            raise InputError(f"--{option.replace('_', '-')} does not apply to {kind}")
