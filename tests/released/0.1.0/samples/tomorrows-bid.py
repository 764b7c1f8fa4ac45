from gridbid.studies import backtest, estimate_rivals, load_scenario, next_bid

scenario = load_scenario("examples/bidding/tomorrow.toml")
bid = next_bid(scenario, "A")
print(bid.table[["time", "bid", "price", "profit"]], bid.summary["forecasts"])

from gridbid.clearing import clear_order_book
from gridbid.data import OrderBook

cleared = clear_order_book(OrderBook(orders=bid.market_orders))  # bid.orders is the bid alone
assert abs(cleared.prices["system"].to_numpy() - bid.table["price"]).max() < 1e-6

estimates = estimate_rivals(scenario, "A")
print(estimates.table.T)  # the data was made with a speed of 20, and costs of 18 and 0.006

result = backtest(scenario, "A", ["naive", "one-step"])
print(result.summary["strategies"])
