"""Find the place in a scenario that a key such as `producers.A.wind.scale` names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

import pandas as pd

from ...data.errors import InputError, nearest
from ...data.frozen import Frozen
from ...data.grid import Network
from ...data.plants.synthetic_wind import SyntheticWind
from ...strategies import Strategy
from ...strategies.names import STRATEGIES
from ..scenarios.scenario import Scenario

Place = tuple[str | int, ...]
"""Field names and positions, from the scenario down: `("producers", 0, "wind", "scale")`."""
Setting = Any
"""Whatever stands at a place: a number, a word, a series, an input object, or a table of them."""
_Parts = dict[str, tuple[Place, Setting]]
_MOST_LISTED = 40


@dataclass(frozen=True)
class _Table:
    """A level that files have and objects do not."""

    parts: _Parts


def place_of(key: str, scenario: Scenario, more_strategies: list[Strategy]) -> Place:
    """Names may hold dots, so each level tries those that it knows, the longest first."""
    try:
        place = _descend(_root(scenario, more_strategies), key, "")
    except InputError as error:
        raise InputError(f"unknown key; {error}", key) from None
    if place[0] == "strategies" and len(place) < 3:
        if len(place) == 1:
            raise InputError("needs a firm's name, as in strategies.FIRM", key)
        return (*place, "strategy")
    if place[0] == "producers" and place[2:] in ((), ("name",)):
        raise InputError("cannot be varied, since results go by the producers' names", key)
    return place


def _descend(node: Setting, rest: str, prefix: str) -> Place:
    parts, errors = _parts(node), []
    for name in sorted(parts, key=len, reverse=True):
        place, child = parts[name]
        if rest == name:
            return place
        if rest.startswith((f"{name}.", f"{name}[")):
            below = rest.removeprefix(name).removeprefix(".")
            try:
                return place + _descend(child, below, _joined(prefix, name))
            except InputError as error:
                errors.append(error)
    raise errors[0] if errors else InputError(_hint(rest, list(parts), prefix))


def _hint(rest: str, known: list[str], prefix: str) -> str:
    if not known:
        return f"{prefix} has no parts here, so vary {prefix!r} itself"
    word, dot, below = rest.partition(".")
    if meant := nearest(word, known):
        return f"did you mean {_joined(prefix, meant) + dot + below!r}?"
    listed = ", ".join(known[:_MOST_LISTED]) + ", ..." * (len(known) > _MOST_LISTED)
    return f"{prefix or 'a scenario'} has {listed}"


def _joined(prefix: str, name: str) -> str:
    return f"{prefix}.{name}" if prefix and not name.startswith("[") else prefix + name


def _root(scenario: Scenario, more_strategies: list[Strategy]) -> _Table:
    of_any_strategy: _Parts = {"strategy": (("strategy",), None)}
    for strategy in [*STRATEGIES.values(), *more_strategies]:
        of_any_strategy |= _parts(strategy)
    producers: _Parts = {
        p.name: ((i,), _Table(of_any_strategy | _parts(scenario.strategy(p.name)) | _parts(p)))
        for i, p in enumerate(scenario.market.producers)
    }
    firms: _Parts = {
        p.firm: ((p.firm,), _Table(of_any_strategy | _parts(scenario.strategy(p.name))))
        for p in scenario.market.producers
    }
    parts = _parts(scenario) | _parts(scenario.market)
    del parts["market"]
    parts["producers"] = ("producers",), _Table(producers)
    parts["strategies"] = ("strategies",), _Table(firms)
    return _Table(parts)


def _parts(node: Setting) -> _Parts:
    """What lies directly below `node`: by name, the way there and what is there."""
    if isinstance(node, _Table):
        return node.parts
    if isinstance(node, pd.Series):
        return {"scale": (("scale",), None)}
    if isinstance(node, Mapping):
        return {str(key): ((key,), value) for key, value in node.items()}
    if isinstance(node, tuple):
        return {
            (isinstance(entry, Frozen) and getattr(entry, "name", "")) or f"[{i}]": ((i,), entry)
            for i, entry in enumerate(node)
        }
    kind = node if isinstance(node, type) else type(node)
    return _fields(kind, node) if issubclass(kind, Frozen) else {}


def _fields(kind: type[Frozen], node: Setting) -> _Parts:
    parts: _Parts = {}
    for name, field in kind.model_fields.items():
        value = None if node is kind else getattr(node, name)
        if value is None:  # a table that is left out, such as `risk`, still has its keys
            options = [each for each in get_args(field.annotation) if isinstance(each, type)]
            tables = [each for each in options if issubclass(each, Frozen)]
            value = tables[0] if tables else None
        parts[name] = ((name,), value)
    if kind is SyntheticWind:
        return parts | {"synthetic": ((), _Table(parts))}
    return parts | {"file": (("file",), None)} if kind is Network else parts
