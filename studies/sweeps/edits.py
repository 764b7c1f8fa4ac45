"""Change values deep inside frozen objects."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import pandas as pd

from ...data.errors import InputError
from ...data.frozen import Frozen, Number, within
from ...data.grid import Network
from ...data.reading import SeriesFile
from .keys import Place, Setting

Changes = dict[Place, Setting]


class _Scale(Frozen):
    scale: Number = 1.0


def changed(node: Setting, changes: Changes) -> Setting:
    """A copy with `changes`. Each object is checked once, with all its new values together.

    A value of None leaves the key at its default.
    """
    node, groups = changes.get((), node), below(changes)
    if isinstance(node, InputError):
        raise InputError(str(node))
    if not groups:
        return node
    if isinstance(node, tuple):
        return tuple(
            _part(entry, groups[i], getattr(entry, "name", 0) or i) for i, entry in enumerate(node)
        )
    if isinstance(node, pd.Series):
        return node * _Scale(**changed({}, _inner(changes))).scale
    if not isinstance(node, Frozen | Mapping | None):
        raise InputError(f"is {node!r}, which has no {next(iter(groups))}")
    fields = given(node) if isinstance(node, Frozen) else dict(node or {})
    for key, group in groups.items():
        default = getattr(node, str(key), None) if isinstance(node, Frozen) else None
        fields[key] = _part(fields.get(key, default), group, key)
        if fields[key] is None:
            del fields[key]
    return type(node)(**fields) if isinstance(node, Frozen) else fields


def below(changes: Changes) -> defaultdict[str | int, Changes]:
    """The changes one level down, by the first step towards them."""
    groups: defaultdict[str | int, Changes] = defaultdict(dict)
    for place, value in _inner(changes).items():
        groups[place[0]][place[1:]] = value
    return groups


def given(node: Frozen) -> dict[Setting, Setting]:
    """The keywords that make `node`."""
    return {key: value for key, value in node if key in node.model_fields_set}


def with_series(node: Setting, read: Callable[[SeriesFile], Setting]) -> Setting:
    """A copy in which `read(file)` stands for each column of a file."""
    if isinstance(node, dict) and {"file", "column"} <= node.keys():
        node = SeriesFile(**node)
    if isinstance(node, SeriesFile):
        return read(node)
    if isinstance(node, tuple):
        return tuple(with_series(entry, read) for entry in node)
    if isinstance(node, dict):
        return {key: with_series(entry, read) for key, entry in node.items()}
    if isinstance(node, Frozen) and not isinstance(node, Network):
        fields = {key: with_series(value, read) for key, value in given(node).items()}
        return node.model_copy(update=fields)
    return node


def _part(node: Setting, changes: Changes, name: object) -> Setting:
    with within(name):
        return changed(node, changes)


def _inner(changes: Changes) -> Changes:
    return {place: value for place, value in changes.items() if place}
