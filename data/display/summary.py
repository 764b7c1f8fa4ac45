"""What a result says of itself in `--json` and in `summary.json`."""

import math
from typing import Any, TypeAlias

Summary: TypeAlias = dict[str, Any]
"""Plain values by name: numbers, text, None, and lists and dictionaries of them."""


def number(value: float) -> float | None:
    """None for what JSON cannot hold: NaN and infinity."""
    return float(value) if math.isfinite(value) else None
