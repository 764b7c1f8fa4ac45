"""The largest planning problems that are taken on."""

from ...data.errors import InputError

_MOST_CELLS, _MOST_WITH_SCENARIOS = 500_000, 1_000_000


def require_manageable(horizon: int, producers: int, periods: int, scenarios: int = 1) -> None:
    cells = horizon * producers * periods
    if cells > _MOST_CELLS:
        raise InputError(f"horizon times producers times periods is past {_MOST_CELLS:,}")
    if scenarios * cells > _MOST_WITH_SCENARIOS:
        limit = f"{_MOST_WITH_SCENARIOS:,}"
        cause = f"times horizon, producers and periods is past the limit of {limit}"
        raise InputError(cause, "scenarios")
