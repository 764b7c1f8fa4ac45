"""A producer's or a market's problem, as a model."""

from .cournot import CournotProblem
from .cross_check import cross_check
from .plan import Plan
from .rules import Rule
from .stochastic import StochasticProblem
from .supply_function import SupplyFunctionProblem
from .uncertainty import Risk, Uncertainty

__all__ = [
    "CournotProblem",
    "Plan",
    "Risk",
    "Rule",
    "StochasticProblem",
    "SupplyFunctionProblem",
    "Uncertainty",
    "cross_check",
]
