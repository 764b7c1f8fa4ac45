"""Small pieces of the sentences in a report."""

from collections.abc import Iterable

import pandas as pd


def counted(count: int, thing: str) -> str:
    """Such as "1 line" or "1,200 lines"."""
    return f"{count:,} {thing}{'s' * (count != 1)}"


def listed(names: Iterable[object], most: int = 3) -> str:
    """Such as "A, B and C" or "A, B, C and 7 more"."""
    texts = list(map(str, names))
    if len(texts) > most:
        texts = [*texts[:most], f"{len(texts) - most:,} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def sentences(*texts: str) -> str:
    return " ".join(filter(None, texts))


def when(period: object) -> str:
    """Such as "period 7" or "2025-06-21 14:00 UTC"."""
    if isinstance(period, pd.Timestamp):
        return f"{period:%Y-%m-%d %H:%M %Z}".strip()
    return f"period {period}"
