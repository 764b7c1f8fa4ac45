"""A firm's attitude to uncertain profit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..errors import InputError
from ..frozen import Frozen, NonNegative, Positive


class Risk(Frozen):
    """What to maximise, of the profit summed over the horizon and the day's periods.

    - "expected": its mean.
    - "mean-variance": mean - aversion * variance, so `aversion` is per unit of money.
    - "cvar": (1 - aversion) * mean + aversion * the mean of the worst `tail` of the scenarios.
    """

    objective: Literal["expected", "mean-variance", "cvar"] = "expected"
    aversion: NonNegative = 0.0
    tail: Annotated[Positive, Field(le=1)] = 0.1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.objective == "cvar" and self.aversion > 1:
            raise InputError(f"is a weight from 0 to 1 for cvar, not {self.aversion:g}", "aversion")
        if self.objective == "expected" and self.aversion:
            raise InputError('needs objective = "mean-variance" or "cvar"', "aversion")
        return self
