"""How far a simulated price is from the one that was observed."""

import warnings
from dataclasses import dataclass
from typing import Self, TypedDict

import numpy as np

from ..reading import where_known
from ..series import Series, as_series
from .market import Market

WAS_INPUT = "The observed price was also an input, so a small error is no evidence for the model."


class PriceErrors(TypedDict):
    """Over the periods that have an observed price. Errors are simulated less observed."""

    mean: float
    """Of the observed price."""
    mae: float
    rmse: float
    bias: float
    correlation: float | None
    """None if either price never changes."""
    periods: int
    price_was_input: bool
    """If so, a small error is no evidence for the model."""


@dataclass(frozen=True)
class ObservedPrice:
    values: np.ndarray
    """For each of the market's periods, with NaN in gaps."""
    was_input: bool

    @classmethod
    def of(cls, market: Market, price: Series | None = None) -> Self | None:
        """`price` is a history's. Without it, a price series that places the demand line counts."""
        inputs = [
            f"{field}.price"
            for field, demand in market.demands.items()
            if not isinstance(demand.price, float | None)
        ]
        if price is not None:
            series = market.timeline.read(as_series(price), field := "history.price")
        elif len(inputs) == 1:
            series = market.timeline.series[field := inputs[0]]
        else:
            return None
        calendar = market.timeline.calendar
        fitted = market.fit and market.fit.saw(calendar.days[0].date, calendar.days[-1].date)
        values = where_known(series, calendar.times, field)
        if np.isnan(values).all():
            days = f"{calendar.days[0].date} to {calendar.days[-1].date}"
            warnings.warn(f"{field} has no value from {days}, so nothing is compared", stacklevel=2)
        return cls(values, bool(inputs or fitted))

    def errors(
        self, price: np.ndarray, periods: np.ndarray | slice = slice(None)
    ) -> PriceErrors | None:
        """Of a simulated price in all the market's periods, or in those at these positions."""
        return price_errors(price, self.values[periods], was_input=self.was_input)


def price_errors(
    price: np.ndarray, observed: np.ndarray, *, was_input: bool = False
) -> PriceErrors | None:
    """Both prices are by period, with NaN in gaps. None if no period has both."""
    if not (known := np.isfinite(price) & np.isfinite(observed)).any():
        return None
    price, observed = price[known], observed[known]
    error = price - observed
    both_vary = min(np.ptp(price), np.ptp(observed)) > 1e-9
    return PriceErrors(
        mean=float(observed.mean()),
        mae=float(abs(error).mean()),
        rmse=float(np.sqrt((error**2).mean())),
        bias=float(error.mean()),
        correlation=float(np.corrcoef(price, observed)[0, 1]) if both_vary else None,
        periods=len(error),
        price_was_input=was_input,
    )


def in_words(errors: PriceErrors) -> str:
    """A sentence or two, for the terminal and for reports."""
    correlation = errors["correlation"]
    text = (
        f"Against the observed price (mean {errors['mean']:,.2f} in {errors['periods']:,} periods),"
        f" the mean absolute error is {errors['mae']:,.2f}, the RMSE {errors['rmse']:,.2f}"
        f" and the bias {errors['bias']:+,.2f}."
    )
    if correlation is not None:
        text += f" The correlation is {correlation:.2f}."
    return f"{text} {WAS_INPUT}" if errors["price_was_input"] else text
