"""A firm that foresees how the network will clear, congestion included."""

from .horizon import NetworkPlan, NetworkProblem
from .offer import StrategicOffer
from .on_case import PriceMaker

__all__ = ["NetworkPlan", "NetworkProblem", "PriceMaker", "StrategicOffer"]
