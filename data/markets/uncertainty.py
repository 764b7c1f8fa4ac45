"""Scenarios around a forecast, and a producer's attitude to them."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ..frozen import Frozen, NonNegative, Positive
from ..periods.outlook import Outlook
from ..plants.synthetic_wind import Share, autoregressive, blend


class Uncertainty(Frozen):
    """Synthetic, normal errors in wind and in the demand intercept, relative to their forecasts.

    Errors accumulate from round to round. They come in mirrored pairs and stop at 100%, so the
    scenarios' mean is the forecast.
    """

    scenarios: Annotated[int, Field(strict=True, ge=1, le=5000)] = 30
    wind_error: NonNegative = 0.2
    demand_error: NonNegative = 0.02
    """Both are standard deviations in the first round."""
    correlation: Share = 0.7
    """Between two producers' wind errors."""
    persistence: Positive = 8.0
    """The hours over which an error's autocorrelation falls to 1/e."""

    def sample(self, outlook: Outlook, seed: int | np.random.Generator = 0) -> list[Outlook]:
        steps, producers, periods = outlook.stacked("wind").shape
        shape = (self.scenarios // 2, steps, producers + 2, periods)
        decay = outlook.rounds[0].hours / self.persistence
        noise = autoregressive(np.random.default_rng(seed), shape, decay).cumsum(axis=1)
        noise = np.concatenate([noise, -noise, np.zeros((self.scenarios % 2, *shape[1:]))])
        weather = blend(noise[:, :, 1:2], noise[:, :, 2:], self.correlation)
        demand = 1 + np.clip(self.demand_error * noise[:, :, 0], -1, 1)
        wind = 1 + np.clip(self.wind_error * weather, -1, 1)
        return [
            replace(
                outlook,
                rounds=tuple(
                    replace(now, intercept=now.intercept * demand[n, s], wind=now.wind * wind[n, s])
                    for s, now in enumerate(outlook.rounds)
                ),
            )
            for n in range(self.scenarios)
        ]
