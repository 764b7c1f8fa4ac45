"""Like units as one larger unit, and like stores as one larger store.

The time to solve a linear program grows faster than its size, while the price hardly depends on
which of two like units runs. Groups are weighted by size, so two halves count as the whole.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ...data.grid import Storage
from ...data.periods.outlook import Conditions
from ...data.plants.producer import Producer
from ..network.arrays import least_load

_SAMPLES = 12  # stretches of time over which units' costs and outages are compared
_TYPICAL_RUN = 8  # hours over which a start is paid back
_ALIKE = 1e-18  # a variance that is only rounding


class Groups:
    """`units` and `stores` list the positions of each group's members."""

    def __init__(self, now: Conditions, most_units: int, most_stores: int) -> None:
        self.units, self.units_differ = _unit_groups(now, most_units)
        self.stores, self.stores_differ = _store_groups(now.storage, most_stores)
        self._storage = tuple(_merged_store([now.storage[i] for i in each]) for each in self.stores)

    def merged(self, now: Conditions) -> Conditions:
        """Some periods of the market, with a producer and a store for each group."""
        producers = tuple(_merged_unit(now, members) for members in self.units)
        wind = now.wind[[members[0] for members in self.units]]
        return replace(now, producers=producers, wind=wind, storage=self._storage)


def split_output(now: Conditions, members: list[int], output: np.ndarray) -> np.ndarray:
    """Each member makes what it must, and the rest in proportion to its room."""
    if len(members) == 1:
        return output
    least, _, most = _limits(now, members)
    return least + shares(most - least) * (output - least.sum(axis=0))


def start_shares(now: Conditions, members: list[int]) -> np.ndarray:
    return shares(_start_costs(now, members))


def shares(sizes: np.ndarray) -> np.ndarray:
    """Of their sum over the first axis, and zero where that is zero."""
    total = sizes.sum(axis=0)
    return sizes / np.where(total > 0, total, 1.0)


def _unit_groups(now: Conditions, most: int) -> tuple[list[list[int]], bool]:
    kinds = _by_kind([_kind(producer) for producer in now.producers])
    plants = [now.producers[members[0]] for members in kinds]
    exact = [members for members, p in zip(kinds, plants, strict=True) if not _is_costly(p)]
    costly = [members for members, p in zip(kinds, plants, strict=True) if _is_costly(p)]
    if not costly:
        return exact, False
    positions = [i for members in costly for i in members]
    sizes, traits = np.zeros(len(now.producers)), np.zeros((len(now.producers), 2 * _SAMPLES + 5))
    sizes[positions] = [np.max(now.producers[i].capacity) for i in positions]
    costs = [np.mean(np.abs(now.producers[i].linear_cost)) for i in positions]
    typical_cost = np.average(costs, weights=sizes[positions]) or 1.0
    traits[positions] = [_traits(now.producers[i], now, typical_cost) for i in positions]
    groups, differ = _divided(costly, traits, sizes, most)
    return exact + groups, differ


def _can_merge(plant: Producer) -> bool:
    own_terms = plant.steps or np.any(plant.quadratic_cost) or plant.energy_budget is not None
    return not own_terms and plant.wind is None and 0 < np.max(plant.capacity) < np.inf


def _is_costly(plant: Producer) -> bool:
    """Whether it ties periods together, so that merging it with one that differs is worth it."""
    return _can_merge(plant) and (plant.has_commitment or plant.ramp is not None)


def _kind(plant: Producer) -> Hashable:
    """Only plants of one kind merge."""
    if _is_costly(plant):
        return plant.has_commitment, plant.initially_on
    return np.asarray(plant.linear_cost).tobytes() if _can_merge(plant) else plant.name


def _traits(plant: Producer, now: Conditions, typical_cost: float) -> np.ndarray:
    """Scaled so that a difference of 0.01 in any of them is like one of 1% in cost."""
    size, periods = np.max(plant.capacity), len(now.slope)
    edges = np.arange(_SAMPLES) * periods // _SAMPLES
    lengths = np.diff(edges, append=periods).clip(min=1)
    cost, capacity = (
        np.add.reduceat(np.broadcast_to(values, periods), edges) / lengths
        for values in (plant.linear_cost, plant.capacity)
    )
    return np.hstack(
        [
            np.arcsinh(cost / typical_cost) / np.sqrt(_SAMPLES),
            0.01 * capacity / size / np.sqrt(_SAMPLES),
            np.arcsinh(plant.start_cost / size / _TYPICAL_RUN / typical_cost),
            0.3 * plant.min_load / size,
            0.1 * min((plant.ramp or np.inf) * now.hours / size, 1.0),
            0.03 * np.log1p([plant.min_up, plant.min_down]),
        ]
    )


