"""Where a result came from: its input files, its synthetic data and the versions that made it."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..data.errors import InputError
from ..data.synthetic import SyntheticWind
from ..data.toml_file import beside, read_toml

if TYPE_CHECKING:
    from .scenario import Scenario

_SOLVERS = ("pyomo", "casadi", "cvxpy", "clarabel", "highspy", "pyscipopt")


def of_scenario(scenario: "Scenario", more: Mapping[str, Path] | None = None) -> dict[str, Any]:
    market = scenario.market
    files = {"scenario": scenario._file} if scenario._file else {}
    return {
        "seed": scenario.seed,
        "filled_gaps": market.timeline.filled,
        "synthetic_wind": [p.name for p in market.producers if isinstance(p.wind, SyntheticWind)],
        **of_files({**files, **market.timeline.files, **(more or {})}),
    }


def of_files(files: Mapping[str, Path]) -> dict[str, Any]:
    """`files` are keyed by the field that named them. Those that they name in turn are added."""
    named = {
        key: path
        for file in files.values()
        for key, path in _named_in(file).items()
        if path not in files.values() and path.is_file()
    }
    inputs = {
        key: {"file": path.name, "sha256": _sha256(path)}
        for key, path in {**files, **named}.items()
    }
    return {"inputs": inputs, "versions": dict(versions())}


@cache
def versions() -> Mapping[str, str]:
    return {package: version(package) for package in ("gridbid", *_SOLVERS, "numpy", "pandas")}


def _named_in(file: Path) -> dict[str, Path]:
    if file.suffix.lower() == ".toml":
        with suppress(InputError):
            return {key: beside(file.parent, path) for key, path in _paths(read_toml(file), "")}
    return {}


def _paths(value: Any, field: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _paths(entry, f"{field}.{key}" if field else key)
    elif isinstance(value, list):
        for n, entry in enumerate(value):
            name = entry.get("name") if isinstance(entry, dict) else None
            yield from _paths(entry, f"{field}.{name}" if name else f"{field}[{n}]")
    elif isinstance(value, str) and (field in ("case", "orders") or field.endswith(".file")):
        yield field.removesuffix(".file"), value


def _sha256(path: Path) -> str | None:
    """None for a file that has gone since it was read, which must not cost the result."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None
