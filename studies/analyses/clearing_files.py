"""Clear whatever a file describes: a MATPOWER case, an order book or a scenario."""

from collections.abc import Mapping
from pathlib import Path

from ...clearing import NetworkResult, OrderBookResult, clear_network, clear_order_book
from ...clearing.fleet.market_case import competitive_model
from ...data.display.summary import Summary
from ...data.errors import InputError, located
from ...data.grid import read_case
from ...data.orders.files import book_from, files_read
from ...data.reading.toml_file import read_toml
from ..scenarios import provenance


def clear_file(
    path: Path,
    *,
    solver: str | None = None,
    relaxed: bool = False,
    shedding_price: float | None = None,
    time_limit: float | None = None,
    **of_books: object,
) -> NetworkResult | OrderBookResult:
    """The options are those of `gridbid clear`, and win over what the file says."""
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"should be above 0, not {time_limit}", "time_limit")
    limit = {} if time_limit is None else {"time_limit": time_limit}
    of_cases = {"shedding_price": shedding_price}
    if holds_orders(path):
        _refuse({"solver": solver, "relaxed": relaxed or None, **of_cases}, "an order book")
        return clear_order_book(book_from(path, of_books), **limit)
    if "exchange" in _scenario(path):
        cause = "describes one firm at an [exchange], for `bid` and `backtest`"
        raise InputError(f"{path} {cause}; clear the orders that `bid` saves")
    if "producers" in _scenario(path):
        from ..scenarios.scenario_file import load_scenario

        _refuse(of_books | of_cases, "a scenario of producers")
        market = load_scenario(path).market
        with located(path):
            return competitive_model(market, relaxed=relaxed).solve(solver=solver, **limit)
    _refuse(of_books, "a network case")
    case = read_case(path)
    with located(path):
        case = case if shedding_price is None else case.replace(**of_cases)
        return clear_network(case, solver=solver, relaxed=relaxed, **limit)


def holds_orders(path: Path) -> bool:
    """Whether a file is an order book, or a scenario that names one."""
    return path.suffix.lower() not in (".m", ".toml") or "orders" in _scenario(path)


def sources(path: Path, **more: Path) -> Summary:
    """Where the result of a file that has been cleared came from."""
    if "producers" in _scenario(path):
        from ..scenarios.scenario_file import load_scenario

        return provenance.of_scenario(load_scenario(path))
    named = files_read(path) if holds_orders(path) else {}
    return provenance.of_files({"file": path, **named, **more})


def _scenario(path: Path) -> dict[str, object]:
    return read_toml(path) if path.suffix.lower() == ".toml" else {}


def _refuse(options: Mapping[str, object], kind: str) -> None:
    for option, value in options.items():
        if value is not None:
            raise InputError(f"--{option.replace('_', '-')} does not apply to {kind}")
