"""Scenarios, the closed loop, analyses and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .results import Results
    from .scenario import Scenario
    from .scenario_file import load_scenario
    from .simulation import run
    from .stability_analysis import Stability, stability
    from .strategy_game import StrategyGame, play_game
    from .study import Figure, Finding, Study, run_study

__all__ = [
    "Figure",
    "Finding",
    "Results",
    "Scenario",
    "Stability",
    "StrategyGame",
    "Study",
    "load_scenario",
    "play_game",
    "run",
    "run_study",
    "stability",
]

# Each name is imported on first use, so that `gridbid --help` loads none of the numerical code.
_NAMES = {
    "results": ["Results"],
    "scenario": ["Scenario"],
    "scenario_file": ["load_scenario"],
    "simulation": ["run"],
    "stability_analysis": ["Stability", "stability"],
    "strategy_game": ["StrategyGame", "play_game"],
    "study": ["Figure", "Finding", "Study", "run_study"],
}


def __getattr__(name: str) -> object:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
