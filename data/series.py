"""A quantity that may change with time: a number, a pandas series, or a column of a file."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import PlainValidator, TypeAdapter

from .errors import InputError
from .reading import SeriesFile


def as_series(value: object) -> "float | pd.Series | SeriesFile":
    if isinstance(value, SeriesFile):
        return value
    if isinstance(value, Mapping):
        return SeriesFile(**value)
    if isinstance(value, pd.Series):
        if not isinstance(value.index, pd.DatetimeIndex) or value.index.tz is None:
            raise InputError("needs an index of times with a time zone; see Series.tz_localize")
        if not pd.api.types.is_numeric_dtype(value):
            raise InputError(f"must hold numbers, not {value.dtype}")
        return value.astype(float).copy()
    if isinstance(value, bool) or not isinstance(value, Real):
        forms = 'a number, { file = "FILE", column = "HEADER" } or a pandas series by time'
        shown = "a list" if isinstance(value, list | tuple | np.ndarray) else f"{value!r:.60}"
        raise InputError(f"must be {forms}, not {shown}")
    if not math.isfinite(value):
        raise InputError(f"must be a finite number, not {value}")
    return float(value)


Series = Annotated[float | pd.Series | SeriesFile, PlainValidator(as_series)]


def series_or(kind: type[float]) -> PlainValidator:
    """Checks for a series, or else for one number of this kind."""
    number: TypeAdapter[float] = TypeAdapter(kind)

    def checked(value: object) -> "float | pd.Series | SeriesFile":
        plain = isinstance(value, Real | str)
        return number.validate_python(value) if plain else as_series(value)

    return PlainValidator(checked)
