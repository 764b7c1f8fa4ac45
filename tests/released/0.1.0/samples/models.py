from gridbid.clearing import PoolModel, clear_pool
from gridbid.studies import load_scenario

outlook = load_scenario("examples/duopoly.toml").market.outlook("2024-01-02")
bids = {"North": 0.004, "South": 0.009}
print(clear_pool(outlook, bids, competition="supply-function").price[0, :3])
print(PoolModel(outlook, bids, competition="supply-function").solve().head(3))
