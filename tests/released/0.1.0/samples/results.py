from gridbid.studies import load_results, load_scenario, plot, run, save

results = run(load_scenario("examples/duopoly.toml"))
save(results, "duopoly")

loaded = load_results("duopoly")
assert loaded.table.equals(results.table) and loaded.summary == results.summary

figures = plot(loaded)  # or plot(results)
price = figures["Price"].update_layout(height=500)  # price.show() opens it
