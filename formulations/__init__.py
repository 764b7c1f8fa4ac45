"""A producer's or a market's problem, as a model."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .certificate import Certificate
    from .comparison import cross_check
    from .cournot import CournotProblem
    from .equilibria import Equilibrium, equilibrium, equilibrium_model
    from .plan import Plan
    from .price_maker import NetworkPlan, NetworkProblem, PriceMaker, StrategicOffer
    from .rules import Rule
    from .stochastic import StochasticProblem
    from .supply_curves import ResidualDemand, SupplyCurveProblem, SupplyCurveResult, infer_contract
    from .supply_function import SupplyFunctionProblem
    from .uncertainty import Risk, Uncertainty

__all__ = [
    "Certificate",
    "CournotProblem",
    "Equilibrium",
    "NetworkPlan",
    "NetworkProblem",
    "Plan",
    "PriceMaker",
    "ResidualDemand",
    "Risk",
    "Rule",
    "StochasticProblem",
    "StrategicOffer",
    "SupplyCurveProblem",
    "SupplyCurveResult",
    "SupplyFunctionProblem",
    "Uncertainty",
    "cross_check",
    "equilibrium",
    "equilibrium_model",
    "infer_contract",
]

# Each name is imported on first use, so that a pool's planner does not wait for CVXPY or SCIP.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "certificate": ["Certificate"],
        "comparison": ["cross_check"],
        "cournot": ["CournotProblem"],
        "equilibria": ["Equilibrium", "equilibrium", "equilibrium_model"],
        "plan": ["Plan"],
        "price_maker": ["NetworkPlan", "NetworkProblem", "PriceMaker", "StrategicOffer"],
        "rules": ["Rule"],
        "stochastic": ["StochasticProblem"],
        "supply_curves": [
            "ResidualDemand",
            "SupplyCurveProblem",
            "SupplyCurveResult",
            "infer_contract",
        ],
        "supply_function": ["SupplyFunctionProblem"],
        "uncertainty": ["Risk", "Uncertainty"],
    },
)
