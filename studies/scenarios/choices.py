"""Switch some producers of a scenario to other strategies."""

from collections.abc import Mapping, Sequence

from ...data.errors import InputError, require_known
from ...formulations import Rule
from ...strategies import Strategy
from ...strategies.adjusting import as_strategy
from ...strategies.names import STRATEGIES, name_of
from .scenario import Scenario

CHOICES = ("naive", "one-step", "multi-step")
Choice = str | Strategy | Rule


def named_choices(
    strategies: Sequence[Choice] | Mapping[str, Choice], least: int
) -> dict[str, Choice]:
    if isinstance(strategies, Choice) or len(strategies) < least:
        raise InputError(f"give a list of at least {least}", "strategies")
    choices = list(strategies.values() if isinstance(strategies, Mapping) else strategies)
    for choice in choices:
        if not isinstance(choice, Choice):
            raise InputError(f"{choice!r} is neither a name nor a Strategy object", "strategies")
        if isinstance(choice, str):
            require_known(choice, STRATEGIES, "strategy", "strategies")
    if isinstance(strategies, Mapping):
        return dict(strategies)
    names = [
        choice if isinstance(choice, str) else name_of(as_strategy(choice)) for choice in choices
    ]
    if repeated := [name for name in names if names.count(name) > 1]:
        cause = f"{repeated[0]!r} is given twice; in Python, a mapping can name its variants"
        raise InputError(cause, "strategies")
    return dict(zip(names, choices, strict=True))


def with_choices(scenario: Scenario, choices: Mapping[str, Choice]) -> Scenario:
    """The scenario with these strategies, by firm."""
    strategies = {
        name: switched(scenario.strategy(name), choice, scenario._spare.get(name, {}))
        for firm, choice in choices.items()
        for name in scenario._holders(firm)
    }
    return scenario.replace(strategies=scenario.strategies | strategies)


def switched(old: Strategy, choice: Choice, spare: Mapping[str, object]) -> Strategy:
    if isinstance(choice, str):
        settings = {**spare, **{key: getattr(old, key) for key in old.model_fields_set}}
        kind = STRATEGIES[choice]
        return kind(**{key: value for key, value in settings.items() if key in kind.model_fields})
    choice = as_strategy(choice)
    kept = (old.model_fields_set & Strategy.model_fields.keys()) - choice.model_fields_set
    return choice.replace(**{key: getattr(old, key) for key in kept})
