"""What a producer bids next, given what it may know."""

from .adjusting import Naive, OneStep
from .multi_step import MultiStep
from .strategy import Strategy, View

__all__ = ["MultiStep", "Naive", "OneStep", "Strategy", "View"]
