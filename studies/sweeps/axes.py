"""The grid of a sweep: its keys, their values, and the order of its runs."""

import datetime as dt
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.frozen import Frozen
from ...data.grid.case_file import network_from_table
from ...data.reading.toml_file import beside
from ...strategies import Strategy
from ...strategies.names import name_of
from ..scenarios.scenario import Scenario
from .edits import given
from .keys import Place, Setting, place_of

MOST_RUNS = 100_000
Label = bool | int | float | str
# These reach a compiled model as numbers, so runs that differ in them alone can share it.
_NUMBERS_ONLY = {
    *("seed", "start", "end", "days", "demand", "loads", "premium", "first_bid"),
    *("wind", "wind_forecast", "contract", "contract_price", "wind_error", "demand_error"),
}


@dataclass(frozen=True)
class Axis:
    key: str
    place: Place
    labels: tuple[Label, ...]
    """The values as the table shows them."""
    values: tuple[Setting, ...]


def axes_of(scenario: Scenario, vary: Mapping[str, Iterable[Setting]]) -> list[Axis]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("give at least one key with its values", "vary")
    listed = _listed(vary)
    strategies = [v for _, values in listed.values() for v in values if isinstance(v, Strategy)]
    folder = scenario._file.parent if scenario._file else Path()
    axes: dict[Place, Axis] = {}
    for key, (names, values) in listed.items():
        place = place_of(key, scenario, strategies)
        labels = _labels(key, names, values)
        if place == ("network", "file"):
            place, values = ("network",), [{"file": value} for value in values]
        if place in axes:
            raise InputError(f"is the same as {axes[place].key}", key)
        axes[place] = Axis(key, place, labels, tuple(_usable(v, place, folder) for v in values))
    return list(axes.values())


def run_count(axes: list[Axis]) -> int:
    return math.prod(len(axis.values) for axis in axes)


def working_order(axes: list[Axis]) -> list[int]:
    """The runs' numbers, with those that can share a compiled model next to each other."""
    varied = [axis for axis in axes if len(axis.values) > 1]
    numbers = np.arange(run_count(axes)).reshape([len(axis.values) for axis in varied])
    shares = [not _NUMBERS_ONLY.isdisjoint(axis.place) for axis in varied]
    return numbers.transpose(np.argsort(shares, stable=True)).ravel().tolist()


def positions(axes: list[Axis], number: int) -> list[int]:
    """Which value each key has in a run. The last key changes fastest."""
    found = []
    for axis in reversed(axes):
        number, position = divmod(number, len(axis.values))
        found.append(position)
    return found[::-1]


def _listed(
    vary: Mapping[str, Iterable[Setting]],
) -> dict[str, tuple[list[Setting], list[Setting]]]:
    """Each key's names and values. No more values are drawn than the limit has room for."""
    listed, room = {}, MOST_RUNS
    for key, items in vary.items():
        if isinstance(items, str | Frozen) or not isinstance(items, Iterable):
            raise InputError("give its values in a list", key)
        if isinstance(items, set | frozenset):
            items = sorted(items, key=repr)  # the order of a set changes from process to process
        names = [_plain(name) for name in itertools.islice(items, room + 1)]
        if not names:
            raise InputError("has no values", key)
        if len(names) > room:
            raise InputError(f"takes the sweep past the limit of {MOST_RUNS:,} runs", key)
        room //= len(names)
        values = list(map(_plain, items.values())) if isinstance(items, Mapping) else names
        listed[str(key)] = names, values
    return listed


def _plain(value: Setting) -> Setting:
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def _labels(key: str, names: list[Setting], values: list[Setting]) -> tuple[Label, ...]:
    labels = [_label(name) for name in names]
    counts = Counter(labels)
    for i, (label, value) in enumerate(zip(labels, values, strict=True)):
        if counts[label] > 1:
            if isinstance(value, Label | dt.date | None):
                raise InputError(f"has the value {label} twice", key)
            labels[i] = f"{label} #{i + 1}"
    return tuple(labels)


def _label(value: Setting) -> Label:
    if isinstance(value, Label):
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value
    if isinstance(value, Frozen):
        name = name_of(value) if isinstance(value, Strategy) else type(value).__name__
        return f"{name} {_label(given(value))}" if value.model_fields_set else name
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_label(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(str(_label(entry)) for entry in value) + "]"
    if isinstance(value, pd.Series):
        return str(value.name or "series")
    if isinstance(value, dt.date | PurePath):
        return str(value)
    return "none" if value is None else getattr(value, "__name__", type(value).__name__)


def _usable(value: Setting, place: Place, folder: Path) -> Setting:
    """Paths start at the scenario's folder. A grid that cannot be read becomes its error."""
    if place == ("network",) and isinstance(value, dict):
        try:
            return network_from_table(value, folder)
        except InputError as error:
            return error
    if place[-1] == "file" and isinstance(value, str | Path):
        return beside(folder, value)
    if isinstance(value, Mapping):
        return {key: _usable(entry, (key,), folder) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return tuple(_usable(entry, ("",), folder) for entry in value)
    return value
