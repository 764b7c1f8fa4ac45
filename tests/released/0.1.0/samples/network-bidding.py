from gridbid.studies import load_scenario, run

scenario = load_scenario("examples/congested_grid.toml")
results = run(scenario)
print(results.buses.pivot(index="time", columns="bus", values="price").tail(1))
print(results.lines.groupby("line")["rent"].sum())

from gridbid.data import read_case
from gridbid.formulations import PriceMaker

case = read_case("examples/clearing/five_bus.m").replace(shedding_price=45)
offer = PriceMaker(case=case, producer="G5").solve("scip", time_limit=30)
print(offer.bids, offer.profit, offer.truthful_profit)
print(offer.status.optimum, offer.certificate.bound, offer.certificate.gap)

import pyomo.environ as pyo


def emission_cap(model, case):
    model.emissions = pyo.Constraint(expr=0.8 * sum(model.output[0, :]) <= 200)


capped = PriceMaker(case=case, producer="G5", constraints=[emission_cap]).solve()
print(capped.binding)

from gridbid.strategies import MultiStep

planning = scenario.replace(strategies={"East": MultiStep(horizon=2)})
plan = planning.problem("East", "2024-01-02").solve()
print(plan.objective, plan.table.head())

pool = scenario.market.replace(network=None)
one_day = planning.replace(market=pool, strategies={"East": MultiStep(horizon=1)})
plan = one_day.problem("East", "2024-01-02").solve("scip", time_limit=10)
print(plan.status.optimum, plan.certificate.gap)
