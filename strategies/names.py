"""The strategies that a scenario file can name."""

from ..formulations.models.rules import Rule
from .adjusting import ByRule, Naive, OneStep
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
    if isinstance(strategy, ByRule):
        return name_of_rule(strategy.rule)
    known = (name for name, kind in STRATEGIES.items() if type(strategy) is kind)
    return next(known, type(strategy).__name__)


def name_of_rule(rule: Rule) -> str:
    return rule.kind if type(rule) is Rule else type(rule).__name__
