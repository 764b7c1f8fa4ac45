import pandas as pd

from gridbid.clearing import check, clear_order_book
from gridbid.data import OrderBook

orders = pd.DataFrame(
    {"period": 1, "side": ["buy", "sell", "sell"], "price": [60, 20, 20], "volume": [40, 30, 90]}
)
result = clear_order_book(OrderBook(orders=orders))
print(result.prices, result.orders.accepted)  # 20; 40, 10 and 30 MW
assert check(result).empty

from gridbid.data import curve_orders

print(curve_orders([0, 20, 22, 25, 2000], [50, 50, -10, -25, -25], period=1, participant="A"))

from gridbid.data import Link, Network, read_order_book

link = Link(from_bus="North", to_bus="South", capacity=150)
network = Network(zones=["North", "South"], links=[link])
result = clear_order_book(read_order_book("examples/clearing/orders.csv", network=network))
print(result.prices, result.system_price, result.paradoxically_rejected)
