"""Read the periods of a table of orders or curves: numbers, or times in any spelling."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..reading import Table, read_times, stamps
from .headers import headers_like

_ISO = re.compile(r"(\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)? ?(Z|[+-][\d:]+)?)?)?")
_SERIAL = re.compile(r"[3-5]\d{4}[.,]0*[1-9]\d*")  # a spreadsheet's time, as days since 1900

Periods: TypeAlias = np.ndarray | pd.DatetimeIndex


@dataclass(frozen=True)
class PeriodReader:
    day_first: bool | None
    timezone: str | None
    period_hours: float | None

    @staticmethod
    def day_header(table: Table) -> str | None:
        """A column of dates, within which the periods are numbers or clock times."""
        return headers_like(table, {"day": "(delivery_)?(date|day)$"}).get("day")

    def read(self, table: Table, header: str, *, dated: bool = False) -> Periods:
        """Times, or else text that an order book reads as it reads a user's own table.

        The numbered periods of a single day stay numbers, unless they are to be `dated`.
        """
        codes, cells = pd.factorize(table.text(header))
        if stamps.is_dated(next(filter(None, cells), "")) or any(map(_SERIAL.fullmatch, cells)):
            if self.timezone or not all(map(_ISO.fullmatch, cells)):
                return self.times(table, header)
            return cells[codes]
        # A spreadsheet may write 1 as "1,0".
        cells = np.array([re.sub(r"^(\d+)[.,]0+$", r"\1", cell) for cell in cells], object)
        numbered = all(cell.isdecimal() for cell in cells if cell)
        day = self.day_header(table)
        if day is None or (numbered and not dated and len(set(table.text(day))) == 1):
            return cells[codes]
        if not numbered:
            return self._at(table, day, cells[codes], f"{day} {header}")
        starts = self.times(table, day) + pd.to_timedelta(self._counted(cells)[codes], unit="s")
        dusk = self._at(table, day, np.full(len(table), "24:00", object), day)
        if (wrong := ~(starts < dusk) & (cells != "")[codes]).any():
            cause = "is not a period of that day: they count from 1, without a break"
            may_fit = not self.timezone and starts[wrong].notna().all()
            advice = "; for a day of 25 hours, set `timezone`" * bool(may_fit)
            raise table.error(int(wrong.argmax()), header, cause + advice)
        return starts

    def times(self, table: Table, header: str) -> pd.DatetimeIndex:
        return read_times(table, header, day_first=self.day_first, timezone=self.timezone)

    def _at(self, table: Table, day: str, clocks: np.ndarray, header: str) -> pd.DatetimeIndex:
        """On each row's day. Errors name `header`."""
        codes, days = pd.factorize(table.text(day))
        dates = np.array([stamps.split(stamps.from_number(cell))[0] for cell in days], object)
        cells = np.where(clocks == "", "", dates[codes] + " " + clocks)
        return self.times(table.of_columns({header: cells}), header)

    def _counted(self, cells: np.ndarray) -> np.ndarray:
        """Seconds since midnight."""
        numbers = np.array([cell or "nan" for cell in cells], float)
        most = np.nanmax(numbers, initial=0)
        usual = 3600 if most <= 25 else 1800 if most <= 50 else 900 if most <= 100 else 300
        length = self.period_hours * 3600 if self.period_hours else usual
        fits = (numbers > 0) & (numbers * length <= 25 * 3600)
        return np.where(fits, (numbers - 1) * length, np.nan)
