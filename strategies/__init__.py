"""What a producer bids next, given what it may know."""

from .adjusting import Naive, OneStep
from .learners import Adaptive, Conjectural, RothErev
from .multi_step import MultiStep
from .strategy import Strategy, View

__all__ = [
    "Adaptive",
    "Conjectural",
    "MultiStep",
    "Naive",
    "OneStep",
    "RothErev",
    "Strategy",
    "View",
]
