from gridbid.studies import backtest, load_scenario, next_bid, run, save

scenario = load_scenario("examples/bidding/tomorrow.toml")  # or "finland.toml"
save(run(scenario), "study")
print(backtest(scenario, "A", ["one-step", "multi-step"]).summary["strategies"])
print(next_bid(scenario, "A").table)
