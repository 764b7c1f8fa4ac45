"""Whether the prices that a scenario's rivals bring about are like the observed ones."""

import warnings

import numpy as np

from ...data.markets.observed_price import ObservedPrice, PriceErrors
from ..scenarios.scenario import Scenario

_FAR = 0.25  # of the mean observed price, in absolute value


def checked_against_observed(
    scenario: Scenario, price: np.ndarray, periods: np.ndarray
) -> PriceErrors | None:
    """The errors of a simulated price in these periods, with a warning if they are large."""
    observed = ObservedPrice.of(scenario.market, scenario.history and scenario.history.price)
    if observed is None or (errors := observed.errors(price, periods)) is None:
        return None
    if errors["mae"] > _FAR * np.nanmean(np.abs(observed.values[periods])):
        warnings.warn(
            f"the simulated prices are far from the observed ones: their mean is "
            f"{errors['mean'] + errors['bias']:,.2f} against {errors['mean']:,.2f}, and their mean "
            f"absolute error {errors['mae']:,.2f}; revisit the rivals' costs and the demand line "
            "before you rely on this result",
            stacklevel=3,
        )
    return errors
