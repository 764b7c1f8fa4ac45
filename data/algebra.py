"""`clip`, `maximum` and `minimum` for numbers, arrays and Pyomo expressions alike.

With these, one function serves as an equation of a model and as its fast numerical form. In a
model they are written with `abs`, whose kinks the solver finds exactly.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_tb
from typing import Any, TypeAlias

import numpy as np

from .errors import InputError

Values: TypeAlias = Any
"""A number, an array or a model's expression. No narrower type allows arithmetic on all three."""

_UNLIMITED = 1e9  # a larger limit would only add rounding error
_FORMULAS = ("next_output", "next_slope", "variable_cost", "marginal_cost")


def clip(value: Values, low: Values, high: Values) -> Values:
    if not (_symbolic(value) or _symbolic(low) or _symbolic(high)):
        return np.minimum(np.maximum(value, low), high)
    if is_unlimited(high):
        return maximum(value, low)
    return (low + high + abs(value - low) - abs(value - high)) / 2


def maximum(value: Values, low: Values) -> Values:
    if _symbolic(value) or _symbolic(low):
        return (value + low + abs(value - low)) / 2
    return np.maximum(value, low)


def minimum(value: Values, high: Values) -> Values:
    if _symbolic(value) or _symbolic(high):
        return value if is_unlimited(high) else (value + high - abs(value - high)) / 2
    return np.minimum(value, high)


def is_unlimited(limit: Values) -> bool:
    """Whether a number is no real limit, or none in an array of numbers is."""
    if isinstance(limit, np.ndarray):
        return not _symbolic(limit) and limit.min(initial=np.inf) >= _UNLIMITED
    return isinstance(limit, int | float) and limit >= _UNLIMITED


@contextmanager
def with_symbols() -> Iterator[None]:
    """Around the building of a model: name a user's rule or cost that takes only numbers."""
    log = logging.getLogger("pyomo.core")  # it would print the failure twice, at length
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    except Exception as error:
        for frame, _ in walk_tb(error.__traceback__):
            is_users = not frame.f_globals.get("__name__", "").startswith("gridbid.")
            if is_users and frame.f_code.co_name in _FORMULAS:
                cause = (
                    "fails when a planner's model calls it with symbols; use arithmetic and abs, "
                    "but no `if`, `max` or NumPy function: max(a, b) is (a + b + abs(a - b)) / 2"
                )
                raise InputError(cause, frame.f_code.co_qualname.split("<locals>.")[-1]) from error
        raise
    finally:
        log.disabled = was_disabled


def _symbolic(value: Values) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.hasobject
    return hasattr(value, "is_expression_type")
