import pyomo.environ as pyo

from gridbid.strategies import MultiStep
from gridbid.studies import load_scenario, run


def emission_cap(model, outlook):
    tonnes_per_mw = 0.4 * outlook.rounds[0].hours
    model.emission_cap = pyo.Constraint(
        model.steps, rule=lambda m, s: tonnes_per_mw * sum(m.output[s, :]) <= 20_000
    )


scenario = load_scenario("examples/duopoly.toml")
capped = scenario.replace(strategies={"North": MultiStep(constraints=[emission_cap])})
print(run(capped).binding.head())
print(capped.problem("North", "2024-01-03").solve().binding)


def carbon_price(model, outlook):
    model.carbon_price = pyo.Param(mutable=True, initialize=0.0)
    for index, profit in model.profit.items():
        profit.expr -= model.carbon_price * 0.4 * model.output[index]
    return lambda outlook: model.carbon_price.set_value(5.0 * outlook.times[0].day)


taxed = scenario.replace(strategies={"North": MultiStep(constraints=[carbon_price])})
print(run(taxed).summary["producers"]["North"]["mean_output"])

problem = scenario.problem("North", "2024-01-03")
model = problem.model()  # model.pprint() shows it
model.outage = pyo.Constraint(expr=model.output[0, 12] <= 1000)
print(problem.solve(model=model).bids.iloc[11:14])

from gridbid.strategies import Strategy


class PriceTaker(Strategy):
    markup: float = 0.0

    def bid(self, view):
        plant = view.producer
        return view.wind + (view.last.price - self.markup - plant.linear_cost) / 0.02


results = run(scenario.replace(strategies={"South": PriceTaker(markup=5)}))
print(results.summary["producers"]["South"])
