"""Notice any change to a Pyomo model, other than to its numbers.

Pyomo's expressions are immutable, so comparing identities is enough. Its private attributes are
read because the public ones build new objects, and this runs before every solve.
"""

from collections.abc import Sequence
from operator import attrgetter, is_

import pyomo.environ as pyo

from ..pyomo_types import Member, Model, Variable

_STRUCTURE_OF_VARIABLE = attrgetter("_fixed", "_lb", "_ub", "_domain")
_ONLY_NUMBERS = (pyo.Set, pyo.Param, pyo.Var, pyo.Expression)  # they count where a row uses them


class Fingerprint:
    def __init__(
        self, model: Model, variables: Sequence[Variable], named: Sequence[Member]
    ) -> None:
        self._variables = variables
        self._named = named
        self._marks, self._scales = self._read(model)

    def matches(self, model: Model) -> bool:
        marks, scales = self._read(model)
        same = len(marks) == len(self._marks) and all(map(is_, marks, self._marks))
        return same and scales == self._scales

    def _read(self, model: Model) -> tuple[list[object], list[float]]:
        """The objects that must be the same ones, and the scaling factors that must be equal."""
        marks, blocks, scales = [model], [model], []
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
                elif component._ctype is pyo.Suffix and component.local_name == "scaling_factor":
                    marks += component.keys()
                    scales += component.values()
        for variable in self._variables:
            marks += _STRUCTURE_OF_VARIABLE(variable)
        return marks + [expression.expr for expression in self._named], scales
