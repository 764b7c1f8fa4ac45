"""Scenario files: the same keys as the Python objects, with strategies beside their producers."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..data.description import MOST_PRODUCERS
from ..data.errors import InputError, located, require_keys, require_known
from ..data.frozen import as_name, within
from ..data.grid.case_file import network_from_table
from ..data.market import Market
from ..data.producer import Producer
from ..data.toml_file import beside, read_toml
from ..strategies import MultiStep, Strategy
from ..strategies.names import STRATEGIES
from .provenance import digests
from .scenario import Scenario

_OF_SCENARIO = ("competition", "seed", "history")
_OF_STRATEGIES = {key: None for kind in STRATEGIES.values() for key in kind.model_fields}


def load_scenario(path: str | Path) -> Scenario:
    """Read a TOML scenario. Its paths are relative to the file."""
    path = Path(path)
    settings = read_toml(path)
    with located(path):
        scenario = scenario_from(_with_paths(settings, path.parent))
    scenario._file, scenario._digests = path, digests(path, scenario.market.timeline.digests)
    return scenario


def scenario_from(settings: Mapping[str, Any]) -> Scenario:
    require_keys(settings, [*_OF_SCENARIO, "strategies", *Market.model_fields])
    tables = settings.get("producers")
    if not tables or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise InputError("give one [[producers]] table for each producer", "producers")
    if len(tables) > MOST_PRODUCERS:
        raise InputError(f"there are {len(tables):,}; the limit is {MOST_PRODUCERS:,}", "producers")
    entries = [_producer(table, number) for number, table in enumerate(tables)]
    market = {key: value for key, value in settings.items() if key in Market.model_fields}
    if isinstance(network := market.get("network"), dict):
        if isinstance(network.get("file"), Path):
            network = {**network, "file": str(network["file"])}
        market["network"] = network_from_table(network, Path())
    firms = _of_firms(settings.get("strategies", {}))
    strategies = {producer.name: strategy for producer, strategy in entries}
    strategies |= {firm: _strategy(table, f"strategies.{firm}") for firm, table in firms.items()}
    scenario = Scenario(
        market=Market(**{**market, "producers": [producer for producer, _ in entries]}),
        strategies=strategies,
        **{key: settings[key] for key in _OF_SCENARIO if key in settings},
    )
    named = {producer.name: table for table, (producer, _) in zip(tables, entries, strict=True)}
    for name, table in (named | firms).items():
        spare = table.keys() & _OF_STRATEGIES.keys() - type(strategies[name]).model_fields.keys()
        scenario._spare[name] = {key: table[key] for key in spare}
    return scenario


def _of_firms(strategies: object) -> dict[str, dict[str, Any]]:
    """[strategies] gives each firm a strategy's name, or a table of its keys."""
    if not isinstance(strategies, dict):
        raise InputError('should be a table of firms, such as { A = "naive" }', "strategies")
    tables = {
        as_name(firm): entry if isinstance(entry, dict) else {"strategy": entry}
        for firm, entry in strategies.items()
    }
    for firm, table in tables.items():
        require_keys(table, ["strategy", *_OF_STRATEGIES], f"strategies.{firm}.")
    return tables


def _producer(table: dict[str, Any], number: int) -> tuple[Producer, Strategy]:
    name = table.get("name")
    field = f"producers.{name}" if name and isinstance(name, str) else f"producers[{number}]"
    require_keys(table, [*Producer.model_fields, "strategy", *_OF_STRATEGIES], f"{field}.")
    with within(field):
        producer = Producer(**{key: table[key] for key in table if key in Producer.model_fields})
    return producer, _strategy(table, field)


def _strategy(table: dict[str, Any], field: str) -> Strategy:
    settings = {key: table[key] for key in table if key in _OF_STRATEGIES}
    with within(field):
        return strategy_from(table.get("strategy", "one-step"), settings, field)


def strategy_from(name: object, settings: Mapping[str, Any], field: str) -> Strategy:
    require_known(name := str(name).strip().lower(), STRATEGIES, "strategy", "strategy")
    if "constraints" in settings:
        raise InputError("are Python functions, so give them in a script", "constraints")
    kind = STRATEGIES[name]
    for key in settings.keys() - kind.model_fields.keys():
        if key == "horizon":  # so that a file can switch strategy by one word
            MultiStep(horizon=settings[key])
        else:
            warnings.warn(f"{field}.{key} has no effect on the {name} strategy", stacklevel=2)
    return kind(**{key: value for key, value in settings.items() if key in kind.model_fields})


def _with_paths(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_with_paths(entry, folder) for entry in value]
    if not isinstance(value, dict):
        return value
    table = {key: _with_paths(entry, folder) for key, entry in value.items()}
    if isinstance(table.get("file"), str):
        table["file"] = beside(folder, table["file"])
    return table
