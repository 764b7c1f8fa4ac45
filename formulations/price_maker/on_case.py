"""The price-maker on a `Case`: one clearing, with everyone else's offers known."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import PlainValidator, model_validator

from ...clearing.pool import Competition
from ...data.errors import InputError, require_known, require_unique
from ...data.frozen import Frozen, as_name
from ...data.grid import Case
from ..planning.plan import Binding
from .case_problem import CaseProblem, Extension
from .offer import StrategicOffer
from .search import Search

_ROUNDING = 1e-6  # MW, by which a cleared output may miss its limit


def _as_names(given: Any) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    if not (names := tuple(map(as_name, given if several else [given]))):
        raise InputError("name at least one offer")
    return names


class PriceMaker(Frozen):
    """Maximise the profit of some of a case's offers, foreseeing how the market will clear.

    Their offers in the case are their true costs and limits. In "cournot" competition the firm
    bids quantities, which are taken at any price. In "supply-function" competition it bids the
    slope in price = linear_cost + slope * output.
    """

    case: Case
    producer: Annotated[str | Sequence[str], PlainValidator(_as_names)]
    """The name of the firm's offer, or of each of them."""
    competition: Competition = "cournot"
    constraints: tuple[Extension, ...] = ()
    """Functions of (model, case) that add to the model."""

    def solve(
        self, solver: str = "auto", *, model: Any = None, time_limit: float | None = None
    ) -> StrategicOffer:
        """A local optimum with "ipopt". With "scip", also a bound on what any bid could earn.

        "auto" is "ipopt" on a large case; on a small one, SCIP follows for up to 10 seconds.
        `model` is one that `model()` gave, with any changes made to it since. After `time_limit`
        seconds, which for "scip" is 60 by default, the best bids so far are returned.
        """
        problem = self._problem
        best, certificate = Search(solver, time_limit).best(problem, model)
        return StrategicOffer(
            competition=self.competition,
            bids=pd.DataFrame(best.outcome.bids[0].T, self.case.periods, problem.names),
            profit=best.outcome.total,
            truthful_profit=float(problem.profit_in(problem.truthful).sum()),
            status=best.status,
            certificate=certificate,
            cleared=best.outcome.cleared,
            binding=pd.DataFrame(list(best.binding), columns=Binding._fields),
        )

    def profit(self, bids: Any) -> pd.Series:
        """Each period's profit from bids shaped (period, unit), by the real clearing.

        Quantities must lie within the units' limits of output, and are not held to their ramps.
        """
        table = self._table(bids)
        self._require_allowed(table)
        profit = self._problem.outcome(table.T[None]).profit
        return pd.Series(profit, self.case.periods, name="profit")

    def model(self) -> Any:
        """The problem as a Pyomo model, started at the outcome of the true costs."""
        return self._problem.model()

    @cached_property
    def _problem(self) -> CaseProblem:
        return CaseProblem(self.case, list(self.producer), self.competition, self.constraints)

    def _table(self, bids: Any) -> np.ndarray:
        names = self._problem.names
        shape = len(self.case.periods), len(names)
        try:
            table = np.asarray(bids[names] if isinstance(bids, pd.DataFrame) else bids, float)
            whole = table.ndim == 1 and 1 in shape and table.size == max(shape)
            return table.reshape(shape) if whole else np.broadcast_to(table, shape)
        except (KeyError, TypeError, ValueError):
            cause = (
                f"must be numbers shaped {shape}: a row for each period, and the columns {names}"
            )
            raise InputError(cause, "bids") from None

    def _require_allowed(self, bids: np.ndarray) -> None:
        low, high = np.zeros(bids.shape), np.full(bids.shape, np.inf)
        if self.competition == "cournot":
            low, high = (self._problem.numbers(limit).T for limit in ("min_output", "capacity"))
        allowed = np.isfinite(bids) & (low - _ROUNDING <= bids) & (bids <= high + _ROUNDING)
        for t, n in np.argwhere(~allowed):
            raise InputError(
                f"{self.producer[n]} may bid from {low[t, n]:g} to {high[t, n]:g} in period "
                f"{self.case.periods[t]}, not {bids[t, n]:g}",
                "bids",
            )

    @model_validator(mode="after")
    def _owns_offers(self) -> Self:
        offers = [offer.name for offer in self.case.offers]
        for name in self.producer:
            require_known(name, offers, "offer", "producer")
        require_unique(self.producer, "producer")
        if self.competition != "cournot" and (self._problem.numbers("min_output") < 0).any():
            raise InputError("supply functions are for offers that only sell", "min_output")
        return self
