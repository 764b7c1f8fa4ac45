"""Which equilibrium is asked for, whether the question is well posed, and how it is solved."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from ...clearing.accounts import Accounts
from ...clearing.fleet.held_market import Progress, held_market, variable_costs
from ...clearing.oligopoly.pool import BAND
from ...data.errors import InputError, require_known, require_type
from ...data.markets.market import Market
from ...data.markets.observed_price import ObservedPrice
from ...data.periods.firms import firm_of, players_of
from ...data.periods.outlook import Conditions
from ...data.series import Series
from ...data.supply.segments import require_stated_costs
from ...solvers.status import SolveError
from ..planning.equilibria import quantities
from ..planning.equilibria.lines import can_bid_lines, lines
from ..planning.equilibria.markups import daily_markups
from ..planning.equilibria.result import Equilibrium, Outcome, collect
from ..planning.equilibria.solution import Concept

if TYPE_CHECKING:
    from ..planning.equilibria.program import EquilibriumModel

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
_DAILY_MARKUPS = Concept(
    "supply-function",
    "bids another markup for the day while its rivals keep theirs",
    daily_markups,
    relaxed=(
        "A firm offers its marginal cost plus one markup for the whole day, times its output.",
    ),
)
_OVER_BAND = f"Firms see the fringe's slope over prices within {BAND:.0%} of the day's mean"
_THEN_REPLY = ", and then reply to each other on its true steps. There can be other equilibria."


class Options(TypedDict, total=False):
    """The keywords of `equilibrium`."""

    conjectures: Conjectures | None
    leader: str | None
    wind_revenue: bool
    observed: Series | None
    progress: Progress | None


def equilibrium(
    market: Market,
    concept: str = "cournot",
    *,
    conjectures: Conjectures | None = None,
    leader: str | None = None,
    wind_revenue: bool = False,
    observed: Series | None = None,
    progress: Progress | None = None,
) -> Equilibrium:
    """The market's equilibrium in every period, with wind foreseen and each owner as one player.

    `concept` is "competitive", "cournot", "conjectures", "consistent-conjectures",
    "supply-function" or "stackelberg". A network takes only the first three.

    - `conjectures`, for "conjectures": the MW that a firm expects its rivals to add for each MW of
      its own, as one number or one for each firm. 0 is Cournot, and -1 is a price taker.
    - `leader`, for "stackelberg": the firm that moves first, by default the first strategic one.
    - `wind_revenue`, for "supply-function": whether a firm counts what the price does to its wind.
    - `observed`: a price to compare with, such as a scenario's `history.price`.
    - `progress`: a function that is told the work done and its total.

    A period without an equilibrium gets the nearest outcome that was found, with a warning.
    """
    require_type(market, Market, "market")
    asked = _concept(market, concept, conjectures, leader, wind_revenue)
    seen = ObservedPrice.of(market, observed)
    return collect(market, _outcome(market, asked, progress), seen)


def competitive_outcome(market: Market) -> Accounts:
    """Without the tables of an `Equilibrium`, which are large."""
    return _outcome(market, _concept(market, "competitive")).books


def _outcome(market: Market, asked: Concept, progress: Progress | None = None) -> Outcome:
    held = held_market(market.timeline, progress)
    coupling = tuple(
        f"producers.{producer.name}.{field}"
        for producer in held.now.producers
        for field in ("ramp", "energy_budget")
        if getattr(producer, field) is not None
    )
    if market.network is not None or (coupling and asked.name in _CONVEX):
        return _model(market, asked).outcome(progress)
    _warn_of(coupling, f"{asked.name} equilibria take each period by itself")
    asked = replace(asked, set_aside=coupling)

    solution = asked.on_merit_order(held.now, market.timeline.calendar.day_numbers, progress)
    if solution.unsettled is not None and solution.unsettled.all():
        cause = "the firms' slopes do not settle, as some unit keeps meeting and leaving a limit"
        raise SolveError(f"no equilibrium was found: {cause}", "not converged")
    if asked.solve is quantities.competitive and (best := held.competitive):
        solution = replace(solution, price=best.price, thermal=best.thermal, wind=best.wind)
        costs = variable_costs(held.actual, best.thermal) + best.start_cost / held.now.hours
    else:
        costs = held.costs(solution.thermal)
    books = Accounts(held, solution.price, solution.thermal, solution.wind, costs)
    return Outcome(asked, solution, books)


def equilibrium_model(
    market: Market, concept: str = "cournot", *, conjectures: Conjectures | None = None
) -> "EquilibriumModel":
    """The convex program of an equilibrium: competitive, Cournot, in given conjectures, or in a
    fleet's supply functions. Markups that depend on the fringe or on rivals are found first.
    """
    require_type(market, Market, "market")
    return _model(market, _concept(market, concept, conjectures))


def _model(market: Market, asked: Concept) -> "EquilibriumModel":
    from ..planning.equilibria.program import EquilibriumModel

    if (concept := asked.name) not in _CONVEX and (market.network or asked is not _DAILY_MARKUPS):
        cause = "is for a pool, not a network" if market.network else "has no convex program"
        raise InputError(f"{concept} {cause}; choose from {', '.join(_CONVEX)}", "concept")
    held = held_market(market.timeline)
    _warn_of(held.set_aside, "an equilibrium on a network has no commitment or storage")
    if market.network is not None and concept != "competitive":
        asked = replace(asked, deviation=f"{asked.deviation}, and the grid clears anew")
    capped = market.network is None and math.isfinite(held.now.price_cap)
    days = market.timeline.calendar.day_numbers
    found = asked.on_merit_order(held.now, days) if asked.relaxed or capped else None
    return EquilibriumModel(market, held, asked, found)


def _concept(
    market: Market,
    name: str,
    conjectures: Conjectures | None = None,
    leader: str | None = None,
    wind_revenue: bool = False,
) -> Concept:
    given = {"conjectures": conjectures, "leader": leader, "wind_revenue": wind_revenue or None}
    _require_well_posed(market, name, given)
    now, deviation = market.timeline.actual, DEVIATIONS[name]
    if not (players := players_of(now)) or name == "competitive":
        return Concept(name, deviation, quantities.competitive, np.full(len(players), -1.0))
    if name == "consistent-conjectures":
        return Concept(name, deviation, quantities.consistent_conjectures)
    if name == "supply-function":
        if not can_bid_lines(now):
            return _DAILY_MARKUPS
        if now.wind.any() and not wind_revenue:
            deviation += ", leaving out its wind's revenue"
        return Concept(name, deviation, partial(lines, wind_revenue=wind_revenue))
    has_fringe = any(producer.firm not in players for producer in now.producers)
    if name == "stackelberg":
        first = 0 if leader is None else players.index(_player(now, leader, "leader"))
        leading = partial(quantities.stackelberg, leader=first)
        return Concept(name, deviation, leading, relaxed=(f"{_OVER_BAND}.",) * has_fringe)
    expected = np.zeros(len(players)) if name == "cournot" else _conjectures(now, conjectures)
    relaxed = _OVER_BAND + ("." if expected.any() else _THEN_REPLY)
    solve = partial(quantities.conjectural, conjectures=expected)
    return Concept(name, deviation, solve, expected, (relaxed,) * has_fringe)


def _warn_of(set_aside: tuple[str, ...], cause: str) -> None:
    if set_aside:
        warnings.warn(f"{cause}, so these are set aside: {', '.join(set_aside)}", stacklevel=4)


def _require_well_posed(market: Market, concept: str, options: Mapping[str, object]) -> None:
    require_known(concept, DEVIATIONS, "concept")
    for option, value in options.items():
        if value is not None and (home := _CONCEPT_OF[option]) != concept:
            raise InputError(f"is for the concept {home!r}, not {concept!r}", option)
    require_stated_costs(now := market.timeline.actual)
    if concept in ("cournot", "conjectures", "stackelberg") and players_of(now):
        has_line = now.grid.responsiveness.any() if now.grid else now.has_line
        capped = now.grid is None and math.isfinite(now.price_cap)
        fringe = [producer.firm not in now.strategic_firms for producer in now.producers]
        fixed = now.grid.fixed.sum(axis=0) if now.grid else now.load_at(np.inf)
        covered = ((now.column("capacity") + now.wind)[fringe].sum(axis=0) >= fixed).all()
        if not (has_line or capped or covered):
            raise InputError(
                "is wholly fixed, so a firm that withheld a MW could ask any price and no "
                "equilibrium in quantities exists; give some demand a line, or a pool a price_cap",
                "demand",
            )


def _player(now: Conditions, name: str, field: str) -> str:
    if (firm := firm_of(now, name, field)) not in players_of(now):
        raise InputError(f"{firm} offers at cost: it is no strategic firm with a plant", field)
    return firm


def _conjectures(now: Conditions, given: Conjectures | None) -> np.ndarray:
    players = players_of(now)
    if given is None:
        raise InputError("are required: one number for all firms, or one for each", "conjectures")
    by_firm: dict[str, float] = {}
    named = given if isinstance(given, Mapping) else dict.fromkeys(players, given)
    for name, value in named.items():
        firm = _player(now, name, "conjectures")
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"must be finite numbers, not {value!r}", "conjectures")
        if value < -1:
            cause = f"{value:g} is below -1, so {firm} would expect its output to raise the price"
            raise InputError(cause, "conjectures")
        if by_firm.setdefault(firm, float(value)) != value:
            raise InputError(f"the units of {firm} are one player, with one value", "conjectures")
    if missing := [name for name in players if name not in by_firm]:
        raise InputError(f"has nothing for {', '.join(missing)}", "conjectures")
    return np.array([by_firm[name] for name in players])
