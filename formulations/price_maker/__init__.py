"""A firm that foresees how the network will clear, congestion included.

`on_case` poses the problem for one clearing and `horizon` for several rounds, each as the protocol
in `problem` asks. Their models embed the clearing's conditions from `optimality`. `search` solves
either, starting from the best of the bids in `trials`.
"""

from .horizon import NetworkPlan, NetworkProblem
from .offer import StrategicOffer
from .on_case import PriceMaker

__all__ = ["NetworkPlan", "NetworkProblem", "PriceMaker", "StrategicOffer"]
