"""A planner predicts each rival by a rule, which that rival need not follow."""

import warnings
from collections.abc import Mapping

from .adjusting import Following
from .multi_step import MultiStep
from .names import STRATEGIES, name_of, name_of_rule
from .strategy import Strategy


def assumed_rules(strategies: Mapping[str, Strategy], firms: Mapping[str, str]) -> dict[str, str]:
    """The bidders that a planner predicts by a rule that they do not follow, each with that rule.

    Both arguments are by bidder. A user's own strategy that states no rule also draws a warning.
    """
    planners = {firms[name] for name, each in strategies.items() if isinstance(each, MultiStep)}
    assumed = {}
    for name, strategy in strategies.items():
        if planners - {firms[name]} and type(strategy).bid is not Following.bid:
            assumed[name] = name_of_rule(strategy.rule)
            if _is_own(strategy, "bid") and not _is_own(strategy, "rule"):
                warnings.warn(
                    f"planners predict {name} by the {assumed[name]} rule, not by "
                    f"{name_of(strategy)}; to let them foresee it, write it as a subclass of Rule",
                    stacklevel=2,
                )
    return assumed


def _is_own(strategy: Strategy, member: str) -> bool:
    """Whether no built-in strategy has this method."""
    return getattr(type(strategy), member) not in [getattr(k, member) for k in STRATEGIES.values()]
