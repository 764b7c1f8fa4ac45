"""How much of the attainable profit did a bid earn, and what contract does it suggest?

All numbers are synthetic.
"""

import numpy as np

from gridbid.data import BidPoints
from gridbid.formulations import ResidualDemand, SupplyCurveProblem, infer_contract

rivals = BidPoints(price=[0, 20, 30, 80, 100, 110], quantity=[0, 3500, 8000, 9000, 9500, 12000])
cost = BidPoints(price=[12, 12, 25, 40], quantity=[0, 2000, 2000, 5000])
bid = BidPoints(price=[5, 19, 45, 120], quantity=[0, 1000, 3500, 5000])

contract = infer_contract(bid=bid, cost=cost)
problem = SupplyCurveProblem(
    residual=ResidualDemand(rivals=rivals, demand=10_000), cost=cost, contract=contract
)
result = problem.solve(shifts=np.arange(-3000, 1501, 500), bid=bid)

print(f"The bid crosses marginal cost at {contract:.0f} MW.\n")
print(f"Local optima at the expected demand:\n{problem.optima().round(1)}\n")
print(result.table[["price", "quantity", "bid_price", "bid_quantity"]].round(1))
print(f"\nThe bid earned {result.summary['share']:.0%} of what bidding could add.")
