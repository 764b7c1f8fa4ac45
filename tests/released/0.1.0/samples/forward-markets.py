from gridbid.formulations.forwards import ForwardMarket, Generator, Retailer, forward_equilibrium

market = ForwardMarket(
    generators=[
        Generator(name="gas", count=6, linear_cost=10, quadratic_cost=0.3, risk_aversion=0.002)
    ],
    retailers=[Retailer(name="utility", count=4, tariff=45, risk_aversion=0.005)],
    mean_demand=600,
    demand_deviation=80,
)
result = forward_equilibrium(market)
print(result.forward_price, result.premium, result.contracted)
print(result.players)

print(result.sample(draws=100_000, seed=1))

from gridbid.formulations.forwards import forward_model

model = forward_model(market)
model.best_position["gas"].deactivate()
model.position["gas"].fix(95)
print(forward_equilibrium(market, model=model))
