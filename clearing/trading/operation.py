"""The state that a firm's plants are in, what they then do, and what that earns."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...data.bid_curves.residual import revenue
from ...data.errors import InputError
from ...data.markets.exchange import Exchange
from ...data.plants.producer import Producer
from ...data.trading.prospect import Prospect


@dataclass(frozen=True)
class State:
    """At midnight, by name."""

    output: dict[str, float]
    """MW, where they are known."""
    was_on: dict[str, np.ndarray]
    """1 or 0 in each of the last periods, as far back as a minimum time reaches."""
    energy: dict[str, float]


@dataclass(frozen=True)
class Operation:
    """By name, arrays shaped (period, scenario)."""

    output: dict[str, np.ndarray]
    """MW. A producer's wind has a name of its own."""
    on: dict[str, np.ndarray]
    discharge: dict[str, np.ndarray]
    """MW, less what is charged."""
    energy: dict[str, np.ndarray]

    def __or__(self, other: Self) -> Self:
        """The plants of both."""
        return type(self)(*(mine | vars(other)[key] for key, mine in vars(self).items()))

    @property
    def delivered(self) -> np.ndarray:
        return np.sum([*self.output.values(), *self.discharge.values()], axis=0)

    def starts(self, before: State) -> dict[str, np.ndarray]:
        return {
            name: np.diff(on, axis=0, prepend=before.was_on[name][-1]).clip(min=0)
            for name, on in self.on.items()
        }

    def state_after(self, before: State) -> State:
        """In the first scenario."""
        was_on = {}
        for name, earlier in before.was_on.items():
            if name in self.output:
                on = self.on.get(name, self.output[name] > 0)[:, 0]
                was_on[name] = np.append(earlier, on)[-len(earlier) :]
        return State(
            {name: output[-1, 0] for name, output in self.output.items()},
            was_on,
            {name: energy[-1, 0] for name, energy in self.energy.items()},
        )

    def profit(
        self,
        on: Prospect,
        before: State,
        sold: np.ndarray,
        price: np.ndarray,
        imbalance_cost: float,
    ) -> np.ndarray:
        """Money in each period. What is delivered is paid the price, whether sold or not."""
        plants, delivered = on.plants.take(slice(len(sold))), self.delivered
        forward = (plants.contract * plants.contract_price).sum(axis=0)[:, None]
        hourly = revenue(price, delivered, on.contract[: len(sold), None]) + forward
        hourly -= imbalance_cost * np.abs(delivered - sold)
        starts, start_costs = self.starts(before), 0.0
        for producer in plants.producers:
            hourly -= producer.fixed_cost + producer.variable_cost(self.output[producer.name].T).T
            start_costs += producer.start_cost * starts.get(producer.name, 0.0)
        return hourly * plants.hours - start_costs


def store_alone(prospect: Prospect, state: State, sold: np.ndarray) -> Operation:
    """A store by itself has no choice: it follows the sales until it is full or empty."""
    (store,), hours = prospect.plants.storage, prospect.plants.hours
    stored, drawn = hours * store.charge_efficiency, hours / store.discharge_efficiency
    periods_left = len(prospect.prices) - 1 - np.arange(len(sold))
    least = (store.energy_to_keep - store.max_charge * stored * periods_left).clip(min=0)
    energy = [state.energy[store.name]]
    for wanted, floor in zip(sold.clip(-store.max_charge, store.power), least, strict=True):
        after = energy[-1] - wanted * (drawn if wanted > 0 else stored)
        energy.append(min(max(after, floor), store.energy, energy[-1] + store.max_charge * stored))
    fall = -np.diff(energy)[:, None]
    discharge = (fall / np.where(fall > 0, drawn, stored)).round(7) + 0.0
    return Operation({}, {}, {store.name: discharge}, {store.name: np.array(energy)[1:, None]})


def stated_state(prospect: Prospect, exchange: Exchange) -> State:
    """As the user describes the plants just before this prospect."""
    plants = prospect.plants
    producers = {producer.name: producer for producer in plants.producers}
    longest = max((max(p.min_up, p.min_down) for p in plants.producers), default=0)
    ago = np.arange(math.ceil(longest / plants.hours) + 1, 0, -1) * plants.hours
    output, was_on = dict(exchange.initial_output), {}
    for name, producer in producers.items():
        on = bool(output.get(name) if producer.initially_on is None else producer.initially_on)
        if name in output:
            _require_possible(producer, on, output[name])
        elif producer.has_commitment and not on and not np.any(producer.min_output):
            output[name] = 0.0
        since = max(exchange.initial_hours.get(name, math.inf), plants.hours)
        was_on[name] = np.where(ago <= since, on, not on).astype(float)
    hours = len(prospect.prices) * plants.hours
    for store in plants.storage:
        reachable = store.initial_energy + store.max_charge * store.charge_efficiency * hours
        if store.energy_to_keep > reachable:
            cause = f"cannot be reached: in {hours:g} hours it fills only to {reachable:g} MWh"
            raise InputError(cause, f"storage.{store.name}.final_energy")
    return State(output, was_on, {store.name: store.initial_energy for store in plants.storage})


def _require_possible(producer: Producer, on: bool, output: float) -> None:
    field, most = f"exchange.initial_output.{producer.name}", np.max(producer.capacity)
    if output and not on:
        raise InputError(f"is {output:g} MW, but initially_on is false", field)
    if on and output < producer.min_load:
        raise InputError(f"{output:g} MW is below min_load, {producer.min_load:g}", field)
    if output > most:
        raise InputError(f"{output:g} MW is above the most output, {most:g}", field)
