"""The kinds of value that describe a grid: names, numbers by period and tables of elements."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, PlainValidator

from ..errors import InputError, suggestion


def as_name(value: Any) -> str:
    """Names are text, so that bus 7, 7.0 and "7" are the same bus."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise InputError(f"should be a name or a whole number, not {value!r}")
    return str(value).strip()


def _by_period(value: Any, *, lowest: float = -np.inf, unlimited: bool = False) -> Any:
    try:
        numbers = np.asarray(value)
    except ValueError:  # lists of unequal length
        numbers = np.empty(0)
    if numbers.dtype.kind not in "iuf" or numbers.ndim > 1 or not numbers.size:
        raise InputError(f"should be a number, or one number for each period, not {value!r:.60}")
    usable = (numbers >= lowest) & (np.isfinite(numbers) | (unlimited & (numbers > 0)))
    if not usable.all():
        first = int(np.argmin(usable))
        wanted = "a finite number" if lowest == -np.inf else f"a number of at least {lowest:g}"
        place = f" (period {first + 1})" if numbers.ndim else ""
        raise InputError(f"should be {wanted}, not {numbers.flat[first]:g}{place}")
    if isinstance(value, pd.Series):
        return value.astype(float)
    return tuple(numbers.astype(float).tolist()) if numbers.ndim else float(numbers)


def _rows(value: Any) -> Any:
    """A table's rows as elements: empty cells take their defaults, and the index gives names."""
    if not isinstance(value, pd.DataFrame):
        return value
    if "name" not in value and not isinstance(value.index, pd.RangeIndex):
        value = value.rename_axis("name").reset_index()
    return [
        {key: cell for key, cell in row.items() if pd.isna(cell) is not True}
        for row in value.to_dict("records")
    ]


Name = Annotated[str, PlainValidator(as_name)]
FromTable = BeforeValidator(_rows)

# One number for all periods, or a list, array or pandas series with one for each.
ByPeriod = Annotated[Any, PlainValidator(_by_period)]
NonNegativeByPeriod = Annotated[Any, PlainValidator(partial(_by_period, lowest=0))]
LimitByPeriod = Annotated[Any, PlainValidator(partial(_by_period, unlimited=True))]
CapacityByPeriod = Annotated[Any, PlainValidator(partial(_by_period, lowest=0, unlimited=True))]


def by_period(elements: Sequence[object], field: str, periods: int) -> np.ndarray:
    """One field of each element, as an array of periods by elements."""
    table = np.empty((periods, len(elements)))
    for column, element in enumerate(elements):
        table[:, column] = getattr(element, field)
    return table


def require_ordered(low: Any, high: Any, cause: str, field: str) -> None:
    """Refuse `low > high` in any period. Unequal lengths are reported by the whole case."""
    low, high = np.asarray(low), np.asarray(high)
    if low.ndim and high.ndim and low.size != high.size:
        return
    if (crossed := low > high).any():
        place = f" in period {np.argmax(crossed) + 1}" if crossed.ndim else ""
        raise InputError(cause + place, field)


def require_unique(names: Iterable[str], field: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the name {name!r} is used {count} times", field)


def require_known(name: str, known: Iterable[str], kind: str, field: str = "") -> None:
    if name not in known:
        known = list(known)
        hint = f"; {suggestion(name, known)}" if 0 < len(known) <= 30 else ""
        raise InputError(f"unknown {kind} {name!r}{hint}", field)
