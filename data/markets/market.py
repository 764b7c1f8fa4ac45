"""A market: demand and producers over a run of days."""

import datetime as dt
from typing import Self

from pydantic import PrivateAttr, model_validator

from ..errors import InputError
from ..periods.outlook import Outlook
from ..periods.timeline import Timeline
from ..trading.timeline import ExchangeTimeline
from .description import Description
from .oversights import warn_of_oversights

LONGEST_HORIZON = 60


class Market(Description):
    """A market: its demand and producers over a run of days.

    Its series are read and checked when it is made, so bad input is an error at once. Without
    `start` and `end`, it covers the whole days that the demand's series share, and every other
    series must cover those. If it has only numbers and no series, it covers `days` days (30 by
    default) of hourly periods.
    """

    _timeline: Timeline = PrivateAttr()

    @property
    def timeline(self) -> Timeline:
        """The market's series as arrays on one calendar."""
        if self.exchange:
            cause = "describes only your own plants, for `bid` and `backtest`; this needs [demand]"
            raise InputError(cause, "exchange")
        return self._timeline

    @property
    def exchange_timeline(self) -> ExchangeTimeline:
        """In place of `timeline`, if the market has an `exchange`."""
        if not isinstance(self._timeline, ExchangeTimeline):
            raise InputError("is required", "exchange")
        return self._timeline

    def outlook(self, day: dt.date | str, horizon: int = 1) -> Outlook:
        """What is expected of `day` and the next days of its type, `horizon` rounds in all."""
        if not isinstance(horizon, int) or not 1 <= horizon <= LONGEST_HORIZON:
            raise InputError(f"must be a whole number from 1 to {LONGEST_HORIZON}", "horizon")
        return self.timeline.outlook(self.timeline.calendar.day(day), horizon)

    @model_validator(mode="after")
    def _read(self) -> Self:
        if not hasattr(self, "_timeline"):  # pydantic checks an object again when it is embedded
            warn_of_oversights(self)
            exchange = self.exchange
            self._timeline = ExchangeTimeline(self, exchange) if exchange else Timeline(self)
        return self
