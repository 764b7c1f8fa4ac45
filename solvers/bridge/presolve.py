"""Choose the variables to replace by their definitions: rows with a variable alone on one side.

A state equation reads best as a constraint, but IPOPT's time grows with the number of them.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import EqualityExpression

from ..pyomo_types import Expression, Row, Variable

# A variable that depends on more decisions than this stays, which keeps long horizons sparse.
_WIDEST = 4


class Definition(NamedTuple):
    row: int
    variable: Variable
    formula: Expression
    sign: int
    """Of the variable in the row's body, which Pyomo takes as the left side less the right."""


def find_definitions(rows: Sequence[Row], kept: Collection[int]) -> list[Definition]:
    """At most one for each unbounded variable whose id is not in `kept`, whichever its side."""
    found: dict[int, Definition] = {}
    aliases = []
    for number, row in enumerate(rows):
        relation = row.expr
        if not isinstance(relation, EqualityExpression):
            continue
        left, right = relation.args
        options = []
        if _is_unbounded(left) and id(left) not in kept:
            options.append(Definition(number, left, right, 1))
        if _is_unbounded(right) and id(right) not in kept:
            sign = -1 if pyo.is_potentially_variable(left) else 1
            options.append(Definition(number, right, left, sign))
        if len(options) == 2:
            aliases.append(sorted(options, key=lambda option: option.variable.name))
        elif options:
            found[id(options[0].variable)] = options[0]
    for options in aliases:  # `x == y` defines whichever of the two is still undefined
        for option in options:
            if found.setdefault(id(option.variable), option) is option:
                break
    return list(found.values())


def _is_unbounded(side: Expression) -> bool:
    return (
        getattr(side, "ctype", None) is pyo.Var
        and not side.fixed
        and side.lower is None
        and side.upper is None
    )


def substitution_order(inputs: Mapping[int, list[int]], kinks: list[int]) -> list[int]:
    """The defined symbols to replace, each after those that its definition uses.

    `inputs` maps each defined symbol to those in its definition. `kinks` stand for absolute
    values, inner ones first, and are always replaced.
    """
    sorter = TopologicalSorter(inputs)
    with suppress(CycleError):  # variables on or behind a cycle never become ready, and so stay
        sorter.prepare()
    always = set(kinks)
    decisions: dict[int, set[int]] = {}
    while ready := sorter.get_ready():
        sorter.done(*ready)
        for symbol in filter(inputs.__contains__, ready):
            used = set().union(*(decisions.get(other, {other}) for other in inputs[symbol]))
            if symbol in always or len(used) <= _WIDEST:
                decisions[symbol] = used
    return [*decisions, *(kink for kink in kinks if kink not in decisions)]
