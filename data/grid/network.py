"""The bare grid: buses joined by lines, or zones joined by links."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ..errors import InputError, require_known, require_unique
from ..frozen import Frozen, Limit, Name, Number, Positive, as_name
from ..plants.plant import SYSTEM
from .fields import FromTable, LimitByPeriod, by_period, require_ordered


class _Branch(Frozen):
    name: Name = ""
    """By default "FROM-TO", and "FROM-TO #2" for a second one between the same buses."""
    from_bus: Name
    to_bus: Name

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.from_bus == self.to_bus:
            raise InputError(f"starts and ends at bus {self.from_bus!r}")
        return self


class Line(_Branch):
    """An AC line or a transformer, whose flow follows the voltage angles at its ends.

    The flow is `base_mva * (angle difference - shift) / (reactance * tap)`. The `reactance` is per
    unit, and `shift`, `min_angle` and `max_angle` are in degrees. The `rating` is in MW in either
    direction; 0 means unlimited, as in MATPOWER. Without a `name`, a line is called "FROM-TO", and
    a parallel one "FROM-TO #2".
    """

    reactance: Number
    rating: Limit = math.inf
    tap: Positive = 1.0
    shift: Number = 0.0
    min_angle: Number | None = None
    max_angle: Number | None = None

    @field_validator("reactance")
    @classmethod
    def _is_not_zero(cls, reactance: float) -> float:
        if reactance == 0:
            raise InputError("is zero; merge the two buses, or give the line a small reactance")
        return reactance

    def susceptance(self, base_mva: float) -> float:
        """MW per radian."""
        return base_mva / (self.reactance * self.tap)

    def flow_limits(self, base_mva: float) -> tuple[float, float]:
        """The least and the most MW that the rating and the angle limits allow."""
        angles = (
            -math.inf if self.min_angle is None else self.min_angle,
            math.inf if self.max_angle is None else self.max_angle,
        )
        flows = [self.susceptance(base_mva) * math.radians(angle - self.shift) for angle in angles]
        rating = self.rating or math.inf
        return max(-rating, min(flows)), min(rating, max(flows))

    @model_validator(mode="after")
    def _angles_are_ordered(self) -> Self:
        if self.min_angle is not None and self.max_angle is not None:
            require_ordered(self.min_angle, self.max_angle, "is above max_angle", "min_angle")
        return self


class Link(_Branch):
    """A flow that the market chooses: a transfer capacity between zones, or a lossless DC cable.

    It carries up to `capacity` MW from `from_bus` to `to_bus`, and up to `reverse_capacity` back.
    Both may vary by period. A negative capacity forces a flow the other way. Without a `name`, a
    link is named as a `Line` is.
    """

    capacity: LimitByPeriod
    reverse_capacity: LimitByPeriod | None = None
    """By default the same as `capacity`."""

    @property
    def min_flow(self) -> np.ndarray:
        reverse = self.capacity if self.reverse_capacity is None else self.reverse_capacity
        return -np.asarray(reverse)

    @model_validator(mode="after")
    def _allows_some_flow(self) -> Self:
        cause = "and reverse_capacity leave no possible flow"
        require_ordered(self.min_flow, self.capacity, cause, "capacity")
        return self


class Network(Frozen):
    """Buses with the lines and links between them. `zones` is another word for `buses`.

    Lines and links may be given as objects, dictionaries or a pandas table.
    """

    buses: Annotated[tuple[Name, ...], Field(min_length=1)]
    lines: Annotated[tuple[Line, ...], FromTable] = ()
    links: Annotated[tuple[Link, ...], FromTable] = ()
    shunts: dict[Name, Number] = Field(default_factory=dict)
    """MW that the grid itself draws, by bus."""
    base_mva: Positive = 100.0

    def __init__(self, /, **fields: object) -> None:
        if "zones" in fields:
            if "buses" in fields:
                raise InputError("give either buses or zones, not both", "zones")
            fields["buses"] = fields.pop("zones")
        super().__init__(**fields)

    @field_validator("lines", "links")
    @classmethod
    def _named(cls, branches: tuple[_Branch, ...]) -> tuple[_Branch, ...]:
        seen: Counter[str] = Counter()
        named = []
        for branch in branches:
            ends = f"{branch.from_bus}-{branch.to_bus}"
            seen[ends] += 1
            name = ends if seen[ends] == 1 else f"{ends} #{seen[ends]}"
            named.append(branch if branch.name else branch.model_copy(update={"name": name}))
        return tuple(named)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_unique(self.buses, "buses")
        if SYSTEM in self.buses and len(self.buses) > 1:
            raise InputError(f"the name {SYSTEM!r} is kept for the system price", "buses")
        require_unique((branch.name for branch in self.lines + self.links), "lines and links")
        for kind in ("lines", "links"):
            for branch in getattr(self, kind):
                for bus in (branch.from_bus, branch.to_bus):
                    require_known(bus, self.positions, "bus", f"{kind}.{branch.name}")
        for bus in self.shunts:
            require_known(bus, self.positions, "bus", "shunts")
        return self

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each bus's place in `buses`."""
        return {bus: position for position, bus in enumerate(self.buses)}

    def locate(self, elements: Iterable[object], field: str = "bus") -> np.ndarray:
        """The place in `buses` of each element's bus."""
        return np.array([self.positions[getattr(each, field)] for each in elements], dtype=int)

    def link_limits(self, periods: int) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most flow, as arrays of periods by links."""
        least = by_period(self.links, "min_flow", periods)
        return least, by_period(self.links, "capacity", periods)

    def limits_along(self, flows: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """The limit that each flow runs towards, for periods by lines and then links.

        With no flow, it is the limit towards the higher of the `prices` (periods by buses).
        """
        of_lines = np.reshape([line.flow_limits(self.base_mva) for line in self.lines], (-1, 2)).T
        least, most = (
            np.hstack([np.tile(lines, (len(flows), 1)), links])
            for lines, links in zip(of_lines, self.link_limits(len(flows)), strict=True)
        )
        start, end = (self.locate(self.lines + self.links, key) for key in ("from_bus", "to_bus"))
        direction = np.where(abs(flows) > 1e-6, flows, prices[:, end] - prices[:, start])
        return np.where(direction < 0, least, most) + 0.0

    def without(self, *names: str) -> Self:
        """The same grid with these lines or links out of service."""
        names = tuple(map(as_name, names))
        for name in names:
            require_known(name, [branch.name for branch in self.lines + self.links], "line")
        return self.replace(
            lines=[line for line in self.lines if line.name not in names],
            links=[link for link in self.links if link.name not in names],
        )
