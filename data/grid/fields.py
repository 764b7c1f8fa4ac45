"""The kinds of value that describe a grid: numbers by period, and tables of elements."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, PlainValidator

from ..errors import InputError
from ..frozen import LARGEST
from ..plants.plant import PerPeriod


def _by_period(value: PerPeriod, *, lowest: float = -LARGEST, unlimited: bool = False) -> PerPeriod:
    try:
        numbers = np.asarray(value)
    except ValueError:  # lists of unequal length
        numbers = np.empty(0)
    if numbers.dtype.kind not in "iuf" or numbers.ndim > 1 or not numbers.size:
        raise InputError(f"should be a number, or one number for each period, not {value!r:.60}")
    usable = (numbers >= lowest) & ((numbers <= LARGEST) | (unlimited & (numbers > 0)))
    if not usable.all():
        first = int(np.argmin(usable))
        wanted = f"of at least {lowest:g}" if unlimited else f"from {lowest:g} to {LARGEST:g}"
        place = f" (period {first + 1})" if numbers.ndim else ""
        raise InputError(f"should be a number {wanted}, not {numbers.flat[first]:g}{place}")
    if isinstance(value, pd.Series):
        return value.astype(float)
    return tuple(numbers.astype(float).tolist()) if numbers.ndim else float(numbers)


def _rows(value: "pd.DataFrame | Sequence[object]") -> object:
    """A table's rows as elements: empty cells take their defaults, and the index gives names."""
    if not isinstance(value, pd.DataFrame):
        return value
    if "name" not in value and not isinstance(value.index, pd.RangeIndex):
        value = value.rename_axis("name").reset_index()
    return [
        {key: cell for key, cell in row.items() if pd.isna(cell) is not True}
        for row in value.to_dict("records")
    ]


FromTable = BeforeValidator(_rows)

# One number for all periods, or a list, array or pandas series with one for each.
ByPeriod = Annotated[PerPeriod, PlainValidator(_by_period)]
NonNegativeByPeriod = Annotated[PerPeriod, PlainValidator(partial(_by_period, lowest=0))]
LimitByPeriod = Annotated[PerPeriod, PlainValidator(partial(_by_period, unlimited=True))]
CapacityByPeriod = Annotated[
    PerPeriod, PlainValidator(partial(_by_period, lowest=0, unlimited=True))
]


def by_period(elements: Sequence[object], field: str, periods: int) -> np.ndarray:
    """One field of each element, as an array of periods by elements."""
    table = np.empty((periods, len(elements)))
    for column, element in enumerate(elements):
        table[:, column] = getattr(element, field)
    return table


def require_ordered(low: PerPeriod, high: PerPeriod, cause: str, field: str) -> None:
    """Refuse `low > high` in any period. Unequal lengths are reported by the whole case."""
    low, high = np.asarray(low), np.asarray(high)
    if low.ndim and high.ndim and low.size != high.size:
        return
    if (crossed := low > high).any():
        place = f" in period {np.argmax(crossed) + 1}" if crossed.ndim else ""
        raise InputError(cause + place, field)
