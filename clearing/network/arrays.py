"""A case's numbers as arrays of periods by elements, ready to be a model's parameters."""

from functools import partial
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from ...data.grid import Case, Load
from ...data.grid.fields import by_period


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


def case_arrays(case: Case) -> dict[str, np.ndarray]:
    """Infinity stands for a limit that is absent."""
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
    fixed_load = loads("fixed")
    return {
        "linear_cost": offers("linear_cost") + first_step,
        "quadratic_cost": offers("quadratic_cost"),
        "min_output": offers("min_output"),
        "max_output": offers("capacity"),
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
        "storage_power": stores("power"),
        "max_energy": stores("energy"),
        "min_energy": first[::-1] * stores("energy_to_keep"),
        "initial_energy": first * stores("initial_energy"),
        "stored_per_charge": stores("charge_efficiency") * case.period_hours,
        "drawn_per_discharge": case.period_hours / stores("discharge_efficiency"),
        "min_transfer": min_flow,
        "max_transfer": max_flow,
    }
