"""Make each run's scenario, from the first one and the run's values, without reading a file."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import pandas as pd

from ...data.errors import InputError, require_known
from ...data.frozen import Frozen, within
from ...data.markets.market import Market
from ...data.plants.producer import Producer
from ...data.reading import SeriesFile
from ...strategies import Strategy
from ...strategies.names import STRATEGIES
from ..scenarios.choices import switched
from ..scenarios.scenario import Scenario
from .axes import Axis, positions, run_count
from .edits import Changes, below, changed, given, with_series
from .keys import Setting

_STRATEGY_KEYS = {key for kind in STRATEGIES.values() for key in kind.model_fields}
_BY_NAME = ("producers", "strategies")
_READING_KEYS = SeriesFile.model_fields.keys() - {"scale"}


class Variants:
    """A sweep's scenarios by number. It holds all their data, so it can be sent to any machine."""

    def __init__(self, scenario: Scenario, axes: list[Axis]) -> None:
        self.axes = axes
        self.settings = given(scenario) | given(scenario.market)
        """The top-level keys, as in a file."""
        for key in ("market", "strategies"):
            self.settings.pop(key, None)
        self.strategies, self.spare = dict(scenario.strategies), dict(scenario._spare)
        """By producer or by firm."""
        self._played = {p.name: scenario.strategy(p.name) for p in scenario.market.producers}
        self.series: dict[str, pd.Series | InputError] = {}
        """Every column that some run reads, unscaled."""
        self._read_files()
        self._warn_of_idle_keys()

    def scenario(self, number: int) -> Scenario:
        settings, strategies = self._draft(self._changes(number), self._stored)
        market = {key: settings.pop(key) for key in Market.model_fields if key in settings}
        return Scenario(market=Market(**market), strategies=strategies, **settings)

    def _changes(self, number: int) -> Changes:
        chosen = zip(self.axes, positions(self.axes, number), strict=True)
        return {axis.place: axis.values[position] for axis, position in chosen}

    def _draft(
        self, changes: Changes, read: Callable[[SeriesFile, str], Setting]
    ) -> tuple[dict[str, Setting], dict[str, Strategy]]:
        """The top-level keys and the strategies, with `read(file, zone)` for each file."""
        groups = below(changes)
        others = {place: v for place, v in changes.items() if place[0] not in _BY_NAME}
        settings = changed(self.settings, others)
        by_producer = below(groups["producers"])
        producers, strategies = [], dict(self.strategies)
        for firm, of_strategy in below(groups["strategies"]).items():
            units = [p.name for p in settings["producers"] if p.firm == firm]
            with within(f"strategies.{firm}"):
                strategy = self._changed_strategy(self._played[units[0]], str(firm), of_strategy)
            if len(units) > 1:  # a first bid is one unit's
                strategy = changed(strategy, {("first_bid",): None})
            strategies = {name: kept for name, kept in strategies.items() if name not in units}
            strategies[str(firm)] = strategy
        for i, producer in enumerate(settings["producers"]):
            of_plant: Changes = {}
            of_strategy = {}
            for place, value in by_producer[i].items():
                (of_plant if place[0] in Producer.model_fields else of_strategy)[place] = value
            with within(f"producers.{producer.name}"):
                producers.append(changed(producer, of_plant))
                if of_strategy:
                    now = strategies.get(producer.name, self._played[producer.name])
                    strategies[producer.name] = self._changed_strategy(
                        now, producer.name, of_strategy
                    )
        settings["producers"] = tuple(producers)

        def in_zone(file: SeriesFile) -> Setting:
            return read(file, str(settings.get("timezone", "UTC")))

        for name, strategy in strategies.items():
            if (first_bid := with_series(strategy.first_bid, in_zone)) is not strategy.first_bid:
                strategies[name] = strategy.model_copy(update={"first_bid": first_bid})
        return with_series(settings, in_zone), strategies

    def _changed_strategy(self, current: Strategy, holder: str, changes: Changes) -> Strategy:
        choice = changes.pop(("strategy",), current)
        if not isinstance(choice, Strategy):
            choice = _strategy_name(choice)
        strategy = switched(current, choice, self.spare.get(holder, {}))
        known = type(strategy).model_fields
        return changed(strategy, {place: v for place, v in changes.items() if place[0] in known})

    def _read_files(self) -> None:
        """Draft the runs to see what they read. Mostly that is what the first scenario does."""
        drafts: Iterable[Changes] = [{}]
        if any(map(_bears_on_reading, self.axes)):
            drafts = map(self._changes, range(run_count(self.axes)))
        for changes in drafts:
            with suppress(Exception):  # the run will fail in the same way, and say so in its row
                self._draft(changes, self._read)

    def _read(self, file: SeriesFile, zone: str) -> SeriesFile:
        if (name := _name(file, zone)) not in self.series:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", ".*set `scale`")  # each run has its own
                    self.series[name] = file.replace(scale=1.0).read(default_timezone=zone)
            except InputError as error:
                self.series[name] = error
        return file

    def _stored(self, file: SeriesFile, zone: str) -> pd.Series:
        series = self.series[_name(file, zone)]
        if isinstance(series, InputError):
            raise InputError(str(series))
        return series * file.scale

    def _warn_of_idle_keys(self) -> None:
        choices = {a.place[:2]: a.values for a in self.axes if a.place[2:] == ("strategy",)}
        for axis in self.axes:
            if axis.place[0] not in _BY_NAME:
                continue
            holder, producers = axis.place[1], self.settings["producers"]
            unit = next(p for i, p in enumerate(producers) if holder in (i, p.firm))
            known = {"strategy", *Producer.model_fields}
            for choice in choices.get(axis.place[:2], [self._played[unit.name]]):
                with suppress(InputError):
                    known |= _kind(choice).model_fields.keys()
            if axis.place[2] in _STRATEGY_KEYS - known:
                warnings.warn(f"{axis.key} has no effect on that producer's strategy", stacklevel=4)


def _kind(choice: Setting) -> type[Strategy]:
    return type(choice) if isinstance(choice, Strategy) else STRATEGIES[_strategy_name(choice)]


def _strategy_name(choice: Setting) -> str:
    name = "one-step" if choice is None else str(choice).strip().lower()
    require_known(name, STRATEGIES, "strategy", "strategy")
    return name


def _bears_on_reading(axis: Axis) -> bool:
    tables = any(isinstance(value, Mapping | Frozen | tuple) for value in axis.values)
    return tables or not _READING_KEYS.isdisjoint(axis.place)


def _name(file: SeriesFile, zone: str) -> str:
    return repr([zone, *(str(value) for key, value in file if key != "scale")])
