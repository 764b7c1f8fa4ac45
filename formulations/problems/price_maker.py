"""The price-maker on a `Case`: one clearing, with everyone else's offers known."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import PlainValidator, model_validator

from ...clearing.network.result import NetworkResult
from ...clearing.pool import Competition
from ...data.display.brief import Brief, Briefed, picked
from ...data.display.summary import Summary
from ...data.errors import InputError, require_known, require_unique
from ...data.frozen import Frozen, as_name
from ...data.grid import Case, Offer
from ...data.grid.fields import by_period
from ...solvers.certificate import Certificate
from ...solvers.printed import PrintsItsModel
from ...solvers.pyomo_types import Model
from ...solvers.status import Status
from ..planning.plan import Binding
from ..planning.planner import Solver
from ..planning.price_maker.on_case import CaseBidder, CaseBlock
from ..planning.price_maker.search import TIES, Search

_ROUNDING = 1e-6  # MW, by which a cleared output may miss its limit


@dataclass(frozen=True, repr=False)
class StrategicOffer(Briefed):
    """A firm's bids, and what the real clearing makes of them."""

    competition: Competition
    bids: pd.DataFrame
    """A row for each period and a column for each unit: MW, or the slopes of supply functions."""
    profit: float
    truthful_profit: float
    """What it would earn by offering its true costs."""
    status: Status
    certificate: Certificate | None
    """The bound and the gap to it, if SCIP ran."""
    cleared: NetworkResult
    binding: pd.DataFrame
    """Each of the firm's own limits that binds, and the profit gained per unit added to it."""
    truthful: NetworkResult | None = None
    """The clearing if it offered its true costs."""

    ties = TIES

    @property
    def summary(self) -> Summary:
        bounded = self.certificate if self.certificate and self.certificate.gap < math.inf else None
        return {
            "competition": self.competition,
            "bids": self.bids.to_dict("list"),
            "profit": self.profit,
            "truthful_profit": self.truthful_profit,
            "optimum": self.status.optimum,
            "bound": bounded and bounded.bound,
            "gap": bounded and bounded.gap,
            "ties": self.ties,
            "cleared": self.cleared.summary,
        }

    def _brief(self) -> Brief:
        figures = picked(self.summary, "profit", "truthful_profit", "optimum", "bound")
        return Brief("A price-maker's bids", figures, self.bids.rename_axis("period"))


def _as_names(given: object) -> tuple[str, ...]:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not (names := tuple(map(as_name, listed))):
        raise InputError("name at least one offer")
    return names


class PriceMaker(PrintsItsModel, Frozen):
    """Maximise the profit of some of a case's offers, foreseeing how the market will clear.

    Their offers in the case are their true costs and limits. In "cournot" competition the firm
    bids quantities, which are taken at any price. In "supply-function" competition it bids the
    slope in price = linear_cost + slope * output.
    """

    case: Case
    producer: Annotated[str | Sequence[str], PlainValidator(_as_names)]
    """The name of the firm's offer or of each of them, or their `owner`."""
    competition: Competition = "cournot"
    constraints: tuple[CaseBlock, ...] = ()
    """Functions of (model, case) that add to the model."""

    def solve(
        self,
        solver: Solver = "auto",
        *,
        model: Model | None = None,
        time_limit: float | None = None,
    ) -> StrategicOffer:
        """The firm's best bids, and what the real clearing makes of them.

        - `solver`: "ipopt" finds a local optimum. "scip" adds a bound on what any bid could earn.
          "auto" is "ipopt" on a large case; on a small one, SCIP follows for up to 10 seconds.
        - `model`: one that `model()` gave, with any changes made to it since.
        - `time_limit`: the seconds after which the best bids so far are returned. By default
          it is 60 for "scip", and there is none for IPOPT.
        """
        best, certificate = Search(solver, time_limit).best(self._bidder, model)
        binding = list(best.binding)
        for n, (name, index, _) in enumerate(binding):
            if name in ("min_output", "max_output") and len(index) == 2:  # name a sole unit too
                binding[n] = binding[n]._replace(index=(0, self._names[0], index[1]))
        return StrategicOffer(
            competition=self.competition,
            bids=pd.DataFrame(best.outcome.bids[0].T, self.case.periods, self._names),
            profit=best.outcome.total,
            truthful_profit=float(self._bidder.auction.profit_in(self._bidder.truthful).sum()),
            status=best.status,
            certificate=certificate,
            cleared=best.outcome.cleared,
            binding=pd.DataFrame(binding, columns=Binding._fields),
            truthful=self._bidder.truthful,
        )

    def profit(self, bids: ArrayLike) -> pd.Series:
        """Each period's profit from bids shaped (period, unit), by the real clearing.

        Quantities must lie within the units' limits of output, and are not held to their ramps.
        """
        table = self._table(bids)
        self._require_allowed(table)
        profit = self._bidder.outcome(table.T[None]).profit
        return pd.Series(profit, self.case.periods, name="profit")

    def model(self) -> Model:
        """The problem as a Pyomo model, started at the outcome of the true costs."""
        return self._bidder.model()

    @cached_property
    def _bidder(self) -> CaseBidder:
        return CaseBidder(self.case, self._units, self.competition, self.constraints)

    @cached_property
    def _units(self) -> list[Offer]:
        known: dict[str, list[Offer]] = {}
        for offer in self.case.offers:
            known.setdefault(offer.firm, []).append(offer)
        known = {offer.name: [offer] for offer in self.case.offers} | known
        for name in self.producer:
            require_known(name, known, "offer", "producer")
        return [unit for name in self.producer for unit in known[name]]

    @property
    def _names(self) -> list[str]:
        return [unit.name for unit in self._units]

    def _table(self, bids: ArrayLike) -> np.ndarray:
        names, shape = self._names, (len(self.case.periods), len(self._units))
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
            low, high = (
                by_period(self._units, end, len(bids)) for end in ("min_output", "capacity")
            )
        allowed = np.isfinite(bids) & (low - _ROUNDING <= bids) & (bids <= high + _ROUNDING)
        for t, n in np.argwhere(~allowed):
            raise InputError(
                f"{self._names[n]} may bid from {low[t, n]:g} to {high[t, n]:g} in period "
                f"{self.case.periods[t]}, not {bids[t, n]:g}",
                "bids",
            )

    @model_validator(mode="after")
    def _can_be_modelled(self) -> Self:
        require_unique(self._names, "producer")
        if self.competition != "cournot" and any(np.min(u.min_output) < 0 for u in self._units):
            raise InputError("supply functions are for offers that only sell", "min_output")
        for offer in self.case.offers:
            if offer.has_commitment or offer.has_own_cost:
                what = "on/off decisions" if offer.has_commitment else "a cost function of its own"
                raise InputError(
                    f"a price-maker's model cannot hold {what}", f"offers.{offer.name}"
                )
        for store in self.case.storage:
            if store.owner in {unit.firm for unit in self._units}:
                cause = "a price-maker bids no store; without an owner, the market runs it"
                raise InputError(cause, f"storage.{store.name}.owner")
        return self
