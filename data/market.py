"""A market: demand and producers over a run of days."""

import datetime as dt
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from .calendar import DayTypes
from .demand import Demand
from .errors import InputError, require_known, require_unique
from .frozen import Frozen, Number, Positive, TimeZone
from .grid import Load, Network
from .imbalance import Imbalance
from .outlook import Outlook
from .producer import Producer
from .synthetic import SyntheticWind
from .timeline import MOST_DAYS, Timeline

MOST_PRODUCERS = 500
LONGEST_HORIZON = 60


class Market(Frozen):
    """Its series are read and checked at once, so a market that exists can be run.

    Without `start` and `end` it covers the whole days that all its series share. With numbers
    only, it covers `days` days (30 by default) of hourly periods.
    """

    demand: Demand | None = None
    producers: Annotated[tuple[Producer, ...], Field(min_length=1, max_length=MOST_PRODUCERS)]
    timezone: TimeZone = "UTC"
    day_types: DayTypes = "weekday-weekend"
    start: dt.date | None = None
    end: dt.date | None = None
    days: Annotated[int, Field(strict=True, ge=1, le=MOST_DAYS)] | None = None
    imbalance: Imbalance | None = None
    """Without it, a producer's thermal plant covers its wind's forecast error."""
    network: Network | None = None
    """With it, each bus has its own price. Without it, the market is one pool."""
    loads: tuple[Demand, ...] = ()
    """On a network, demand besides `demand` or in place of it. A `Case`'s loads will do."""
    shedding_price: Positive | None = None
    """On a network, the price at which fixed load is shed. Without it, a shortage is an error."""
    price_floor: Number = -500.0
    """On a network, the price at which quantity bids give way if the grid cannot carry them."""

    _timeline: Timeline = PrivateAttr()

    @property
    def timeline(self) -> Timeline:
        """The market's series as arrays on one calendar."""
        return self._timeline

    @property
    def demands(self) -> dict[str, Demand]:
        """`demand` and each of `loads`, by the name that messages give it."""
        loads = {
            f"loads.{load.name}" if load.name else f"loads[{number}]": load
            for number, load in enumerate(self.loads)
        }
        return loads if self.demand is None else {"demand": self.demand, **loads}

    @property
    def synthetic_wind(self) -> list[str]:
        """The producers whose wind is made up, for results to say so."""
        return [p.name for p in self.producers if isinstance(p.wind, SyntheticWind)]

    def outlook(self, day: dt.date | str, horizon: int = 1) -> Outlook:
        """What is expected of `day` and the next days of its type, `horizon` rounds in all."""
        if not isinstance(horizon, int) or not 1 <= horizon <= LONGEST_HORIZON:
            raise InputError(f"must be a whole number from 1 to {LONGEST_HORIZON}", "horizon")
        return self.timeline.outlook(self.timeline.calendar.day(day), horizon)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _plausible_date(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise InputError(f"must be a date such as 2021-04-01, not {value}")
        return value

    @field_validator("loads", mode="before")
    @classmethod
    def _from_a_case(cls, loads: Any) -> Any:
        if not isinstance(loads, list | tuple):
            raise InputError("give a list, or one [[loads]] table for each load")
        return [_as_demand(load) if isinstance(load, Load) else load for load in loads]

    @model_validator(mode="after")
    def _read(self) -> Self:
        if hasattr(self, "_timeline"):  # pydantic checks an object again when another embeds it
            return self
        for field in ("producers", "loads"):
            require_unique((each.name for each in getattr(self, field) if each.name), field)
        if not self.demands:
            raise InputError("is required", "demand")
        if self.network is None:
            self._require_a_pool()
        else:
            self._require_places(self.network)
        if self.end and self.days:
            raise InputError("give end or days, not both", "days")
        self._timeline = Timeline(self)
        return self

    def _require_a_pool(self) -> None:
        """Buses and shares are ignored, so that a market is easily run without its grid."""
        given = {
            "loads": self.loads,
            "demand.fixed": self.demand and self.demand.fixed is not None,
            "shedding_price": self.shedding_price,
            "price_floor": "price_floor" in self.model_fields_set,
        }
        for field, present in given.items():
            if present:
                raise InputError("needs a network; a pool has one demand line", field)

    def _require_places(self, network: Network) -> None:
        for producer in self.producers:
            field = f"producers.{producer.name}.bus"
            if producer.bus is None:
                raise InputError("is required on a network", field)
            require_known(producer.bus, network.positions, "bus", field)
        for field, demand in self.demands.items():
            if not demand.places:
                raise InputError("needs a bus, or shares of several, on a network", field)
            for bus in demand.shares or demand.places:
                key = "shares" if demand.shares else "bus"
                require_known(bus, network.positions, "bus", f"{field}.{key}")
        for link in network.links:
            if np.ndim(link.capacity) or np.ndim(link.min_flow):
                cause = "must have one capacity each way for all the market's periods"
                raise InputError(cause, f"network.links.{link.name}")


def _as_demand(load: Load) -> dict[str, Any]:
    if np.isfinite(load.max_elastic).any():
        raise InputError("has no place in a market's demand", f"{load.name}.max_elastic")
    line = {} if load.intercept is None else {"intercept": load.intercept, "slope": load.slope}
    return {"name": load.name, "bus": load.bus, "fixed": load.fixed, **line}
