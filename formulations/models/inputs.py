"""The value of each parameter of the planners' models, by its name.

Arrays cover every step and every producer. A model takes the entries that its own sets name.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...clearing.pool import Round, clear_quantities
from ...data.plants.plant import COSTS, LIMITS
from .situation import Situation, start_of_ramps


def _series(name: str, situation: Situation) -> np.ndarray:
    return situation.outlook.stacked(name)


def _of_plants(name: str, situation: Situation) -> np.ndarray:
    return np.array(np.broadcast_arrays(*(now.column(name) for now in situation.outlook.rounds)))


def _speeds(situation: Situation) -> np.ndarray:
    return np.array([situation.rule(j).speed or 0.0 for j in range(len(situation.last.bids))])


def _before_midnight(situation: Situation) -> np.ndarray:
    before = start_of_ramps(situation)
    return np.zeros(len(situation.last.bids)) if before is None else before


def _reach(situation: Situation) -> np.ndarray:
    """The ramp limit for one period, which is waived where the period before is not known."""
    outlook, now = situation.outlook, situation.outlook.rounds[0]
    ramps = np.array([[(plant.ramp or 0.0) * now.hours] for plant in now.producers])
    reach = np.tile(ramps, (len(outlook.rounds), 1, len(outlook.times)))
    known = np.array([situation.before_midnight is not None, *outlook.follows[1:]])
    reach[~known, :, 0] += 100 * (np.abs(now.intercept / now.slope).max() + 1)
    return reach


def _first_round(situation: Situation) -> Round:
    now = situation.outlook.rounds[0]
    return clear_quantities(now, situation.opening, start_of_ramps(situation))


_SERIES = ("intercept", "slope", "wind", "contract", "contract_price")
PARAMETERS: dict[str, Callable[[Situation], np.ndarray]] = {
    **{name: partial(_series, name) for name in _SERIES},
    **{name: partial(_of_plants, name) for name in COSTS + LIMITS},
    "share": lambda s: np.array(np.broadcast_arrays(*(now.shares for now in s.outlook.rounds))),
    "margin": partial(_series, "margins"),
    "speed": _speeds,
    "before_midnight": _before_midnight,
    "reach": _reach,
    "first_rival_slope": lambda s: s.opening,
    "first_rival_thermal": lambda s: _first_round(s).thermal,
    "first_rival_curtailed": lambda s: _first_round(s).curtailed,
}


def of_units(situation: Situation, name: str) -> np.ndarray:
    """A parameter of the firm's units: (step, unit, period), or one number for all periods."""
    return PARAMETERS[name](situation)[:, situation.own]
