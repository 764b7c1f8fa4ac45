"""Declare a Pyomo model's components as whole arrays, and renew their numbers quickly."""

from collections.abc import Callable, Sequence
from copy import copy
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

Sets = Sequence[Any]


class Draft:
    """A Pyomo block under construction.

    Each parameter is declared with the function that reads its values off a problem, and each
    variable with the one that reads its starting values off a simulated path.
    """

    def __init__(self, block: Any, problem: Any) -> None:
        self.block = block
        self._problem = problem
        self._parameters: list[tuple[list[Any], Callable[[Any], Any]]] = []
        self._variables: list[tuple[list[Any], Callable[[Any], Any]]] = []
        self._updates: list[Callable[[Any], None]] = []
        self.structural: set[str] = set()
        """The components that say how the market works, and so are never reported as binding."""
        if not hasattr(block.model(), "scaling_factor"):
            block.model().scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)

    def within(self, block: Any) -> "Draft":
        """This draft, adding its components to an inner block."""
        inner = copy(self)
        inner.block = block
        return inner

    def set(self, name: str, members: Any) -> Any:
        self.block.add_component(name, pyo.Set(initialize=list(members)))
        return self.block.component(name)

    def parameter(self, name: str, sets: Sets, values: Callable[[Any], Any]) -> np.ndarray:
        cells = self._add(name, sets, pyo.Param, mutable=True, initialize=0.0, within=pyo.Reals)
        self._parameters.append((cells.ravel().tolist(), values))
        _assign(cells.flat, values(self._problem))
        return cells

    def variable(
        self,
        name: str,
        sets: Sets,
        size: float,
        start: Callable[[Any], Any],
        bounds: tuple[Any, Any] | None = None,
    ) -> np.ndarray:
        """`size` is a typical value, by which the solver scales the variable."""
        cells = self._add(name, sets, pyo.Var)
        self._variables.append((cells.ravel().tolist(), start))
        self._scale(name, size)
        if bounds is None:
            self.structural.add(name)
        else:
            for cell, low, high in np.broadcast(cells, *(np.array(b, object) for b in bounds)):
                cell.bounds = low, high
        return cells

    def expression(self, name: str, sets: Sets, values: Any) -> np.ndarray:
        return self._add(name, sets, pyo.Expression, rule=_lookup(sets, values))

    def constraint(
        self,
        name: str,
        sets: Sets,
        relation: Callable[[Any, Any], Any],
        sides: tuple[Any, Any],
        size: float,
        structural: bool = True,
    ) -> None:
        """One row for each index: relation(left, right), of a typical `size`."""
        pairs = np.broadcast(*(np.array(side, object) for side in sides))
        rows = np.fromiter((relation(left, right) for left, right in pairs), object)
        self._add(name, sets, pyo.Constraint, rule=_lookup(sets, rows))
        self._scale(name, size)
        if structural:
            self.structural.add(name)

    def maximise(self, name: str, goal: Any, size: float) -> None:
        self.block.add_component(name, pyo.Objective(expr=goal, sense=pyo.maximize))
        self._scale(name, size)

    def extend(self, blocks: Sequence[Callable[[Any, Any], Any]], outlook: Any) -> None:
        """Add users' blocks. A function that one returns is called with each new outlook."""
        for block in blocks:
            if callable(update := block(self.block, outlook)):
                self._updates.append(update)
                update(outlook)

    def load(self, problem: Any) -> None:
        """Take the numbers of another problem of the same shape."""
        for cells, values in self._parameters:
            _assign(cells, values(problem))
        for update in self._updates:
            update(problem.outlook)

    def start(self, path: Any) -> None:
        """Put every free variable on a simulated path."""
        for cells, values in self._variables:
            for cell, value in zip(cells, np.ravel(values(path)).tolist(), strict=True):
                if not cell._fixed:
                    cell._value = value

    def _add(self, name: str, sets: Sets, kind: Any, **options: Any) -> np.ndarray:
        shape = [len(members) for members in sets]
        if not all(shape):
            return np.empty(shape, object)
        self.block.add_component(name, kind(*sets, **options))
        return np.fromiter(self.block.component(name).values(), object).reshape(shape)

    def _scale(self, name: str, size: float) -> None:
        if (component := self.block.component(name)) is not None:
            self.block.model().scaling_factor[component] = 1 / size


def values_of(cells: np.ndarray) -> np.ndarray:
    """The present values of an array of variables, among which there may be plain numbers."""
    values = [getattr(cell, "_value", cell) for cell in cells.flat]
    return np.array(values, float).reshape(cells.shape)


def _assign(cells: Any, values: Any) -> None:
    # Pyomo's own setter checks each value, which would take longer than the solve.
    for cell, value in zip(cells, np.ravel(values).tolist(), strict=True):
        cell._value = value


def _lookup(sets: Sets, values: Any) -> Callable[..., Any]:
    table = dict(zip(product(*sets), np.ravel(values), strict=True))
    return lambda _, *index: table[index if sets else ()]
