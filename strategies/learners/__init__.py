"""Strategies that learn from their own results and from what the market publishes."""

from .adaptive import Adaptive
from .conjectural import Conjectural
from .roth_erev import RothErev

__all__ = ["Adaptive", "Conjectural", "RothErev"]
