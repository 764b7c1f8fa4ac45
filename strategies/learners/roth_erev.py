"""Roth-Erev reinforcement learning, in the variant of the AMES test bed."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ...data.errors import InputError
from ...data.frozen import NonNegative, Number, Positive
from ..strategy import Strategy, View
from .memory import remembered

# With the default settings, a learner stays with an offer that earns a quarter of the others'
# propensity. To search at all, it has to aspire to this many times its earnings in the warm-up.
_DISCONTENT = 5


@dataclass
class _Experience:
    propensities: np.ndarray
    """As shares of `aspiration`."""
    aspiration: float
    offer: int = 0
    chains: np.ndarray | None = None
    """Those in which it was placed."""


class RothErev(Strategy):
    """Draws one supply offer for the whole day, and comes to prefer the offers that have paid.

    Each offer has a score p, called its propensity, and is drawn with a chance in proportion to
    `exp(p / temperature)`. After the day, with r for `recency` and e for `experimentation`,

        p = (1 - r) * p + (1 - e) * earnings        for the offer that was placed
        p = (1 - r) * p + e * p / (offers - 1)      for the others

    Earnings are the mean profit per hour before fixed costs. Each type of day is learnt apart, and
    the demand line is not used.

    It settles for an offer that is good enough, which need not be the best. By default the
    propensities of untried offers fall by 3% a day, and it stays with the first offer that earns a
    quarter of theirs. A producer that earns far less than its `aspiration` searches for 100 days or
    more. Lower `aspiration` to shorten that.
    """

    offers: Annotated[int, Field(strict=True, ge=2, le=10_000)] = 100
    """The number of slopes, evenly spaced from quadratic_cost to `steepest` times that."""
    steepest: Annotated[Number, Field(gt=1)] = 10.0
    """The steepest offer's slope, as a multiple of `quadratic_cost`."""
    recency: Annotated[NonNegative, Field(le=1)] = 0.04
    """The share of each propensity that is forgotten in a day."""
    experimentation: Annotated[NonNegative, Field(lt=1)] = 0.96
    """At most `recency * (offers - 1)`, or propensities would grow without limit."""
    aspiration: Positive | None = None
    """Every offer's first propensity, in money per hour. By default it is what its capacity would
    earn at the steepest offer, and at least five times the warm-up's earnings."""
    temperature: Positive = 1e-4
    """As a share of `aspiration`. Earnings that are not well above it leave choice to chance."""

    competitions: ClassVar[tuple[str, ...]] = ("supply-function",)

    def bid(self, view: View) -> float:
        # The chain of noon stands for the type of day: no change of clocks skips it.
        key = f"chain {view.chains[view.times.hour == 12][0]}"
        learnt = remembered(view, key, lambda: self._inexperienced(view))
        if learnt.chains is not None:
            # After a 23-hour day, one hour's last round is older, and had another offer.
            placed = np.isin(view.chains, learnt.chains)
            earnings = _earnings(view, view.last.profit[placed]) / learnt.aspiration
            learnt.propensities = self._reinforced(learnt.propensities, learnt.offer, earnings)
        # The largest of p / T plus Gumbel noise has the chances exp(p / T), and cannot overflow.
        noise = self.temperature * view.random.gumbel(size=self.offers)
        learnt.offer, learnt.chains = int(np.argmax(learnt.propensities + noise)), view.chains
        return self._slope(view, learnt.offer)

    def _slope(self, view: View, offer: int) -> float:
        return view.producer.quadratic_cost * (1 + (self.steepest - 1) * offer / (self.offers - 1))

    def _reinforced(self, propensities: np.ndarray, offer: int, earnings: float) -> np.ndarray:
        response = self.experimentation * propensities / (self.offers - 1)
        response[offer] = (1 - self.experimentation) * earnings
        return (1 - self.recency) * propensities + response

    def _inexperienced(self, view: View) -> _Experience:
        return _Experience(np.ones(self.offers), self.aspiration or self._best_hope(view))

    def _best_hope(self, view: View) -> float:
        """What its capacity would earn at its steepest offer.

        A plant that could serve the whole load goes by its output in the warm-up instead.
        """
        producer, last = view.producer, view.last
        output = np.where(producer.max_output < last.load, producer.max_output, last.thermal)
        asked = producer.linear_cost + self._slope(view, self.offers - 1) * output
        hope = float(np.mean(asked * output - producer.variable_cost(output)))
        return max(hope, _DISCONTENT * _earnings(view, last.profit), 1e-6)

    @model_validator(mode="after")
    def _propensities_stay_finite(self) -> Self:
        if self.experimentation > (most := self.recency * (self.offers - 1)):
            cause = (
                f"must be at most recency * (offers - 1) = {most:g}, not {self.experimentation:g}, "
                "or untried offers' propensities grow without limit"
            )
            raise InputError(cause, "experimentation")
        return self


def _earnings(view: View, profits: np.ndarray) -> float:
    return float(profits.mean()) / view.hours + view.producer.fixed_cost
