"""What a firm should have bid against its rivals' actual curves, and how near it came."""

from ..data.bid_curves.contract import infer_contract
from ..data.bid_curves.residual import ResidualDemand
from .problems.supply_curve import SupplyCurveProblem, SupplyCurveResult

__all__ = ["ResidualDemand", "SupplyCurveProblem", "SupplyCurveResult", "infer_contract"]
