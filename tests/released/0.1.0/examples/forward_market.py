"""Who hedges, and at what premium, when retailers sell at a fixed tariff?

All numbers are synthetic.
"""

from gridbid.formulations.forwards import ForwardMarket, Generator, Retailer, forward_equilibrium

market = ForwardMarket(
    generators=[
        Generator(name="coal", count=2, linear_cost=20, quadratic_cost=0.01, risk_aversion=1e-4),
        Generator(name="gas", count=4, linear_cost=30, quadratic_cost=0.02, risk_aversion=2e-4),
    ],
    retailers=[
        Retailer(name="utility", count=5, tariff=55, risk_aversion=5e-4),
        Retailer(name="trader", size=0, risk_aversion=1e-4),
    ],
    mean_demand=10_000,
    demand_deviation=1_500,
)
result = forward_equilibrium(market)

print(f"Forward price {result.forward_price:.2f}, premium {result.premium:+.2f}\n")
print(result.players[["position", "volume", "mean_profit", "profit_deviation"]].round(), "\n")
print(f"Each player's best position on sampled demand:\n{result.sample().round(1)}")
