"""A rival's position in a model: what its rule is given, as `Game.position` gives it in numbers."""

import pyomo.environ as pyo

from ...data.algebra import Values
from ...data.periods.outlook import Outlook
from ...solvers.pyomo_types import Model
from .blocks import plant, subset, term
from .rules import Position, Residual, Rule
from .situation import Situation


def add_rivals(m: Model, situation: Situation) -> None:
    """The parameters of the rivals' rules."""
    firms = situation.outlook.rounds[0].firms.values()
    siblings = {m.producers.at(i + 1) for units in firms if len(units) > 1 for i in units}
    m.siblings = subset(m, [j for j in m.rivals if j in siblings], "units of rivals with several")
    m.share = pyo.Param(m.later, m.siblings, m.periods, mutable=True, doc="of its firm's size")
    m.margin = pyo.Param(m.steps, m.producers, m.periods, mutable=True, doc="a small output")
    stated = [j for j in m.rivals if situation.rules.get(j, Rule()).speed is not None]
    m.with_speed = subset(m, stated, "rivals with a stated speed")
    m.speed = pyo.Param(
        m.with_speed, mutable=True, doc="change in the bid per unit of marginal profit"
    )


def rule_of(m: Model, situation: Situation, j: str) -> Rule:
    rule = situation.rule(m.producers.ord(j) - 1)
    return rule.model_copy(update={"speed": m.speed[j]}) if j in m.with_speed else rule


def firm_of(m: Model, outlook: Outlook, j: str) -> list[str]:
    """The units of j's firm, itself among them."""
    units = outlook.rounds[0].firms[outlook.producers[m.producers.ord(j) - 1].firm]
    return [outlook.producers[i].name for i in units]


def sold_by_others(m: Model, outlook: Outlook, s: int, j: str, t: int) -> Values:
    """The MW that j's plants do not serve: other firms' last sales, and its own firm's wind."""
    units = firm_of(m, outlook, j)
    others = m.supply[s - 1, t] - sum(m.sales[s - 1, i, t] for i in units)
    return others + sum(term(m, "wind", s, i, t) for i in units)


def residual(m: Model, outlook: Outlook, s: int, j: str, t: int, decided: Values) -> Residual:
    """`decided` is the component that holds the MW which each producer's rule moves."""
    units = {i: _price_ratio(m, s, j, i, t) for i in firm_of(m, outlook, j)}
    contracts = [units[i] * m.contract[s, i, t] for i in units if i in getattr(m, "contracted", ())]
    seen = Residual(
        m.residual_intercept[s, j, t],
        m.residual_slope[s, j, t],
        wind=sum(units[i] * term(m, "wind", s, i, t) for i in units),
        exposure=-sum(contracts) if contracts else None,
    )
    if j not in m.siblings:
        return seen
    firm_output = sum(units[i] * decided[s - 1, i, t] for i in units)
    return seen.for_unit(m.share[s, j, t], decided[s - 1, j, t], firm_output)


def position(m: Model, outlook: Outlook, s: int, j: str, t: int, **of_the_game: Values) -> Position:
    now = outlook.rounds[0]
    return Position(
        producer=plant(m, outlook, s, j, t),
        wind=term(m, "wind", s, j, t),
        margin=m.margin[s, j, t],
        firms=len(now.firms),
        hours=now.hours,
        **of_the_game,
    )


def _price_ratio(m: Model, s: int, j: str, i: str, t: int) -> Values:
    """How far the price that i is paid follows j's: fully, but on a congested network."""
    return 1 if i == j or m.price.dim() == 2 else m.price_ratio[s, j, m.bus[i], t]
