"""A store of energy, in a market or a network case. Power is in MW and energy in MWh."""

from typing import Self

from pydantic import StrictBool, model_validator

from ..errors import InputError
from ..frozen import Name, NonNegative
from .plant import SYSTEM, Asset, Efficiency


class Storage(Asset):
    """A store of energy, such as a battery or pumped hydro. Power is in MW and energy in MWh.

    In an hour, its energy rises by `charge_efficiency * charge - discharge / discharge_efficiency`.
    """

    bus: Name = SYSTEM
    power: NonNegative
    """The most that it can discharge."""
    charge_power: NonNegative | None = None
    """The most that it can charge. By default, the same as `power`."""
    energy: NonNegative
    """The most that it can hold."""
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    initial_energy: NonNegative = 0.0
    final_energy: NonNegative | None = None
    """The least it must hold at the end. By default, what it started with."""
    simultaneous: StrictBool = False
    """Whether it may charge and discharge in one period, which burns energy at negative prices."""

    @property
    def max_charge(self) -> float:
        return self.power if self.charge_power is None else self.charge_power

    @property
    def energy_to_keep(self) -> float:
        return self.initial_energy if self.final_energy is None else self.final_energy

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for field, energy in (
            ("initial_energy", self.initial_energy),
            ("final_energy", self.energy_to_keep),
        ):
            if energy > self.energy:
                raise InputError("is above energy", field)
        return self
