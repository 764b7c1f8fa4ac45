"""A market: demand and producers over a run of days."""

import datetime as dt
from collections import Counter
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, PrivateAttr, field_validator, model_validator

from .calendar import DayTypes
from .demand import Demand
from .errors import InputError, suggestion
from .frozen import Frozen
from .imbalance import Imbalance
from .outlook import Outlook
from .producer import Producer
from .timeline import MOST_DAYS, Timeline

MOST_PRODUCERS = 500
LONGEST_HORIZON = 60


class Market(Frozen):
    """Its series are read and checked at once, so a market that exists can be run.

    Without `start` and `end` it covers the whole days that all its series share. With numbers
    only, it covers `days` days (30 by default) of hourly periods.
    """

    demand: Demand
    producers: Annotated[tuple[Producer, ...], Field(min_length=1, max_length=MOST_PRODUCERS)]
    timezone: str = "UTC"
    day_types: DayTypes = "weekday-weekend"
    start: dt.date | None = None
    end: dt.date | None = None
    days: Annotated[int, Field(strict=True, ge=1, le=MOST_DAYS)] | None = None
    imbalance: Imbalance | None = None
    """Without it, a producer's thermal plant covers its wind's forecast error."""

    _timeline: Timeline = PrivateAttr()

    @property
    def timeline(self) -> Timeline:
        """The market's series as arrays on one calendar."""
        return self._timeline

    def outlook(self, day: dt.date | str, horizon: int = 1) -> Outlook:
        """What is expected of `day` and the next days of its type, `horizon` rounds in all."""
        if not isinstance(horizon, int) or not 1 <= horizon <= LONGEST_HORIZON:
            raise InputError(f"must be a whole number from 1 to {LONGEST_HORIZON}", "horizon")
        return self.timeline.outlook(self.timeline.calendar.day(day), horizon)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            hint = suggestion(zone, available_timezones())
            hint = hint if hint.endswith("?") else "use a name such as 'Europe/Helsinki'"
            raise InputError(f"{zone!r} is not a time zone; {hint}") from None
        return zone

    @field_validator("start", "end", mode="before")
    @classmethod
    def _plausible_date(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise InputError(f"must be a date such as 2021-04-01, not {value}")
        return value

    @model_validator(mode="after")
    def _read(self) -> Self:
        if hasattr(self, "_timeline"):  # pydantic checks an object again when another embeds it
            return self
        names = Counter(producer.name for producer in self.producers)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise InputError(f"the name {repeated[0]!r} is used twice", "producers")
        if self.end and self.days:
            raise InputError("give end or days, not both", "days")
        self._timeline = Timeline(self)
        return self
