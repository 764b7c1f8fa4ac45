"""Adaptive supply-function bidding, after Naeimi, Nasiri, Hamid and Ghasemi."""

from dataclasses import replace
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ...data.frozen import Positive
from ...formulations.models.rules import Residual, output_on_line
from ..strategy import Strategy, View
from .memory import remembered
from .regression import FORGETTING, LAGS, Forecaster


class Adaptive(Strategy):
    """Takes the one-step rule's step, on a residual demand inferred from public data alone.

    It forecasts price P and load D. Supposing that every offer starts at its own linear cost b,
    its rivals add (D - its own sales at P) / (P - b) MW per unit of price.
    """

    lags: Annotated[int, Field(strict=True, ge=1, le=30)] = LAGS
    """The number of past rounds from which price and load are forecast."""
    forgetting: Annotated[Positive, Field(le=1)] = FORGETTING
    """The weight of a round in the forecasts' fit, relative to the next round."""

    competitions: ClassVar[tuple[str, ...]] = ("supply-function",)

    def bid(self, view: View) -> np.ndarray:
        last, fresh = view.last, partial(Forecaster, lags=self.lags, forgetting=self.forgetting)
        price = remembered(view, "price", fresh).forecast(last.price, view.chains)
        load = remembered(view, "load", fresh).forecast(last.load, view.chains)
        residual = _inferred_residual(view, price, load)
        output = output_on_line(view.producer, last.bid, residual)
        stepped = self.rule.next_slope(replace(view._position, residual=residual, output=output))
        # A price below the start of the offers says nothing of their slopes.
        return np.where(price > view.producer.linear_cost, stepped, last.bid)


def _inferred_residual(view: View, price: np.ndarray, load: np.ndarray) -> Residual:
    producer = view.producer
    margin = np.maximum(price - producer.linear_cost, 1e-9)
    sales = view.wind + np.clip(margin / view.last.bid, producer.min_output, producer.max_output)
    rivals = np.maximum(load - sales, 0.0) / margin
    slope = 1 / (1 / view.slope + rivals)
    return Residual(price + slope * (sales - view.wind), slope, view.wind)
