"""Scenario files: the same keys as the Python objects, with strategies beside their producers."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

from ...data.errors import InputError, located, require_keys, require_known
from ...data.frozen import as_name, within
from ...data.grid.case_file import network_from_table
from ...data.markets.fit import Fit
from ...data.markets.market import Market
from ...data.plant_tables import MOST_UNITS, UnitTable, is_table, rows_of
from ...data.plants.producer import Producer
from ...data.reading.named_files import Toml, with_paths
from ...data.reading.names import quoted
from ...data.reading.toml_file import beside, read_as, read_toml
from ...strategies import MultiStep, Strategy
from ...strategies.names import STRATEGIES
from .provenance import digests
from .scenario import Scenario

_OF_SCENARIO = ("competition", "seed", "history")
_STRATEGY_KEYS = dict.fromkeys(
    ["strategy", *(key for kind in STRATEGIES.values() for key in kind.model_fields)]
)


def load_scenario(path: str | Path, *, fit: Fit | str | Path | None = None) -> Scenario:
    """Read a scenario from a TOML file. Paths inside it are relative to that file.

    `fit` is a `Fit` or a file written by `gridbid fit`, and replaces the scenario's own. Bad input
    raises `InputError`, which names the file and the key.
    """
    path = Path(path)
    settings = read_toml(path)
    if fit is not None:
        settings["fit"] = fit if isinstance(fit, Fit) else Fit.read(fit)
    elif isinstance(settings.get("fit"), str):
        settings["fit"] = beside(path.parent, settings["fit"])
    with located(path):
        scenario = scenario_from(with_paths(settings, path.parent))
    scenario._file, scenario._digests = path, digests(path, scenario.market._timeline.digests)
    return scenario


def scenario_from(settings: Mapping[str, Toml]) -> Scenario:
    with read_as("producers", settings, [*_OF_SCENARIO, "strategies", *Market.model_fields]):
        return _scenario(settings)


def _scenario(settings: Mapping[str, Toml]) -> Scenario:
    tables = settings.get("producers", [])
    listed = isinstance(tables, list) and all(isinstance(table, dict) for table in tables)
    if not listed or not (tables or "exchange" in settings):
        raise InputError("give one [[producers]] table for each producer", "producers")
    if len(tables) > MOST_UNITS:
        raise InputError(f"there are {len(tables):,}; the limit is {MOST_UNITS:,}", "producers")
    producers: list[Producer] = []
    chosen: dict[str, _Choice] = {}
    for number, table in enumerate(tables):
        field, plants = _producers(table, number)
        producers += plants
        if not is_table(table) or table.keys() & _STRATEGY_KEYS:
            chosen |= dict.fromkeys((plant.name for plant in plants), _Choice.of(table, field))
    for firm, table in _of_firms(settings.get("strategies", {})).items():
        chosen[firm] = _Choice.of(table, f"strategies.{firm}")
    market = {key: value for key, value in settings.items() if key in Market.model_fields}
    if isinstance(network := market.get("network"), dict):
        if isinstance(network.get("file"), Path):
            network = {**network, "file": str(network["file"])}
        market["network"] = network_from_table(network, Path())
    scenario = Scenario(
        market=Market(**{**market, "producers": producers}),
        strategies={name: choice.strategy for name, choice in chosen.items()},
        **{key: settings[key] for key in _OF_SCENARIO if key in settings},
    )
    scenario._spare.update({name: choice.spare for name, choice in chosen.items()})
    if any(map(is_table, tables)):
        _warn_of_pooled_renewables(scenario.market)
    return scenario


def _warn_of_pooled_renewables(market: Market) -> None:
    """Beside a table of plants, such an entry is usually a whole country's wind or sun."""
    names = [p.name for p in market.producers if not p.owner and "max_output" in p.series]
    if names and market.strategic is None and not market.exchange:
        cause = f"without `strategic`, every firm may withhold output, even {quoted(names, 5)}"
        warnings.warn(f"{cause}; list the firms that can move the price", stacklevel=2)


class _Choice(NamedTuple):
    strategy: Strategy
    spare: dict[str, Toml]
    """What the file gives for other strategies than this one."""

    @classmethod
    def of(cls, table: dict[str, Toml], field: str) -> Self:
        settings = {key: table[key] for key in table if key in _STRATEGY_KEYS}
        with within(field):
            strategy = strategy_from(settings.pop("strategy", "one-step"), settings, field)
        used = type(strategy).model_fields
        return cls(strategy, {key: value for key, value in settings.items() if key not in used})


def _of_firms(strategies: object) -> dict[str, dict[str, Toml]]:
    """[strategies] gives each firm a strategy's name, or a table of its keys."""
    if not isinstance(strategies, dict):
        raise InputError('should be a table of firms, such as { A = "naive" }', "strategies")
    tables = {
        as_name(firm): entry if isinstance(entry, dict) else {"strategy": entry}
        for firm, entry in strategies.items()
    }
    for firm, table in tables.items():
        require_keys(table, _STRATEGY_KEYS, f"strategies.{firm}.")
    return tables


def _producers(table: dict[str, Toml], number: int) -> tuple[str, list[Producer]]:
    """The field of a [[producers]] table, and its one producer or the rows of its file."""
    name = table.get("name")
    field = f"producers.{name}" if name and isinstance(name, str) else f"producers[{number}]"
    of_files = UnitTable.model_fields if is_table(table) else ()
    require_keys(table, [*Producer.model_fields, *_STRATEGY_KEYS, *of_files], f"{field}.")
    keys = {key: value for key, value in table.items() if key not in _STRATEGY_KEYS}
    with within(field):
        producers = [Producer(**row) for row in (rows_of(keys, Producer) if of_files else [keys])]
    for key in sorted({key for p in producers for key in p.labels} & _STRATEGY_KEYS.keys()):
        advice = "choose strategies by firm under [strategies]"
        warnings.warn(f"{field}: the column {key!r} is only a label; {advice}", stacklevel=2)
    return field, producers


def strategy_from(name: object, settings: Mapping[str, Toml], field: str) -> Strategy:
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
