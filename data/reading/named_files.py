"""The files that a TOML file names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from .toml_file import beside

Toml: TypeAlias = Any
"""A table, a list or a single value, as read from a file and not yet checked."""

_OF_ROOT = ("case", "orders", "units", "borders")
_TEXTS = ("columns", "labels")  # tables whose values are never paths


def with_paths(value: Toml, folder: Path) -> Toml:
    """A copy in which each file's name is a path from `folder`."""
    if isinstance(value, list):
        return [with_paths(entry, folder) for entry in value]
    if not isinstance(value, dict):
        return value
    return {
        key: beside(folder, entry) if _is_path(value, key) else _inside(key, entry, folder)
        for key, entry in value.items()
    }


def paths_in(value: Toml, field: str = "") -> Iterator[tuple[str, str]]:
    """Each file's name as it is written, after the field that names it."""
    if isinstance(value, list):
        for n, entry in enumerate(value):
            name = entry.get("name") if isinstance(entry, dict) else None
            yield from paths_in(entry, f"{field}.{name}" if name else f"{field}[{n}]")
    elif isinstance(value, dict):
        for key, entry in value.items():
            inner = f"{field}.{key}" if field else key
            if _is_path(value, key) or (not field and isinstance(entry, str) and key in _OF_ROOT):
                yield inner.removesuffix(".file"), entry
            elif key not in _TEXTS:
                yield from paths_in(entry, inner)


def _is_path(table: dict[str, Toml], key: str) -> bool:
    named = key == "file" or (key == "availability" and "file" in table)
    return named and isinstance(table[key], str)


def _inside(key: str, entry: Toml, folder: Path) -> Toml:
    return entry if key in _TEXTS else with_paths(entry, folder)
