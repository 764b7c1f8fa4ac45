"""Where a result came from: its input files, its synthetic data and the versions that made it."""

import hashlib
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..data.synthetic import SyntheticWind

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
    """`files` are keyed by the field that named them."""
    return {
        "inputs": {
            key: {"file": path.name, "sha256": _sha256(path)} for key, path in files.items()
        },
        "versions": dict(_versions()),
    }


@cache
def _versions() -> dict[str, str]:
    return {package: version(package) for package in ("gridbid", *_SOLVERS, "numpy", "pandas")}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
