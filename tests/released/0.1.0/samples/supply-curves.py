from gridbid.data import BidPoints
from gridbid.formulations import ResidualDemand

rivals = BidPoints(price=[0, 20, 30, 80, 100, 110], quantity=[0, 3500, 8000, 9000, 9500, 12000])
residual = ResidualDemand(rivals=rivals, demand=10_000)
print(residual.quantity(25), residual.price(3000), residual.marginal_revenue([1000, 3000]))

from gridbid.formulations import SupplyCurveProblem

cost = BidPoints(price=[12, 12, 25, 40], quantity=[0, 2000, 2000, 5000])
problem = SupplyCurveProblem(residual=residual, cost=cost, contract=500)
print(problem.optima())

bid = BidPoints(price=[5, 19, 45, 120], quantity=[0, 1000, 3500, 5000])
result = problem.solve(shifts=range(-3000, 1501, 500), bid=bid)
print(result.curve.table, result.summary)

from gridbid.formulations import infer_contract

print(infer_contract(bid=bid, cost=cost))

from gridbid.data import OrderBook

book = OrderBook(
    orders={
        "period": 1,
        "participant": ["town", "A", "B", "C"],
        "side": ["buy", "sell", "sell", "sell"],
        "price": [1000, 0, 50, 100],
        "volume": [100, 100, 40, 40],
    }
)
own = BidPoints.from_book(book, participant="A")
left = ResidualDemand.from_book(book, without="A", fit="linear")
print(SupplyCurveProblem(residual=left, cost=own).optima())
