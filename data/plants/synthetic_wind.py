"""Seeded, synthetic wind with forecasts, for studies that have no measurements."""

import unicodedata
import zlib
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ..errors import InputError
from ..frozen import Frozen, Number, Positive

Share = Annotated[Number, Field(ge=0, le=1)]
_ERROR_HOURS = 8.0  # how long a forecast's error persists


class SyntheticWind(Frozen):
    """Made-up wind with forecasts, for studies that have no measurements.

    The wind is `capacity * Phi(level + weather)`. Phi is the normal distribution function, the
    weather is a standard normal AR(1) process, and the level is chosen to give the stated `mean` in
    MW. A forecast is the expected wind given a noisy view of the weather, so it is unbiased.
    Producers with the same `seed` share part of their weather.
    """

    mean: Positive
    capacity: Positive | None = None
    """By default, three times the mean."""
    correlation: Share = 0.7
    """Between two producers' weather, and between their forecasts' errors."""
    persistence: Positive = 24.0
    """The hours over which the weather's autocorrelation falls to 1/e."""
    forecast_skill: tuple[Share, ...] = (0.95, 0.88)
    """The correlation of the weather with its forecast 1, 2, ... days ahead. Empty: foresight."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    """If it is left out, a scenario gives the wind its own `seed`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.capacity is not None and self.capacity <= self.mean:
            raise InputError(f"must be above the mean, {self.mean:g}", "capacity")
        return self

    def following(self, seed: int) -> Self:
        """With a scenario's seed, unless it has its own. Another scenario can seed it again."""
        if "seed" in self.model_fields_set or seed == self.seed:
            return self
        return self.model_construct(set(self.model_fields_set), **dict(self) | {"seed": seed})

    def generate(
        self, name: str, periods: int, hours: float = 1.0, *, long_run: bool = False
    ) -> np.ndarray:
        """MW for the producer `name`: a row of actual wind, then one for each lead time.

        With `long_run`, `mean` is the expected wind, Phi(level / sqrt(2)), not that of this draw.
        """
        from scipy.optimize import brentq
        from scipy.special import ndtr, ndtri

        stream_of_name = zlib.crc32(unicodedata.normalize("NFC", name).encode())

        def noise(stream: int, persistence: float) -> np.ndarray:
            shared, own = (
                autoregressive(np.random.default_rng(seed), (periods,), hours / persistence)
                for seed in ([self.seed, stream], [self.seed, stream, 1, stream_of_name])
            )
            return blend(shared, own, self.correlation)

        capacity, weather = self.capacity or 3 * self.mean, noise(0, self.persistence)
        if long_run:
            level = np.sqrt(2) * ndtri(self.mean / capacity)
        else:
            level = brentq(lambda x: capacity * ndtr(x + weather).mean() - self.mean, -40, 40)
        rows = [ndtr(level + weather)]
        for lead, skill in enumerate(self.forecast_skill, start=1):
            seen = blend(weather, noise(lead, _ERROR_HOURS), skill**2)
            rows.append(ndtr((level + skill * seen) / np.sqrt(2 - skill**2)))
        return capacity * np.array(rows)


def autoregressive(random: np.random.Generator, shape: tuple[int, ...], decay: float) -> np.ndarray:
    """Standard normal noise whose correlation falls by exp(-decay) a step along the last axis."""
    kept, noise = np.exp(-decay), random.standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - kept**2)
    reach = 1
    while reach < shape[-1]:  # the recursion, unrolled by doubling
        noise[..., reach:] += kept**reach * noise[..., :-reach]
        reach *= 2
    return noise


def blend(shared: np.ndarray, own: np.ndarray, share: float) -> np.ndarray:
    """Standard normal noise that owes `share` of its variance to `shared`."""
    return np.sqrt(share) * shared + np.sqrt(1 - share) * own
