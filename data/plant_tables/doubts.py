"""Warnings of units whose owner, cost or limit was probably left out or misspelt."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

from ..frozen import as_name
from ..plants.plant import Plant
from ..reading.names import quoted
from .cells import spellings

_COST_KEYS = {"linear_cost", "quadratic_cost", "steps", "fuel"}


def warn_of_spellings(owners: Iterable[object]) -> None:
    for alike in spellings(as_name(owner) for owner in owners if owner).values():
        if len(alike) > 1:
            warnings.warn(f"the owners {quoted(alike)} count as different firms", stacklevel=1)


def warn_of_free_plants(plants: Sequence[Plant]) -> None:
    """Beside its `wind` or `min_output`, such a unit has all the thermal output it likes."""
    costless = [p for p in plants if not (p.model_fields_set & _COST_KEYS or p.has_own_cost)]
    names = [p.name for p in costless if not p.model_fields_set & {"max_output", "availability"}]
    if names and len(costless) < len(plants):
        cause = f"{quoted(names, 5)} can produce without limit or cost"
        advice = "give a max_output (0 for `wind` alone), or linear_cost = 0 if that is meant"
        warnings.warn(f"{cause}; {advice}", stacklevel=1)


def warn_of_defaults(rows: Mapping[str, Mapping[str, object]], source: str) -> None:
    """A missing column or an empty cell must not make a plant free or endless unseen."""
    for keys, outcome in (
        (_COST_KEYS, "no cost is given"),
        ({"max_output", "steps", "quadratic_cost"}, "no max_output is given"),
    ):
        if names := [name for name, row in rows.items() if not row.keys() & keys]:
            warnings.warn(f"{source}: {outcome} for {quoted(names, 5)}", stacklevel=2)
