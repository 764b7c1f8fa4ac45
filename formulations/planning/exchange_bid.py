"""Solve the model of a firm's bid: which units run, and which way each store works."""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ...clearing.network.decisions import Decisions
from ...clearing.trading.bid import Block
from ...clearing.trading.operation import Operation
from ...solvers.convex.rounding import EitherOr, Rounding
from ..models.exchange_bid import BidModel
from ..models.rising_curve import rising

_FEW_DECISIONS = 400
_CLOSE = 2e-5  # the tolerance of a search over few decisions


@dataclass(frozen=True)
class Solution:
    sold: np.ndarray
    """MW, by period of the day and scenario."""
    operation: Operation
    blocks: tuple[Block, ...]
    objective: float
    gap: float
    """The most by which another solution's objective could be higher, under the same rules."""
    timed_out: bool
    has_rules: bool


def solve_bid(
    model: BidModel, time_limit: float, tolerance: float, rules: Sequence[cp.Constraint] = ()
) -> Solution:
    """`rules` narrow the search. A large model gets one more, unless `tolerance` is 0.

    It makes the relaxed model nearly whole: a unit that runs at one price runs at any higher.
    """
    large = _is_large(model)
    units = model.plants.names("on") if large and tolerance else ()
    rules = [*rules, *(rising(*model.pairs(model.on_for_curve(unit))) for unit in units)]
    found = _search(model, rules).maximise(
        time_limit, tolerance if large else min(tolerance, _CLOSE)
    )
    return Solution(
        model.sold.value[: len(model.prospect.times)].round(7),
        model.plants.operation(),
        model.chosen_blocks(),
        found.objective,
        found.gap + model.plants.overstated_cost,
        found.timed_out,
        bool(rules),
    )


def gap_to_any_bid(model: BidModel, solution: Solution, time_limit: float) -> float:
    """The gap without any rules. It takes one more solve, and may be far too wide."""
    if not solution.has_rules:
        return solution.gap
    bound = _search(model, ()).bound(time_limit) + model.plants.overstated_cost
    return max(bound - solution.objective, 0.0)


def _is_large(model: BidModel) -> bool:
    on = model.plants.declared.variables.get("on")
    decisions = model.plants.one_way.sum() + (0 if on is None else on.size)
    return model.sold.shape[1] > 1 and decisions > _FEW_DECISIONS


def _search(model: BidModel, rules: Sequence[cp.Constraint]) -> Rounding:
    declared, one_way = model.plants.declared, model.plants.one_way
    on = declared.variables.get("on")
    is_on = None if on is None else cp.Variable(on.shape, name="is_on", boolean=True)
    stores, nowhere = None, np.zeros_like(one_way)

    def rows_of(decisions: Decisions) -> list[cp.Constraint]:
        rows = decisions.imposed_on(declared).constraints
        return [row for name, row in rows.items() if name not in declared.rows]

    if one_way.any():
        charges = cp.Variable(one_way.shape, name="charges", boolean=True)
        pays_to_waste = (model.prospect.prices.min(axis=1) <= 0)[:, None]
        stores = EitherOr(
            declared.variables["charge"],
            declared.variables["discharge"],
            one_way,
            lambda where: rows_of(Decisions(None, charges, where)),
            at_once=one_way & (one_way.sum() <= _FEW_DECISIONS),
            likely=one_way & pays_to_waste & (not _is_large(model)),
        )
    on_or_off = rows_of(Decisions(is_on, nowhere, nowhere))
    decisions = [each for each in (model.offered, model.on_step, is_on) if each is not None]
    rows = [*model.constraints.values(), *on_or_off, *rules]
    return Rounding(model.objective.expr, rows, decisions, stores)
