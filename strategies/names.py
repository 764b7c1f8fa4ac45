"""The strategies that a scenario file can name."""

from .adjusting import Naive, OneStep
from .learners import Adaptive, Conjectural, RothErev
from .multi_step import MultiStep
from .strategy import Strategy

STRATEGIES: dict[str, type[Strategy]] = {
    "naive": Naive,
    "one-step": OneStep,
    "multi-step": MultiStep,
    "conjectural": Conjectural,
    "adaptive": Adaptive,
    "roth-erev": RothErev,
}


def name_of(strategy: Strategy) -> str:
    """Its name in scenario files or, for a user's own, that of its class."""
    known = (name for name, kind in STRATEGIES.items() if type(strategy) is kind)
    return next(known, type(strategy).__name__)
