"""The answer to the price-maker's problem on a case."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...clearing.network.result import NetworkResult
from ...clearing.pool import Competition
from ...solvers.status import Status
from ..planning.certificate import Certificate
from .search import TIES


@dataclass(frozen=True)
class StrategicOffer:
    """A firm's bids, and what the real clearing makes of them."""

    competition: Competition
    bids: pd.DataFrame = field(repr=False)
    """A row for each period and a column for each unit: MW, or the slopes of supply functions."""
    profit: float
    truthful_profit: float
    """What it would earn by offering its true costs."""
    status: Status
    certificate: Certificate | None
    """The bound and the gap to it, if SCIP ran."""
    cleared: NetworkResult = field(repr=False)
    binding: pd.DataFrame = field(repr=False)
    """Each of the firm's own limits that binds, and the profit gained per unit added to it."""

    ties = TIES

    @property
    def summary(self) -> dict[str, Any]:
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
