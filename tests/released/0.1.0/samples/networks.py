from gridbid.clearing import check, clear_network
from gridbid.data import read_case

case = read_case("examples/clearing/five_bus.m")
result = clear_network(case)
print(result.prices)  # 16.98, 26.38, 30.00, 39.94, 10.00
assert check(result).empty

import pandas as pd

from gridbid.data import Case, Network

lines = pd.DataFrame({"from_bus": ["a"], "to_bus": ["b"], "reactance": 0.1, "rating": 60})
small = Case(
    network=Network(buses=["a", "b"], lines=lines),
    offers=pd.DataFrame({"bus": ["a", "b"], "linear_cost": [10, 50]}, index=["hydro", "gas"]),
    loads=pd.DataFrame({"bus": ["b"]}, index=["town"]),
).with_values(fixed=pd.DataFrame({"town": [40, 100]}))
print(clear_network(small).prices)

import cvxpy as cp

from gridbid.clearing import NetworkModel

model = NetworkModel(case)
model.add("emissions", 0.9 * cp.sum(model.variable("output", "G5")) <= 400)
model.add("corridor", model.flow("1-2") + model.flow("1-4") <= 420)
print(model)
result = model.solve()
print(result.prices, result.constraint_prices["emissions"])

for markup in (0, 5, 10):
    model.update(case.with_values(linear_cost={"G3": 30 + markup}))
    print(model.solve().payments["G3"].sum())

from gridbid.clearing import shift_factors

form = model.standard_form()
print(form.h[form.inequalities.get_loc(("max_output", 1, "G3"))])  # 520
print(shift_factors(case.network.without("1-4"), reference=4))
