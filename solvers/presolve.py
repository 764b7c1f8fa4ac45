"""Choose the variables to replace by their definitions, `variable == expression`.

A state equation reads best as a constraint, but IPOPT's time grows with the number of them.
"""

from collections.abc import Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

# A variable that depends on more decisions than this stays, which keeps long horizons sparse.
_WIDEST = 4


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
