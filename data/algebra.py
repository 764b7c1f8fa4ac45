"""Kinks that work on arrays of numbers and of Pyomo expressions alike.

With these, one function serves as an equation of a model and as its fast numerical form.
"""

from typing import Any

import numpy as np

_UNLIMITED = 1e9  # a larger limit would only add rounding error
_SYMBOLS = np.dtype(object)


def clip(value: Any, low: Any, high: Any) -> Any:
    if not _symbolic(value, low, high):
        return np.minimum(np.maximum(value, low), high)
    if is_unlimited(high):
        return maximum(value, low)
    return (low + high + abs(value - low) - abs(value - high)) / 2


def maximum(value: Any, low: Any) -> Any:
    if not _symbolic(value, low):
        return np.maximum(value, low)
    return (value + low + abs(value - low)) / 2


def minimum(value: Any, high: Any) -> Any:
    if not _symbolic(value, high):
        return np.minimum(value, high)
    return value if is_unlimited(high) else (value + high - abs(value - high)) / 2


def is_unlimited(limit: Any) -> bool:
    """Whether a number is no real limit, or none in an array of numbers is."""
    if isinstance(limit, np.ndarray):
        return limit.dtype != _SYMBOLS and limit.min() >= _UNLIMITED
    return isinstance(limit, int | float) and limit >= _UNLIMITED


def _symbolic(*values: Any) -> bool:
    return _SYMBOLS in [getattr(value, "dtype", float) for value in values]
