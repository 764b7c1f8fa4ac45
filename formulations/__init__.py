"""A producer's or a market's problem, as a model."""

from typing import TYPE_CHECKING

import lazy_loader

from ..data.markets.risk import Risk
from ..data.markets.uncertainty import Uncertainty
from ..solvers.certificate import Certificate

if TYPE_CHECKING:
    from .models.rules import Rule
    from .planning.equilibria.result import Equilibrium
    from .planning.plan import Plan
    from .planning.price_maker.network_planner import NetworkPlan
    from .problems.bidding import CournotProblem, SupplyFunctionProblem
    from .problems.comparison import cross_check
    from .problems.equilibrium import equilibrium, equilibrium_model
    from .problems.network import NetworkProblem
    from .problems.price_maker import PriceMaker, StrategicOffer
    from .problems.stochastic import StochasticProblem
    from .supply_curves import ResidualDemand, SupplyCurveProblem, SupplyCurveResult, infer_contract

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

# The others are imported on first use, so that a pool's planner does not wait for CVXPY or SCIP.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "problems.comparison": ["cross_check"],
        "problems.bidding": ["CournotProblem", "SupplyFunctionProblem"],
        "problems.equilibrium": ["equilibrium", "equilibrium_model"],
        "planning.equilibria.result": ["Equilibrium"],
        "planning.plan": ["Plan"],
        "planning.price_maker.network_planner": ["NetworkPlan"],
        "problems.network": ["NetworkProblem"],
        "problems.price_maker": ["PriceMaker", "StrategicOffer"],
        "models.rules": ["Rule"],
        "problems.stochastic": ["StochasticProblem"],
        "supply_curves": [
            "ResidualDemand",
            "SupplyCurveProblem",
            "SupplyCurveResult",
            "infer_contract",
        ],
    },
)
