"""A grid together with everyone who trades on it."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from ..errors import InputError, located, require_known, require_unique
from ..frozen import Frozen, Name, Positive, as_name
from ..plants.fuel import Fuel, fuel_cost, require_fuels
from ..plants.plant import FOLDED, PerPeriod
from ..plants.storage import Storage
from .fields import ByPeriod, FromTable
from .network import SYSTEM, Network
from .participants import Load, Offer

_KINDS = ("offers", "loads", "storage")


class _CaseFuel(Fuel):
    price: ByPeriod


def _of_a_case(fuel: object) -> object:
    return dict(fuel) if isinstance(fuel, Fuel) else fuel


class Case(Frozen):
    """A grid with the offers, loads and stores on it: what a system operator clears.

    Without a `network`, everyone is in one zone, "system". Offers, loads and stores may be objects,
    dictionaries, or a pandas table with their names in its index or in a `name` column. A number
    that may vary is one value, or a list, array or pandas series with a value for each period. Once
    the case is made, its `offers` have their fuel in `linear_cost` and their outages in
    `max_output`.
    """

    network: Network = Field(default_factory=lambda: Network(buses=[SYSTEM]))
    offers: Annotated[tuple[Offer, ...], FromTable]
    loads: Annotated[tuple[Load, ...], FromTable] = ()
    storage: Annotated[tuple[Storage, ...], FromTable] = ()
    period_hours: Positive = 1.0
    """The length of a period."""
    shedding_price: Positive | None = None
    """With it, fixed load may be shed at this price. Without it, a shortage is an error."""
    fuels: dict[Name, Annotated[_CaseFuel, BeforeValidator(_of_a_case)]] = Field(
        default_factory=dict
    )
    carbon_price: ByPeriod = 0.0
    currency: Name | None = None
    """A label for tables and charts, such as "EUR"."""

    _offers_as_given: tuple[Offer, ...] = PrivateAttr(default=())

    def replace(self, **changes: object) -> Self:
        return super().replace(**{"offers": self._offers_as_given, **changes})

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.offers:
            raise InputError("at least one is required", "offers")
        everyone = self.offers + self.all_loads + self.storage
        require_unique((each.name for each in everyone), "offers, loads and storage")
        for kind in _KINDS:
            for each in getattr(self, kind):
                require_known(each.bus, self.network.positions, "bus", f"{kind}.{each.name}.bus")
        self.periods  # noqa: B018 (refuses series that do not line up)
        require_fuels(self.offers, self.fuels, "offers")
        costs = {
            n: fuel_cost(f.price, f.emissions, self.carbon_price) for n, f in self.fuels.items()
        }
        self._offers_as_given = self._offers_as_given or self.offers
        vars(self)["offers"] = tuple(offer.resolved(costs) for offer in self.offers)
        return self

    @cached_property
    def all_loads(self) -> tuple[Load, ...]:
        """The loads, followed by the network's shunts as fixed loads named "shunt BUS"."""
        shunts = self.network.shunts.items()
        return self.loads + tuple(
            Load(name=f"shunt {bus}", bus=bus, fixed=mw) for bus, mw in shunts
        )

    @cached_property
    def periods(self) -> pd.Index:
        """The index that the pandas series share. With plain lists it is 1, 2, ..."""
        series = dict(self._series())
        labelled = [field for field, values in series.items() if isinstance(values, pd.Series)]
        first = next(iter(labelled or series), "")
        if labelled:
            index = series[first].index
        else:
            index = pd.RangeIndex(1, len(series.get(first, [0])) + 1)
        for field, values in series.items():
            if len(values) != len(index):
                raise InputError(f"has {len(values)} periods, but {first} has {len(index)}", field)
            if isinstance(values, pd.Series) and not values.index.equals(index):
                raise InputError(f"is not indexed by the same periods as {first}", field)
        _require_spacing(index, self.period_hours, first)
        return index.rename("period")

    def _series(self) -> Iterator[tuple[str, PerPeriod]]:
        groups: dict[str, tuple] = {
            "offers": self.offers,
            "loads": self.loads,
            "network.links": self.network.links,
        }
        for kind, elements in groups.items():
            for element in elements:
                for field, value in vars(element).items():
                    if isinstance(value, tuple | pd.Series | np.ndarray) and field != "steps":
                        yield f"{kind}.{element.name}.{field}", value
        prices = {f"fuels.{name}.price": fuel.price for name, fuel in self.fuels.items()}
        for field, value in (prices | {"carbon_price": self.carbon_price}).items():
            if not isinstance(value, float):
                yield field, value

    def with_values(self, **fields: pd.DataFrame | Mapping[str | int, PerPeriod]) -> Self:
        """A copy with new numbers for some participants.

        Each keyword is a field of `Offer`, `Load` or `Storage`. Its value is a table with a column
        for each participant, or a dictionary: `case.with_values(linear_cost={"A": [20, 25]})`.
        """
        everyone = {each.name: each for kind in _KINDS for each in getattr(self, kind)}
        changes: dict[str, dict[str, PerPeriod]] = {}
        for field, columns in fields.items():
            if not hasattr(columns, "items"):
                raise InputError("should be a table or a dictionary, by participant", field)
            for name, values in columns.items():
                require_known(as_name(name), everyone, "participant", field)
                changes.setdefault(as_name(name), {})[field] = values
        for offer in self._offers_as_given:  # a new linear_cost stands for its fuel too
            if offer.name not in changes or changes[offer.name].keys() & FOLDED:
                everyone[offer.name] = offer
        for name, values in changes.items():
            with located(name):
                everyone[name] = everyone[name].replace(**values)
        return self.replace(
            **{kind: [everyone[each.name] for each in getattr(self, kind)] for kind in _KINDS}
        )

    def in_one_zone(self) -> Self:
        """The same market with the grid ignored, which is what sets the system price."""
        groups = zip(_KINDS, (self.offers, self.all_loads, self.storage), strict=True)
        moved = {kind: [each.replace(bus=SYSTEM) for each in group] for kind, group in groups}
        # A series keeps the periods, in case only the links told them.
        cost = pd.Series(self.offers[0].linear_cost, self.periods)
        moved["offers"][0] = moved["offers"][0].replace(linear_cost=cost)
        return self.replace(network=Network(buses=[SYSTEM]), **moved)


def _require_spacing(index: pd.Index, hours: float, field: str) -> None:
    """Money and ramps follow `period_hours`, so time stamps must agree with it."""
    if not index.is_unique:
        raise InputError(f"has period {index[index.duplicated()][0]} twice", field)
    if isinstance(index, pd.DatetimeIndex):
        gaps = (index[1:] - index[:-1]) / pd.Timedelta(hours=1)
        for time, gap in zip(index[1:], gaps, strict=True):
            if abs(gap - hours) > 1e-9:
                raise InputError(
                    f"steps by {gap:g} h at {time}, but period_hours is {hours:g}", field
                )
