"""A market's fields, and the checks that need none of its series read."""

import datetime as dt
from os import PathLike
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ..errors import InputError, require_known, require_unique
from ..frozen import Frozen, Name, Number, Positive
from ..grid import Load, Network, Storage
from ..periods.calendar import DayTypes, TimeZone
from ..periods.outlook import USUAL_FLOOR
from ..plant_tables import MOST_UNITS, with_tables_read
from ..plants.fuel import Fuel, require_fuels
from ..plants.plant import PerPeriod
from ..plants.producer import Producer
from ..plants.synthetic_wind import SyntheticWind
from ..series import Series
from .demand import Demand
from .exchange import Exchange
from .fit import Fit
from .imbalance import Imbalance

MOST_DAYS = 40_000


class Description(Frozen):
    """What a user says of a market. `Market` adds the series as arrays."""

    demand: Demand | None = None
    exchange: Exchange | None = None
    """Real prices or bid curves, in place of `demand` and of rivals. The producers and stores are
    then your own."""
    producers: Annotated[
        tuple[Producer, ...], Field(max_length=MOST_UNITS), with_tables_read(Producer)
    ] = ()
    """Objects or dictionaries. A DataFrame, or a dictionary with a `file`, stands for its rows."""
    timezone: TimeZone = "UTC"
    """The zone of the market's days, and of files that state none, such as "Europe/Oslo" or
    "UTC+1"."""
    day_types: DayTypes = "weekday-weekend"
    """Which days count as each other's yesterday: with "weekday-weekend", Monday follows Friday;
    with "single", it follows Sunday."""
    start: dt.date | None = None
    end: dt.date | None = None
    """The last day, which is included."""
    days: Annotated[int, Field(strict=True, ge=1, le=MOST_DAYS)] | None = None
    """The number of days, in place of `end`."""
    imbalance: Imbalance | None = None
    """Without it, a producer's thermal plant covers its wind's forecast error."""
    network: Network | None = None
    """With it, each bus has its own price. Without it, the market is one pool."""
    loads: tuple[Demand, ...] = ()
    """On a network, demand besides `demand` or in place of it. A `Case`'s loads will do."""
    shedding_price: Positive | None = None
    """On a network, the price at which fixed load is shed. Without it, a shortage is an error."""
    price_floor: Number = USUAL_FLOOR
    """The price at which must-run output and quantity bids give way. A pool with a demand line has
    none unless it is stated."""
    price_cap: Positive | None = None
    """The price at which load goes unserved."""
    currency: Name | None = None
    """A label for tables and charts."""
    strategic: tuple[Name, ...] | None = None
    """The firms that may move the price. All others offer at cost. By default all are strategic."""
    storage: Annotated[
        tuple[Storage, ...], Field(max_length=MOST_UNITS), with_tables_read(Storage)
    ] = ()
    fuels: dict[Name, Fuel] = Field(default_factory=dict)
    """Each fuel, by the name that producers give as their `fuel`."""
    carbon_price: Series = 0.0
    """The price of a tonne of emissions."""
    fit: Fit | None = None
    """With it, plants offer as `gridbid fit` found, and not at cost. A file's path will do."""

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

    @field_validator("start", "end", mode="before")
    @classmethod
    def _plausible_date(cls, value: object) -> object:
        if isinstance(value, int | float):
            raise InputError(f"must be a date such as 2021-04-01, not {value}")
        return value

    @field_validator("fit", mode="before")
    @classmethod
    def _from_a_file(cls, fit: object) -> object:
        return Fit.read(fit) if isinstance(fit, str | PathLike) else fit

    @field_validator("loads", mode="before")
    @classmethod
    def _from_a_case(cls, loads: object) -> list[object]:
        if not isinstance(loads, list | tuple):
            raise InputError("give a list, or one [[loads]] table for each load")
        return [_as_demand(load) if isinstance(load, Load) else load for load in loads]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for field in ("producers", "loads"):
            require_unique((each.name for each in getattr(self, field) if each.name), field)
        assets = *self.producers, *self.storage
        require_unique((asset.name for asset in assets), "producers and storage")
        require_unique(self.strategic or (), "strategic")
        firms = dict.fromkeys(asset.firm for asset in assets)
        for firm in self.strategic or ():
            require_known(firm, firms, "firm", "strategic")
        require_fuels(self.producers, self.fuels, "producers")
        if self.price_cap is not None and self.price_cap <= self.price_floor:
            raise InputError(f"must be above price_floor, {self.price_floor:g}", "price_cap")
        if not (self.producers or (self.exchange and self.storage)):
            raise InputError("at least one is required", "producers")
        if self.exchange:
            self._require_own_plants()
        elif not self.demands:
            raise InputError("is required", "demand")
        if self.network is None:
            self._require_a_pool()
        else:
            self._require_places(self.network)
        if self.end and self.days:
            raise InputError("give end or days, not both", "days")
        return self

    def _require_own_plants(self) -> None:
        for key in ("demand", "loads", "network", "imbalance", "strategic", "fit"):
            if getattr(self, key):
                raise InputError("does not go with [exchange], which stands for the market", key)
        for producer in self.producers:
            if isinstance(producer.max_output, float) and np.isinf(producer.capacity):
                cause = "is required for a bid at an exchange; for wind alone, it is 0"
                raise InputError(cause, f"producers.{producer.name}.max_output")

    def _require_a_pool(self) -> None:
        """Buses and shares are ignored, so that a market is easily run without its grid."""
        if self.loads:
            raise InputError("needs a network; a pool has one demand line", "loads")
        if self.shedding_price:
            raise InputError("needs a network; in a pool, set price_cap", "shedding_price")

    def _require_places(self, network: Network) -> None:
        for producer in self.producers:
            field = f"producers.{producer.name}.bus"
            if producer.bus is None:
                raise InputError("is required on a network", field)
            require_known(producer.bus, network.positions, "bus", field)
        for store in self.storage:
            require_known(store.bus, network.positions, "bus", f"storage.{store.name}.bus")
        for field, demand in self.demands.items():
            if demand.load is not None and demand.price is None:
                raise InputError("is required with load on a network", f"{field}.price")
            if not demand.places:
                raise InputError("needs a bus, or shares of several, on a network", field)
            for bus in demand.shares or demand.places:
                key = "shares" if demand.shares else "bus"
                require_known(bus, network.positions, "bus", f"{field}.{key}")
        for link in network.links:
            if np.ndim(link.capacity) or np.ndim(link.min_flow):
                cause = "must have one capacity each way for all the market's periods"
                raise InputError(cause, f"network.links.{link.name}")


def _as_demand(load: Load) -> dict[str, PerPeriod]:
    if np.isfinite(load.max_elastic).any():
        raise InputError("has no place in a market's demand", f"{load.name}.max_elastic")
    line = {} if load.intercept is None else {"intercept": load.intercept, "slope": load.slope}
    return {"name": load.name, "bus": load.bus, "fixed": load.fixed, **line}
