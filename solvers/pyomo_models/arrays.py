"""Read and write a Pyomo model's numbers as whole arrays.

This uses Pyomo's private attributes, as its own setters would take longer than the solve.
"""

from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import TypeVar

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from ..pyomo_types import Family, Model

Source = TypeVar("Source")


class Arrays:
    """An array has an axis for each index set. Where a set is `within` another, the axis is that
    of the larger set, and a range of numbers indexes its axis directly."""

    def __init__(self, model: Model) -> None:
        families = model.component_objects([pyo.Param, pyo.Var, pyo.Expression])
        self._families = {each.name: each for each in families if not each.is_reference()}
        self._cells: dict[str, _Cells] = {}

    def write(self, table: Mapping[str, Callable[[Source], ArrayLike]], source: Source) -> None:
        """Set each parameter or free variable that the table names, if the model has it."""
        for name, values in table.items():
            family = self._families.get(name)
            if family is not None and family.ctype is not pyo.Expression and self._of(name).members:
                self._of(name).write(np.asarray(values(source), float))

    def assign(self, arrays: Mapping[str, ArrayLike]) -> None:
        """The same, for arrays that are at hand."""
        self.write({name: itemgetter(name) for name in arrays}, arrays)

    def read(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        """A variable's or an expression's values, with zeros where the model has none."""
        values = np.zeros(shape)
        if name in self._families and (cells := self._of(name)).members:
            values[cells.places] = cells.read()
        return values

    def _of(self, name: str) -> "_Cells":
        if name not in self._cells:
            self._cells[name] = _Cells(self._families[name])
        return self._cells[name]


class _Cells:
    def __init__(self, family: Family) -> None:
        sets = list(family.index_set().subsets()) if family.is_indexed() else []
        self.members = [family[index] for index in family.index_set()]
        self.places = np.ix_(*map(_positions, sets))
        self._shape, self._kind = tuple(map(len, sets)), family.ctype
        self._written: list[float] = []

    def write(self, array: np.ndarray) -> None:
        axes = zip(self.places, array.shape, strict=True)
        values = array[tuple(places if size > 1 else 0 * places for places, size in axes)]
        numbers = values.ravel().tolist()
        if self._kind is pyo.Var:
            for variable, number in zip(self.members, numbers, strict=True):
                if not variable._fixed:
                    variable._value = number
        elif numbers != self._written:
            self._written = numbers
            for parameter, number in zip(self.members, numbers, strict=True):
                parameter._value = number

    def read(self) -> np.ndarray:
        if self._kind is pyo.Expression:
            return np.reshape([pyo.value(member) for member in self.members], self._shape)
        return np.array([member._value for member in self.members], float).reshape(self._shape)


def _positions(members: pyo.Set) -> list[int]:
    if members.ctype is pyo.RangeSet:
        return list(members)
    whole = members.domain if members.domain.isfinite() else members
    return [whole.ord(member) - 1 for member in members]
