"""A case's numbers as arrays of periods by elements, ready to be a model's parameters."""

from functools import partial
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from ...data.errors import InputError
from ...data.grid import Case, Load, Offer
from ...data.grid.fields import by_period

MOST_COMMITMENTS = 200_000  # periods times committed offers, in one model


def committed_offers(case: Case) -> tuple[Offer, ...]:
    """Those that are switched on and off."""
    return tuple(offer for offer in case.offers if offer.has_commitment)


def min_periods(case: Case, field: str) -> np.ndarray:
    """`min_up` or `min_down` of each committed offer, in whole periods."""
    hours = np.array([getattr(offer, field) for offer in committed_offers(case)])
    return np.ceil(hours / case.period_hours - 1e-9).clip(min=1).astype(int)


def starts_on(offer: Offer) -> bool:
    """Whether it is on before the first period."""
    return bool(offer.initial_output if offer.initially_on is None else offer.initially_on)


def require_few_commitments(units: int, periods: int) -> None:
    if units * periods > MOST_COMMITMENTS:
        raise InputError(
            f"{units:,} units over {periods:,} periods are past the limit of {MOST_COMMITMENTS:,} "
            "on/off decisions. Clear fewer days; `gridbid equilibrium` takes a whole year"
        )


def elastic_loads(case: Case) -> tuple[Load, ...]:
    return tuple(load for load in case.loads if load.intercept is not None)


def price_rises(case: Case) -> list[SimpleNamespace]:
    """Each output at which a stepped offer's price rises, and by how much."""
    return [
        SimpleNamespace(
            name=f"{offer.name} step {step}", offer=column, at=at, by=next_price - price
        )
        for column, offer in enumerate(case.offers)
        for step, ((at, price), (_, next_price)) in enumerate(pairwise(offer.steps), start=2)
    ]


def case_arrays(case: Case, was_on: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """Infinity stands for a limit that is absent.

    `was_on` has the committed offers' shares in the periods just before, in place of their
    `initially_on`. Where its last row is NaN, a unit's first state is free.
    """
    periods = len(case.periods)
    offers, loads, elastic, stores, rises = (
        partial(by_period, elements, periods=periods)
        for elements in (
            case.offers,
            case.all_loads,
            elastic_loads(case),
            case.storage,
            price_rises(case),
        )
    )
    first = (np.arange(periods) == 0)[:, None]
    initial_output = offers("initial_output")  # NaN where it is not given
    first_step = [offer.steps[0][1] if offer.steps else 0.0 for offer in case.offers]
    min_flow, max_flow = case.network.link_limits(periods)
    switched, min_output = (
        np.array([offer.has_commitment for offer in case.offers], bool),
        offers("min_output"),
    )
    fixed_load, power, max_charge = loads("fixed"), stores("power"), stores("max_charge")
    return (_commitment_arrays(case, was_on) if switched.any() else {}) | {
        "linear_cost": offers("linear_cost") + first_step,
        "quadratic_cost": offers("quadratic_cost"),
        # The limits of a unit that is switched on and off follow from `min_load` and `load_range`.
        "min_output": np.where(switched & (min_output == 0), -np.inf, min_output),
        "max_output": np.where(switched, np.inf, offers("capacity")),
        "initial_output": first * np.nan_to_num(initial_output),
        "ramp": np.where(first & np.isnan(initial_output), np.inf, offers("ramp"))
        * case.period_hours,
        "step_start": rises("at"),
        "step_rise": rises("by"),
        "fixed_load": fixed_load,
        "sheddable": fixed_load.clip(min=0),
        "intercept": elastic("intercept"),
        "slope": elastic("slope"),
        "max_elastic": elastic("max_elastic"),
        "storage_power": power,
        "max_charge": max_charge,
        "power_per_charge": power / np.where(max_charge > 0, max_charge, np.inf),
        "max_energy": stores("energy"),
        "min_energy": first[::-1] * stores("energy_to_keep"),
        "initial_energy": first * stores("initial_energy"),
        "stored_per_charge": stores("charge_efficiency") * case.period_hours,
        "drawn_per_discharge": case.period_hours / stores("discharge_efficiency"),
        "min_transfer": min_flow,
        "max_transfer": max_flow,
    }


def _commitment_arrays(case: Case, was_on: np.ndarray | None) -> dict[str, np.ndarray]:
    units = committed_offers(case)
    require_few_commitments(len(units), len(case.periods))
    of_units = partial(by_period, units, periods=len(case.periods))
    if was_on is None:
        was_on = np.array([[starts_on(unit) for unit in units]], float)
    first = (np.arange(len(case.periods)) == 0)[:, None]
    capacity = of_units("capacity")
    min_load = least_load(of_units("min_load"), of_units("min_output"), capacity)
    jump = (min_load - of_units("ramp") * case.period_hours).clip(min=0)
    changes = np.nan_to_num(np.diff(was_on, axis=0))
    return {
        "start_cost": of_units("start_cost"),
        "min_load": min_load,
        "load_range": capacity - min_load,
        "most_above": (capacity - min_load).clip(min=0),
        "has_past": 1.0 - (first & np.isnan(was_on[-1])),
        "initially_on": first * np.nan_to_num(was_on[-1]),
        "started_earlier": _still_binding(changes.clip(min=0), case, "min_up"),
        "stopped_earlier": _still_binding(-changes.clip(max=0), case, "min_down"),
        "start_jump": jump,
        "stop_jump": np.vstack([jump[:1], jump[:-1]]),
    }


def least_load(min_load: np.ndarray, min_output: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """An outage that leaves less than `min_load` stops a unit, unless that unit must run."""
    return np.where(min_output > 0, np.minimum(min_load, capacity), min_load)


def _still_binding(switches: np.ndarray, case: Case, field: str) -> np.ndarray:
    """For each period, the past starts or stops whose minimum time has not yet run out."""
    binding, lasting = np.zeros((len(case.periods), switches.shape[1])), min_periods(case, field)
    for age, switched in enumerate(switches[::-1], start=1):
        binding += switched * (np.arange(len(binding))[:, None] + age < lasting)
    return binding
