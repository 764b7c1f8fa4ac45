"""Scenarios, the closed loop, analyses and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .results import Results
    from .scenario import Scenario
    from .scenario_file import load_scenario
    from .simulation import run
    from .stability_analysis import Stability, stability
    from .study import Figure, Finding, Study, run_study

# Each name is imported on first use, so that `gridbid --help` loads none of the numerical code.
_MODULES = {
    "Figure": "study",
    "Finding": "study",
    "Results": "results",
    "Scenario": "scenario",
    "Stability": "stability_analysis",
    "Study": "study",
    "load_scenario": "scenario_file",
    "run": "simulation",
    "run_study": "study",
    "stability": "stability_analysis",
}

__all__ = [
    "Figure",
    "Finding",
    "Results",
    "Scenario",
    "Stability",
    "Study",
    "load_scenario",
    "run",
    "run_study",
    "stability",
]


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
