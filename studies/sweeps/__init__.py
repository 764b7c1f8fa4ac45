"""Run a scenario over a grid of parameters and seeds."""

from .result import Sweep
from .running import sweep

__all__ = ["Sweep", "sweep"]
