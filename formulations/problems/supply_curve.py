"""A firm's best reply to its rivals' bids, with hindsight."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import PlainValidator

from ...clearing.residual_market import Outcomes, Points
from ...data.bid_curves.cost import Cost, as_cost
from ...data.bid_curves.points import BidPoints, as_points
from ...data.bid_curves.residual import ResidualDemand
from ...data.display.brief import Brief, Briefed
from ...data.errors import InputError, located
from ...data.frozen import Frozen, Number
from ...data.plants.producer import Producer
from ...solvers.printed import PrintsItsModel
from ...solvers.pyomo_types import Model
from ..models.supply_curve import supply_curve_model
from ..planning.supply_curve import best_rising_curve, local_maxima

MAX_SHIFTS = 500


@dataclass(frozen=True, eq=False, repr=False)
class SupplyCurveResult(Briefed):
    """`table` has a row for each shift of demand, with its `weight`, and groups of columns:

    - `price`, `quantity`, `profit`: on the best rising curve.
    - `ideal_...`: at this shift's own optimum, whether or not a rising curve can reach it.
    - `passive_...`: when the firm produces its contracted quantity at any price.
    - `bid_...`: on the actual bid, if one was given.
    """

    table: pd.DataFrame

    @property
    def curve(self) -> BidPoints:
        """The best rising curve, as a bid."""
        rows = self.table if len(self.table) > 1 else self.table.iloc[[0, 0]]
        return BidPoints(price=rows["price"], quantity=rows["quantity"])

    @property
    def summary(self) -> dict[str, float | None]:
        """Mean profits per hour and, with a bid, `share` = (bid - passive) / (best - passive).

        The share is None where there was nothing to gain.
        """
        profits = self.table.filter(like="profit")
        means = (self.table["weight"] @ profits).to_dict()
        if "bid_profit" in means:
            passive = means["passive_profit"]
            attainable = means["profit"] - passive
            worthwhile = attainable > 1e-9 * max(abs(passive), 1)
            means["share"] = (means["bid_profit"] - passive) / attainable if worthwhile else None
        return means

    def _brief(self) -> Brief:
        return Brief(
            "The best rising curve", self.summary, self.table[["price", "quantity", "profit"]]
        )


class SupplyCurveProblem(PrintsItsModel, Frozen):
    """Maximise  price * (quantity - contract) - variable cost  along a residual demand.

    Profit is per hour. It leaves out fixed costs and the contract's revenue, which no bid changes.
    """

    residual: ResidualDemand
    cost: Annotated[Producer | BidPoints, PlainValidator(as_cost)]
    """A producer, or points of marginal cost, whose ends are then the limits of output."""
    contract: Number = 0.0
    """MW sold forward."""

    def optima(self, *, shift: float = 0.0) -> pd.DataFrame:
        """Each local maximum's `quantity`, `price` and `profit`, with `shift` MW more demand.

        `best` marks the global ones, of which there can be several.
        """
        if (given := _finite(shift, "shift")).size > 1:
            raise InputError("should be one number; solve takes several", "shift")
        shift = given.item()
        optima = local_maxima(self._outcomes, shift)
        self._require_limits(optima["price"][optima["best"]], shift)
        return optima

    def solve(
        self,
        *,
        shifts: ArrayLike = 0.0,
        weights: ArrayLike | None = None,
        bid: BidPoints | pd.DataFrame | None = None,
    ) -> SupplyCurveResult:
        """The rising curve that earns most on average when demand moves by each of `shifts`.

        `weights` are their relative likelihoods. An actual `bid` is cleared beside it.
        """
        levels, chances = _distribution(shifts, weights)
        outcomes, groups = self._outcomes, {}
        if bid is not None:
            with located("bid"):
                bid = as_points(bid)
                outcomes.cost.require_deliverable(bid)
            groups["bid_"] = outcomes.cleared(bid, levels)
        tables = [self.optima(shift=shift) for shift in levels]
        best = pd.DataFrame([table.loc[table["profit"].idxmax()] for table in tables])
        ideal = Points(best["price"].to_numpy(float), best["quantity"].to_numpy(float))
        curve = best_rising_curve(outcomes, levels, chances, ideal)
        groups = {"": curve, "ideal_": ideal, "passive_": outcomes.passive(levels), **groups}
        columns = {
            prefix + name: values
            for prefix, points in groups.items()
            for name, values in (points._asdict() | {"profit": outcomes.profit(points)}).items()
        }
        index = pd.Index(levels, name="shift")
        return SupplyCurveResult(pd.DataFrame({"weight": chances, **columns}, index))

    def model(self, *, shifts: ArrayLike = 0.0, weights: ArrayLike | None = None) -> Model:
        """The problem of `solve` as a Pyomo model, started at its answer."""
        table = self.solve(shifts=shifts, weights=weights).table
        m = supply_curve_model(self._outcomes, table.index.to_numpy(), table["weight"].to_numpy())
        unmet = self.residual.quantity(table["price"]) + table.index - table["quantity"]
        start = table.assign(short=unmet.clip(0), surplus=(-unmet).clip(0))
        for name in "price", "quantity", "short", "surplus":
            m.component(name).set_values(dict(enumerate(start[name])), skip_validation=True)
        return m

    @cached_property
    def _outcomes(self) -> Outcomes:
        return Outcomes(self.residual, Cost.of(self.cost), self.contract)

    def _require_limits(self, prices: pd.Series, shift: float) -> None:
        residual, (low, high) = self.residual, self.residual.price_range
        capped = residual.max_price is not None or isinstance(residual.demand, BidPoints)
        at_low, at_high = residual.quantity([low, high]) + shift
        when = f" with demand shifted by {shift:g} MW" if shift else ""
        if not capped and np.isclose(prices, high).all():
            raise InputError(
                f"the firm is pivotal{when}: rivals leave it {at_high:g} MW even at a price "
                f"of {high:g}, so nothing bounds the price; set max_price"
            )
        if residual.min_price is None and np.isclose(prices, low).all():
            raise InputError(
                f"the firm is left only {at_low:g} MW{when} even at a price of {low:g}, short of "
                "its contract or its minimum output, so nothing bounds the price; set min_price"
            )


def _finite(values: ArrayLike, field: str) -> np.ndarray:
    try:
        numbers = np.asarray(values, float).ravel()
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not (numbers.size and np.isfinite(numbers).all()):
        raise InputError("should be finite numbers, and at least one", field)
    return numbers


def _distribution(shifts: ArrayLike, weights: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
    """The distinct shifts in rising order, and their probabilities."""
    levels, which = np.unique(_finite(shifts, "shifts"), return_inverse=True)
    if len(levels) > MAX_SHIFTS:
        cause = f"has {len(levels):,} distinct values, but the limit is {MAX_SHIFTS}; round them"
        raise InputError(cause, "shifts")
    given = np.ones(len(which)) if weights is None else _finite(weights, "weights")
    if len(given) != len(which) or (given <= 0).any():
        raise InputError(f"should be {len(which)} positive numbers, one for each shift", "weights")
    return levels, np.bincount(which, given) / given.sum()
