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
    """Bids supply functions like `OneStep`, but infers its rivals' bids from public data.

    It forecasts the price P and the load D. It supposes that every offer starts at its own linear
    cost b, so that its rivals add `(D - its own sales at P) / (P - b)` MW per unit of price. With
    that and the demand line's slope, it takes the one-step rule's step, at its `speed`. The
    inference is exact if rivals share b, have no wind and are not at a limit. If P is at most b, it
    keeps its bid.

    The forecasts are by recursive least squares, as in the paper of Naeimi, Nasiri, Hamid and
    Ghasemi. Unlike the textbook method, it pulls its weights towards "the same as last time" by a
    penalty that never fades, so it stays stable when a series stands still for years. On real data
    it is no better than repeating the last day of the same type, and worse than the forecaster that
    `next_bid` uses.

    The paper's β is the inverse of gridbid's slope, and the paper takes its step in β. The bids
    settle at the same place.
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
