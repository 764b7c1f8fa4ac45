"""What a firm should have bid against its rivals' actual curves, and how near it came."""

from .contract import infer_contract
from .problem import SupplyCurveProblem, SupplyCurveResult
from .residual import ResidualDemand

__all__ = ["ResidualDemand", "SupplyCurveProblem", "SupplyCurveResult", "infer_contract"]
