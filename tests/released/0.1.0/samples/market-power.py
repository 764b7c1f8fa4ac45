from gridbid.formulations import equilibrium
from gridbid.studies import hhi, load_scenario, market_power, merger, residual_supply

market = load_scenario("examples/oligopoly.toml").market
power = market_power(market, equilibrium(market))
print(power.periods, power.firms, sep="\n")

grid = load_scenario("examples/congested_grid.toml").market.replace(days=1)
local = market_power(grid, equilibrium(grid, "competitive"))
print(local.buses.head(), local.lines.head(), sep="\n")

from gridbid.data import read_case

case = read_case("examples/clearing/five_bus.m")
owners = {offer.name: "West" for offer in case.offers if offer.bus == "1"}
print(hhi(case, owners=owners))
print(residual_supply(case, owners=owners, out_of_service="4-5"))

result = merger(market, ["Gas", "Town"], "cournot")
print(result.summary["change"], result.summary["hhi_rise_at_old_shares"])
