"""Where a result came from: its input files, its synthetic data and the versions that made it."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ...data.errors import InputError
from ...data.reading import files_named
from ...data.reading.digest import sha256
from ...data.reading.named_files import paths_in
from ...data.reading.toml_file import beside, read_toml

if TYPE_CHECKING:
    from .scenario import Scenario

Provenance: TypeAlias = dict[str, Any]
"""As it is saved in JSON: `inputs` and `versions`, and for a scenario its seed and gaps too."""

_SOLVERS = ("pyomo", "casadi", "cvxpy", "clarabel", "highspy", "pyscipopt")


def of_scenario(scenario: "Scenario", more: Mapping[str, Path] | None = None) -> Provenance:
    market = scenario.market
    files = {"scenario": scenario._file} if scenario._file else {}
    files |= {**market._timeline.files, **(more or {})}
    return {
        "seed": scenario.seed,
        "filled_gaps": market._timeline.filled,
        "synthetic_wind": market.synthetic_wind,
        **of_files(files, {**scenario._digests, **market._timeline.digests}),
    }


def of_files(
    files: Mapping[str, Path], as_read: Mapping[Path, str | None] | None = None
) -> Provenance:
    """`files` are keyed by the field that named them. Those that they name in turn are added.

    `as_read` has digests taken earlier, which stand even if the file has been edited since.
    """
    inputs = {
        key: {"file": path.name, "sha256": (as_read or {}).get(path) or sha256(path)}
        for key, path in _with_those_named(files).items()
    }
    return {"inputs": inputs, "versions": dict(versions())}


def digests(file: Path, known: Collection[Path]) -> dict[Path, str | None]:
    """Of a scenario file and all that it names, but for the files whose digests are `known`."""
    paths = set(_with_those_named({"": file}).values())
    return {path: sha256(path) for path in paths.difference(known)}


def _with_those_named(files: Mapping[str, Path]) -> dict[str, Path]:
    return {**files} | {
        key: path
        for file in files.values()
        for key, path in _named_in(file).items()
        if path not in files.values() and _exists(path)
    }


def _exists(path: Path) -> bool:
    with suppress(InputError):
        return all(file.is_file() for file in files_named(path))
    return False


@cache
def versions() -> Mapping[str, str]:
    return {package: version(package) for package in ("gridbid", *_SOLVERS, "numpy", "pandas")}


def _named_in(file: Path) -> dict[str, Path]:
    if file.suffix.lower() == ".toml":
        with suppress(InputError):
            return {key: beside(file.parent, path) for key, path in paths_in(read_toml(file))}
    return {}
