"""Replacing a variable by its definition must not show in any result."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from gridbid.solvers import Ipopt


def equation(left, right, flipped):
    return right == left if flipped else left == right


def wavy(seed, flips, bounds=None):
    """Many optima, and definitions of every kind: chains, aliases, constants, some with starts."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(3), initialize=dict(enumerate(random.normal(size=3))))
    m.p = pyo.Param(initialize=random.normal(), mutable=True)
    m.rows, m.dual = pyo.ConstraintList(), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    known = list(m.x.values())
    for n, flipped in enumerate(flips):
        a, b = (known[k] for k in random.integers(len(known), size=2))
        formula = [a, m.p, a + pyo.sin(b), a - b / 2][random.integers(4)]
        start = [None, 2 * random.normal()][random.integers(2)]
        m.add_component(f"y{n}", pyo.Var(initialize=start, bounds=bounds))
        known.append(m.component(f"y{n}"))
        m.rows.add(equation(known[-1], formula, flipped))
    m.goal = pyo.Objective(expr=sum(v**2 / 9 + pyo.cos(2 * v + n) for n, v in enumerate(known)))
    return m, known


@pytest.mark.parametrize("seed", range(12))
def test_no_result_depends_on_the_side_of_a_variable(seed):
    results = []
    for flips in [0] * 6, [1] * 6, np.random.default_rng(seed).integers(2, size=6):
        model, variables = wavy(seed, flips)
        Ipopt().solve(model)
        # A dual is that of the row's body, which Pyomo takes as the left side less the right.
        duals = [
            model.dual[row] * (1 if variable is row.body or variable is row.expr.args[0] else -1)
            for row, variable in zip(model.rows.values(), variables[3:], strict=True)
        ]
        results.append([v.value for v in variables] + duals)
    assert results[1:] == [approx(results[0], abs=1e-6)] * 2

    written, twins = wavy(seed, flips, bounds=(-1e6, 1e6))  # bounds prevent substitution
    for twin, variable in zip(twins, variables, strict=True):
        twin.value = variable.value
    Ipopt().solve(written)
    assert [*map(written.dual.get, written.rows.values())] == approx(
        [*map(model.dual.get, model.rows.values())], abs=1e-5
    )


@pytest.mark.parametrize("flipped", [False, True])
def test_the_start_of_a_defined_variable_keeps_a_logarithm_finite(flipped):
    m = pyo.ConcreteModel()
    m.a, m.b, m.q = pyo.Var(), pyo.Var(), pyo.Var(initialize=1)
    m.sum = pyo.Constraint(expr=equation(m.q, m.a + m.b, flipped))
    m.goal = pyo.Objective(expr=m.a**2 + m.b**2 - pyo.log(m.q))
    assert Ipopt().solve(m).objective == approx(0.5)


@pytest.mark.parametrize("make", [Ipopt, lambda: pyo.SolverFactory("gridbid.ipopt")])
def test_a_later_start_of_a_defined_variable_chooses_the_basin(make):
    m, solver = pyo.ConcreteModel(), make()
    m.a, m.q = pyo.Var(initialize=1), pyo.Var()
    m.twice = pyo.Constraint(expr=m.q == 2 * m.a)
    m.goal = pyo.Objective(expr=(m.q**2 - 1) ** 2)
    solver.solve(m)
    assert m.q.value == approx(1)
    m.q.value = -1.1
    solver.solve(m)
    assert m.q.value == approx(-1)


def test_a_new_scaling_factor_is_noticed():
    m, solver = pyo.ConcreteModel(), Ipopt()
    m.x, m.scaling_factor = pyo.Var(), pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.goal = pyo.Objective(expr=(m.x - 1) ** 2)
    for size, compilations in (2, 1), (2, 1), (3, 2):
        m.scaling_factor[m.x] = 1 / size
        solver.solve(m)
        assert solver.compilations == compilations
