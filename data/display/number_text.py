"""Numbers as people read them: in reports, in the terminal and at the prompt alike."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
import pandas as pd

_WHOLE_FROM = 1e4
_SCIENTIFIC_BELOW = 1e-4


def column_text(cells: Iterable[object], *, share: bool = False, change: bool = False) -> list[str]:
    """All numbers get the same decimals, as many as the largest needs. A gap is empty.

    >>> column_text([1234.5, 7, None]), column_text([0.5, -0.0312, 0], share=True, change=True)
    (['1,234.50', '7.00', ''], ['+50.0%', '-3.1%', '0.0%'])
    """
    cells = list(cells)
    numbers = [cell for cell in cells if is_number(cell)]
    style = ",.1%" if share else _style(numbers)

    def text(cell: object) -> str:
        if not is_number(cell):
            return _other(cell)
        number = float(cell)  # type: ignore[arg-type]
        if math.isinf(number):
            return "no limit"
        digits = format(abs(number), style)
        is_zero = digits == format(0, style)
        return digits if is_zero else ("-" if number < 0 else "+" * change) + digits

    return [text(cell) for cell in cells]


def shown(value: object) -> str:
    return column_text([value])[0]


def percent(share: float | None) -> str:
    """0.25 is "25.0%"."""
    return column_text([share], share=True)[0]


def signed(change: float | None, *, share: bool = False) -> str:
    return column_text([change], share=share, change=True)[0]


def is_number(cell: object) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool) and not math.isnan(cell)


def _style(numbers: list) -> str:
    largest = max((abs(number) for number in numbers if math.isfinite(number)), default=0)
    if largest >= _WHOLE_FROM or all(isinstance(number, Integral) for number in numbers):
        return ",.0f"
    if largest >= 1 or largest == 0:
        return ",.2f"
    if largest < _SCIENTIFIC_BELOW:
        return ".1e"
    return f".{2 - math.floor(math.log10(largest))}f"  # three significant digits


def _other(cell: object) -> str:
    if isinstance(cell, list | tuple):
        return ", ".join(map(shown, cell))
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, pd.Timestamp):
        return cell.isoformat(" ", "minutes")
    return "" if pd.isna(cell) else str(cell)
