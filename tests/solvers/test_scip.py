import math

import pyomo.environ as pyo
import pytest

from gridbid.solvers import SolveError
from gridbid.solvers.scip import Scip

approx = pytest.approx


def two_wells(copies):
    """(x**2 - 1)**2 + x / 2 + |y - 3|, started in the shallower well."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(copies), bounds=(-2, 2), initialize=1)
    model.y = pyo.Var(bounds=(0, 2), initialize=0)
    model.tilt = pyo.Param(initialize=0.5, mutable=True)
    wells = sum((x**2 - 1) ** 2 + model.tilt * x for x in model.x.values())
    model.cost = pyo.Objective(expr=7 + 2 * (wells + abs(model.y - 3)))
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor[model.x], model.scaling_factor[model.cost] = 10, 0.1
    return model


def test_independent_parts_each_reach_their_global_optimum():
    grid = [n / 1e4 for n in range(-20_000, 20_000)]
    depth, place = min(((x**2 - 1) ** 2 + x / 2, x) for x in grid)
    model = two_wells(30)
    bound = Scip().solve(model)
    assert bound.finished
    assert bound.value == approx(7 + 2 * (30 * depth + 1), rel=1e-4)
    assert [x.value for x in model.x.values()] == approx([place] * 30, abs=0.01)


def test_without_time_there_is_no_bound_and_the_values_stay():
    model = two_wells(2)
    bound = Scip(time_limit=0).solve(model)
    assert (bound.value, bound.finished, bound.feasible) == (-math.inf, False, False)
    assert model.x[0].value == 1


@pytest.mark.parametrize("lowest", [0, None])
def test_a_product_that_may_not_be_positive_needs_no_bounds(lowest):
    model = pyo.ConcreteModel()
    model.a, model.b = pyo.Var(bounds=(lowest, None)), pyo.Var(bounds=(lowest, None))
    model.either = pyo.Constraint(expr=model.a * model.b <= 0)
    model.cost = pyo.Objective(expr=(model.a - 2) ** 2 + (model.b - 3) ** 2)
    assert Scip().solve(model).value == approx(4, rel=1e-4)
    assert (model.a.value, model.b.value) == approx((0, 3), abs=0.01)


def test_what_cannot_be_solved_is_an_error():
    model = two_wells(1)
    model.wave = pyo.Constraint(expr=pyo.tanh(model.y) <= 1)
    with pytest.raises(SolveError, match=r"cannot take wave: it uses tanh"):
        Scip().solve(model)
    model.wave.set_value(model.y >= 5)
    with pytest.raises(SolveError, match="infeasible"):
        Scip().solve(model)


def test_a_logical_constraint_is_refused_and_not_dropped():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1))
    model.on = pyo.BooleanVar()
    model.rule = pyo.LogicalConstraint(expr=~model.on)
    model.goal = pyo.Objective(expr=model.x)
    with pytest.raises(SolveError, match="SCIP cannot take rule"):
        Scip().solve(model)
