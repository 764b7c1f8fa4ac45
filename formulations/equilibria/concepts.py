"""Which equilibrium is asked for, whether the question is well posed, and how it is solved."""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from ...data.errors import InputError, require_known
from ...data.market import Market
from . import pool
from .firms import Firms
from .result import Equilibrium, Terms, collect
from .supply_functions import supply_functions

if TYPE_CHECKING:
    from .program import EquilibriumModel

Conjectures = float | Mapping[str, float]

DEVIATIONS = {
    "competitive": "changes its output at the same prices",
    "cournot": "changes its output while its rivals keep theirs",
    "conjectures": "changes its output and its rivals respond as it conjectures",
    "consistent-conjectures": "changes its output and its rivals respond as it conjectures",
    "supply-function": "bids any other curve while its rivals keep their lines",
    "stackelberg": "changes its output: followers respond to the leader, and nobody to a follower",
}
"""Each concept, and what a firm does for the gain that is reported with it."""

_CONVEX = ("competitive", "cournot", "conjectures")
_CONCEPT_OF = {
    "conjectures": "conjectures",
    "leader": "stackelberg",
    "wind_revenue": "supply-function",
}


def equilibrium(
    market: Market,
    concept: str = "cournot",
    *,
    conjectures: Conjectures | None = None,
    leader: str | None = None,
    wind_revenue: bool = False,
) -> Equilibrium:
    """The market's equilibrium in every period, with wind foreseen and each owner as one player.

    `conjectures` is the MW that rivals are expected to add for each MW of a firm's own: one number,
    or one for each firm. `leader` is by default the first producer. `wind_revenue` makes a supply
    function's owner count what the price does to its wind, as in the one-step rule.
    """
    given = {"conjectures": conjectures, "leader": leader, "wind_revenue": wind_revenue or None}
    _require_known(concept, given)
    coupling = tuple(
        f"producers.{producer.name}.{field}"
        for producer in market.producers
        for field in ("ramp", "energy_budget")
        if getattr(producer, field) is not None
    )
    if market.network is not None or (coupling and concept in _CONVEX):
        return equilibrium_model(market, concept, conjectures=conjectures).solve()
    if coupling:
        cause = f"{concept} equilibria take each period by itself"
        warnings.warn(f"{cause}, so these are set aside: {', '.join(coupling)}", stacklevel=2)

    firms, deviation = Firms(market.timeline.actual), DEVIATIONS[concept]
    if concept in _CONVEX:
        expected = _conjectures(firms, concept, conjectures)
        solution = pool.conjectural(firms, np.outer(1 + expected, firms.now.slope))
    elif concept == "consistent-conjectures":
        solution = pool.consistent_conjectures(firms)
    elif concept == "stackelberg":
        solution = pool.stackelberg(firms, 0 if leader is None else firms.find(leader, "leader"))
    else:
        solution = supply_functions(firms, wind_revenue=wind_revenue)
        if firms.now.wind.any() and not wind_revenue:
            deviation += ", leaving out its wind's revenue"
    return collect(market, Terms(concept, deviation, coupling), solution)


def equilibrium_model(
    market: Market, concept: str = "cournot", *, conjectures: Conjectures | None = None
) -> "EquilibriumModel":
    """The convex program of a competitive or Cournot equilibrium, or one in given conjectures."""
    from .program import EquilibriumModel

    _require_known(concept, {"conjectures": conjectures})
    if concept not in _CONVEX:
        cause = "is for a pool, not a network" if market.network else "has no convex program"
        raise InputError(f"{concept} {cause}; choose from {', '.join(_CONVEX)}", "concept")
    deviation = DEVIATIONS[concept]
    if market.network is not None and concept != "competitive":
        deviation += ", and the differences in price between buses stay as they are"
    expected = _conjectures(Firms(market.timeline.actual), concept, conjectures)
    return EquilibriumModel(market, Terms(concept, deviation), expected)


def _require_known(concept: str, options: Mapping[str, object]) -> None:
    require_known(concept, DEVIATIONS, "concept")
    for option, value in options.items():
        if value is not None and (home := _CONCEPT_OF[option]) != concept:
            raise InputError(f"is for the concept {home!r}, not {concept!r}", option)


def _conjectures(firms: Firms, concept: str, given: Conjectures | None) -> np.ndarray:
    if concept != "conjectures":
        return np.full(len(firms.names), -1.0 if concept == "competitive" else 0.0)
    if given is None:
        raise InputError("are required: one number for all firms, or one for each", "conjectures")
    by_firm: dict[str, float] = {}
    named = given if isinstance(given, Mapping) else dict.fromkeys(firms.names, given)
    for name, value in named.items():
        firm = firms.names[firms.find(name, "conjectures")]
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"must be finite numbers, not {value!r}", "conjectures")
        if value < -1:
            cause = f"{value:g} is below -1, so {firm} would expect its output to raise the price"
            raise InputError(cause, "conjectures")
        if by_firm.setdefault(firm, float(value)) != value:
            raise InputError(f"the units of {firm} are one player, with one value", "conjectures")
    if missing := [name for name in firms.names if name not in by_firm]:
        raise InputError(f"has nothing for {', '.join(missing)}", "conjectures")
    return np.array([by_firm[name] for name in firms.names])
