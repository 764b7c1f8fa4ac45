"""Notice any change to a Pyomo model, other than to its numbers.

Pyomo's expressions are immutable, so comparing identities is enough. Its private attributes are
read because the public ones build new objects, and this runs before every solve.
"""

from collections.abc import Sequence
from operator import attrgetter, is_
from typing import Any

import pyomo.environ as pyo

_STRUCTURE_OF_VARIABLE = attrgetter("_fixed", "_lb", "_ub", "_domain")
_ONLY_NUMBERS = (pyo.Set, pyo.Param, pyo.Var, pyo.Expression)  # they count where a row uses them


class Fingerprint:
    def __init__(self, model: Any, variables: Sequence[Any], named: Sequence[Any]) -> None:
        self._variables = variables
        self._named = named
        self._marks = self._read(model)

    def matches(self, model: Any) -> bool:
        marks = self._read(model)
        return len(marks) == len(self._marks) and all(map(is_, marks, self._marks))

    def _read(self, model: Any) -> list[Any]:
        marks, blocks = [model], [model]
        for block in blocks:  # inner blocks join the list as they are met
            for component, _ in block._decl_order:
                if component is None or component._ctype in _ONLY_NUMBERS:
                    continue
                marks += component, component.active
                if component._ctype is pyo.Constraint:
                    marks += [row._active and row._expr for row in component._data.values()]
                elif component._ctype is pyo.Objective:
                    for goal in component.values():
                        marks += goal.active, goal.expr, goal.sense
                elif component._ctype is pyo.Block:
                    marks += [inner.active and inner for inner in component.values()]
                    blocks += component.values()
        for variable in self._variables:
            marks += _STRUCTURE_OF_VARIABLE(variable)
        return marks + [expression.expr for expression in self._named]
