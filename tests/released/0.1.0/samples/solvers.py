from gridbid.clearing import clear_pool
from gridbid.data import Demand, Market, Producer
from gridbid.formulations import CournotProblem, Rule, cross_check

plants = [Producer(name=name, linear_cost=10, quadratic_cost=0.004) for name in "AB"]
market = Market(demand=Demand(intercept=100, slope=0.01), producers=plants)
problem = CournotProblem(
    outlook=market.outlook("2024-01-02", horizon=3),
    producer="A",
    last=clear_pool(market.outlook("2024-01-01"), {"A": 2500, "B": 2500}, competition="cournot"),
    rules={"B": Rule(speed=25)},
)
plan = problem.solve()
print(plan.bids.head(), plan.objective, plan.status)
print(cross_check(problem).drop(columns="bids"))

import pyomo.environ as pyo

from gridbid.solvers import Ipopt

model = pyo.ConcreteModel()
model.price = pyo.Param(initialize=30, mutable=True)
model.output = pyo.Var(bounds=(0, 20))
model.profit = pyo.Objective(expr=model.price * model.output - model.output**2, sense=pyo.maximize)

solver = Ipopt()  # or pyo.SolverFactory("gridbid.ipopt"), once gridbid.solvers is imported
for price in (30, 50):
    model.price = price
    print(solver.solve(model).objective, solver.shadow_prices()[model.output])
assert solver.compilations == 1