def _store_groups(stores: Sequence[Storage], most: int) -> tuple[list[list[int]], bool]:
    sizes = np.array([store.power + store.max_charge + 1e-9 for store in stores])
    traits = [
        [
            *np.log(1e-3 + np.array([store.energy, store.max_charge]) / size),
            *(10 * np.log([store.charge_efficiency, store.discharge_efficiency])),
            *(np.array([store.initial_energy, store.energy_to_keep]) / (store.energy or 1)),
        ]
        for store, size in zip(stores, sizes, strict=True)
    ]
    kinds = _by_kind([store.simultaneous for store in stores])
    return _divided(kinds, np.array(traits), sizes, most)


def _by_kind(kinds: list[Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for position, kind in enumerate(kinds):
        groups.setdefault(kind, []).append(position)
    return list(groups.values())


def _divided(
    groups: list[list[int]], traits: np.ndarray, sizes: np.ndarray, most: int
) -> tuple[list[list[int]], bool]:
    """Cut the most varied group in two until there are `most`, and say if any is still varied."""

    def cut(members: list[int]) -> tuple[float, list[list[int]]]:
        apart = traits[members] - np.average(traits[members], axis=0, weights=sizes[members])
        variances, directions = np.linalg.eigh(apart.T * sizes[members] @ apart)
        if variances[-1] < _ALIKE * sizes[members].sum():
            return 0.0, [members]
        above = apart @ directions[:, -1] > 0
        return variances[-1], [np.compress(side, members).tolist() for side in (above, ~above)]

    cuts = [cut(members) for members in groups]
    while (varied := any(variance for variance, _ in cuts)) and len(cuts) < most:
        cuts.sort(key=lambda each: each[0])
        cuts += [cut(half) for half in cuts.pop()[1]]
    return [sorted(i for half in halves for i in half) for _, halves in cuts], varied


def _column(now: Conditions, members: list[int], field: str) -> np.ndarray:
    return np.broadcast_to(now.column(field)[members], (len(members), len(now.slope)))


def _limits(now: Conditions, members: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Must-run output, minimum load and capacity, with none for a unit that cannot be on."""
    must_run, min_load, capacity = (
        _column(now, members, field) for field in ("min_output", "min_load", "capacity")
    )
    min_load = least_load(min_load, must_run, capacity)
    can_run = capacity >= min_load
    return must_run, can_run * min_load, can_run * capacity


def _start_costs(now: Conditions, members: list[int]) -> np.ndarray:
    """Of the members that can run, or of all if none can."""
    can_run = _limits(now, members)[2] > 0
    return _column(now, members, "start_cost") * (can_run | ~can_run.any(axis=0))


def _merged_unit(now: Conditions, members: list[int]) -> Producer:
    first = now.producers[members[0]]
    if len(members) == 1:
        return first
    must_run, min_load, capacity = _limits(now, members)
    weights, all_out = shares(capacity), ~capacity.any(axis=0)
    sizes = shares(_column(now, members, "capacity").max(axis=1) + 1e-9)
    ramps = [(now.producers[i].ramp or np.inf) for i in members]
    ramp = np.minimum(ramps, capacity.max(axis=1) / now.hours).sum()
    numbers = {
        "name": f"{first.name} and like units",
        "linear_cost": (weights * _column(now, members, "linear_cost")).sum(axis=0),
        "min_output": must_run.sum(axis=0),
        "max_output": capacity.sum(axis=0),
        "min_load": min_load.sum(axis=0) + all_out * now.column("min_load")[members].sum(),
        "start_cost": _start_costs(now, members).sum(axis=0),
        "min_up": float(sizes @ now.column("min_up")[members, 0]),
        "min_down": float(sizes @ now.column("min_down")[members, 0]),
        "ramp": float(ramp) if np.isfinite(ramps).any() else None,
    }
    return first.model_copy(update=numbers)


def _merged_store(stores: list[Storage]) -> Storage:
    if len(stores) == 1:
        return stores[0]

    def values(field: str) -> np.ndarray:
        return np.array([getattr(store, field) for store in stores])

    def mean(of: np.ndarray, weights: str) -> float:
        return float(np.average(of, weights=values(weights) + 1e-12))

    return stores[0].replace(
        name=f"{stores[0].name} and like stores",
        power=values("power").sum(),
        charge_power=values("max_charge").sum(),
        energy=values("energy").sum(),
        initial_energy=values("initial_energy").sum(),
        final_energy=values("energy_to_keep").sum(),
        charge_efficiency=min(mean(values("charge_efficiency"), "max_charge"), 1.0),
        discharge_efficiency=min(1 / mean(1 / values("discharge_efficiency"), "power"), 1.0),
    )
