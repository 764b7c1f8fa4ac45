"""Price impacts that come true: each firm's is the slope of the demand that its rivals leave it.

1 / impact = 1 / demand slope + the MW that its rivals add per unit of price
"""

from collections.abc import Callable

import numpy as np

from ....clearing.oligopoly.pool import StrategicPool
from ....data.periods.firms import by_firm
from ....data.periods.outlook import Conditions
from ....solvers.derivative_free.fixed_point import Error, fixed_points
from ...models.affine_equilibrium import affine_impacts

Responses = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the players' impacts to the MW per unit of price that each adds, and all others do."""

TRACE = 1e-10  # of the demand slope: stands in for a flat cost, so that responses are finite
_BATCH = 500_000  # players times producers times periods, in one round of finite differences


def rising_costs(now: Conditions) -> np.ndarray:
    return np.maximum(now.column("quadratic_cost"), TRACE * now.slope / now.shares)


def true_impacts(
    pool: StrategicPool, responses: Callable[[np.ndarray], Responses]
) -> tuple[np.ndarray, np.ndarray]:
    """The impacts, and the periods in which they are only the nearest to true that were found.

    `responses` takes some periods. The search starts from the impacts without limits, which are
    the least, and lets them rise.
    """
    now = pool.now
    costs = 1 / by_firm(now, 1 / rising_costs(now), pool.players)
    logs, rivals = np.log(affine_impacts(costs, 1 / now.slope)), 1 - np.eye(len(costs))

    def error_in(periods: np.ndarray) -> Error:
        """From the logarithms of believed impacts to those of the true ones over them."""
        respond = responses(periods)

        def error(believed: np.ndarray) -> np.ndarray:
            added, others = respond(np.exp(believed))
            return -np.log(others + rivals @ added) - believed

        return error

    logs, unsettled = fixed_points(error_in, logs, _BATCH // (len(costs) * len(now.producers)))
    return np.exp(logs), unsettled
