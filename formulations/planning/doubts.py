"""Where a planner's problem may have no optimum, or more than one."""

import numpy as np

from ...data.algebra import is_unlimited
from ...solvers.status import SolveError
from ..models.inputs import PARAMETERS
from ..models.price_response import is_concave
from ..models.rules import Rule
from ..models.situation import Situation
from .bids import bid_limits
from .ramp_search import suits_a_path_search

_LITTLE = 0.1  # of the largest output in a chain


def require_bounded(situation: Situation) -> None:
    """Raise `SolveError` if the firm's profit has no maximum."""
    if situation.game.name == "cournot" and _needs_concavity(situation):
        require_concave(situation)


def _needs_concavity(situation: Situation) -> bool:
    units = (situation.outlook.producers[i] for i in situation.own)
    return any(is_unlimited(unit.max_output) for unit in units) and is_built_in(situation)


def require_concave(situation: Situation) -> None:
    if not (concave := is_concave(situation)).all():
        raise SolveError(
            "the problem is not concave, so without output limits its profit is unbounded; "
            "shorten the horizon or lower the rivals' speed",
            "unbounded",
            ("chain", int(np.argmin(concave))),
        )


def is_built_in(situation: Situation) -> bool:
    """Whether no cost and no rival's rule is a user's own."""
    own_rule = any(type(situation.rule(j)) is not Rule for j in situation.rivals)
    return not (own_rule or any(plant.has_own_cost for plant in situation.outlook.producers))


def has_limits(situation: Situation) -> bool:
    return any(
        not is_unlimited(plant.max_output) or bool(np.any(plant.min_output)) or plant.curtail
        for plant in situation.outlook.producers
    )


def may_have_other_optima(
    situation: Situation, thermal: np.ndarray, price: np.ndarray
) -> np.ndarray:
    """For each period of a local optimum, whether a search for a better one is called for."""
    if not is_built_in(situation):
        return np.ones(price.shape[1], bool)
    if situation.game.name == "cournot":
        return _among_quantities(situation, thermal)
    limited = has_limits(situation) or suits_a_path_search(situation)
    return is_volatile(situation, thermal, price) | limited


def _among_quantities(situation: Situation, thermal: np.ndarray) -> np.ndarray:
    rivals = situation.rivals
    if len(thermal) == 1 or not rivals:
        return np.zeros(thermal.shape[2], bool)
    low, high = (PARAMETERS[name](situation)[1:, rivals] for name in ("min_output", "max_output"))
    at_a_limit = thermal[1:, rivals] < low + 1e-6
    if np.isfinite(high).any():  # withholding pays more once a rival can add no more
        at_a_limit |= situation.simulate(bid_limits(situation)[0]).thermal[1:, rivals] >= high
    curtailing = any(situation.outlook.producers[j].curtail for j in rivals)
    doubtful = at_a_limit.any(axis=(0, 1)) | curtailing
    return doubtful if _needs_concavity(situation) else doubtful | ~is_concave(situation)


def is_volatile(situation: Situation, thermal: np.ndarray, price: np.ndarray) -> np.ndarray:
    """For each period, whether supply functions may have optima far from the usual one.

    That is so if a rival steps past its best reply, or if a producer has little at stake in some
    round, and so may as well bid anything.
    """
    outlook = situation.outlook
    markups = np.maximum(price[:, None] - PARAMETERS["linear_cost"](situation), 1e-9)
    lines = np.maximum(thermal, 1e-9) / markups
    others = 1 / outlook.stacked("slope")[:, None] + lines.sum(1, keepdims=True) - lines
    speeds = PARAMETERS["speed"](situation)[:, None]
    speeds[situation.own] = 0.0
    overshoots = speeds * thermal**2 > 1 / lines + 1 / others
    overshoots[0] = False  # the plan has no bearing on the rivals' first bids
    at_stake = np.minimum(thermal, thermal - outlook.stacked("contract"))
    return (overshoots | (at_stake < _LITTLE * thermal.max(axis=(0, 1)))).any(axis=(0, 1))
