"""What a plant can do over a day: output limits, ramps and its energy budget."""

from collections.abc import Callable

import numpy as np

from ..data.algebra import Values, clip, maximum, minimum
from ..data.plants.producer import Producer
from ..solvers.status import SolveError


def ramp_window(
    low: Values, high: Values, previous: Values, reach: Values
) -> tuple[Values, Values]:
    """The least and most output within its limits, and within `reach` of the `previous` one."""
    return maximum(previous - reach, low), minimum(previous + reach, high)


def window(producer: Producer, previous: Values | None, hours: float) -> tuple[Values, Values]:
    """The least and most thermal output in the period after one at `previous`, if that is known."""
    if producer.ramp is None or previous is None:
        return producer.min_output, producer.max_output
    return ramp_window(producer.min_output, producer.max_output, previous, producer.ramp * hours)


def operate(
    producer: Producer, target: np.ndarray, hours: float, before: float | None
) -> tuple[np.ndarray, float]:
    """The thermal output that follows `target` as far as the plant allows.

    `before` is the output before midnight. To keep within an energy budget, the whole day's
    target is lowered by one amount, which is returned too.
    """

    def follow(cut: float) -> np.ndarray:
        if producer.ramp is None:
            return clip(target - cut, producer.min_output, producer.max_output)
        path, reach = [before], producer.ramp * hours
        periods = np.broadcast_arrays(target - cut, producer.min_output, producer.max_output)
        for wanted, low, high in np.transpose(periods).tolist():
            if (previous := path[-1]) is not None:
                wanted = min(max(wanted, previous - reach), previous + reach)
            path.append(min(max(wanted, low), high))  # an outage does not wait for the ramp
        return np.array(path[1:])

    cut = 0.0
    if producer.energy_budget is not None:
        cut = restraint(producer, lambda cut: hours * follow(cut).sum(), max(target.max(), 0.0))
    return follow(cut), cut


def restraint(producer: Producer, energy: Callable[[float], float], most: float) -> float:
    """The least restraint, from zero to `most`, at which `energy` fits the producer's budget."""
    budget = producer.energy_budget or 0.0
    if energy(0.0) <= budget * (1 + 1e-10):
        return 0.0
    least = energy(most)
    if least > budget * (1 + 1e-9):
        raise SolveError(
            f"infeasible: {producer.name} cannot produce less than {least:,.1f} MWh, "
            f"which is above its energy_budget of {budget:,.1f}",
            "infeasible",
        )
    from scipy.optimize import brentq

    return most if least > budget else brentq(lambda r: energy(r) - budget, 0.0, most, xtol=1e-13)
