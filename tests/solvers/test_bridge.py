import operator
import shutil
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from gridbid.solvers import Ipopt, IpoptExecutable, SolveError
from gridbid.solvers.bridge.copies import Copies

BINARY = [operator.add, operator.sub, operator.mul, lambda a, b: a / (1 + b**2)]
UNARY = [
    operator.neg,
    abs,
    pyo.sin,
    pyo.cos,
    pyo.tanh,
    pyo.atan,
    pyo.asinh,
    lambda a: pyo.tan(pyo.sin(a)) + pyo.sinh(pyo.cos(a)) + pyo.cosh(pyo.tanh(a)),
    lambda a: pyo.asin(pyo.sin(a) / 2) + pyo.acos(pyo.cos(a) / 2) + pyo.atanh(pyo.sin(a) / 2),
    lambda a: pyo.log(1 + a**2) + pyo.log10(2 + a**2) + pyo.acosh(2 + a**2),
    lambda a: pyo.sqrt(1 + a**2) * pyo.exp(-(a**2)),
    lambda a: (1.5 + pyo.sin(a)) ** pyo.cos(a) + 2 ** pyo.tanh(a),
]


def random_expression(random, model, depth):
    if depth == 0:
        return [*model.x.values(), model.p, model.held, 1.5, 2 * model.p][random.integers(7)]
    parts = [random_expression(random, model, depth - 1) for _ in range(2)]
    match random.integers(5):
        case 0:
            return UNARY[random.integers(len(UNARY))](parts[0])
        case 1:
            name = f"named{len(list(model.component_objects()))}"
            model.add_component(name, pyo.Expression(expr=parts[0]))
            return model.component(name) * model.component(name) - parts[1]
        case 2:
            return pyo.Expr_if(model.p >= 0.5, parts[0], parts[1]) + pyo.floor(3 * model.p)
    return BINARY[random.integers(len(BINARY))](*parts)


@pytest.mark.parametrize("seed", range(30))
def test_any_expression_has_the_value_that_pyomo_gives(seed):
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.p, model.held = pyo.Param(initialize=0.0, mutable=True), pyo.Var()
    model.at = pyo.Param(range(3), initialize=0.0, mutable=True)
    model.x = pyo.Var(range(3), bounds=lambda m, i: (m.at[i], m.at[i]))
    model.held.fix(0.0)
    sense = [pyo.minimize, pyo.maximize][seed % 2]
    model.goal = pyo.Objective(expr=random_expression(random, model, 4) + model.x[0], sense=sense)
    solver = Ipopt()
    for _ in range(3):
        model.p, model.held.value = random.uniform(0, 1), random.uniform(-1, 1)
        model.at.store_values(dict(enumerate(random.uniform(-1, 1, 3))))
        assert solver.solve(model).objective == approx(pyo.value(model.goal), rel=1e-12, abs=1e-12)
    assert solver.compilations == 1


def plant(sense=pyo.maximize):
    """Its optimum: x = 4 (limit), y = 3 (bound), z = 8, and profit 64 + 21 - 8."""
    model = pyo.ConcreteModel()
    model.price = pyo.Param(initialize=20.0, mutable=True)
    model.limit = pyo.Param(["x", "y"], initialize={"x": 4.0, "y": 3.0}, mutable=True)
    model.x, model.y, model.z = pyo.Var(), pyo.Var(bounds=(0, model.limit["y"])), pyo.Var()
    model.cap = pyo.Constraint(expr=model.x <= model.limit["x"])
    model.floor = pyo.Constraint(expr=model.x + model.y >= 1)
    model.fuel = pyo.Constraint(expr=model.z == 2 * model.x)
    model.revenue = pyo.Expression(expr=model.price * model.x + 10 * model.y)
    profit = model.revenue - model.x**2 - model.y**2 - model.z
    model.goal = pyo.Objective(expr=profit * -int(sense), sense=sense)
    return model


def executable():
    program = shutil.which("ipopt") or shutil.which("pounce", path=Path(sys.executable).parent)
    if program is None:
        pytest.skip("neither an ipopt nor a pounce executable is installed")
    return IpoptExecutable(program)


@pytest.mark.parametrize("make", [Ipopt, executable])
@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
@pytest.mark.parametrize("scaled", [False, True])
def test_shadow_prices_are_derivatives_of_the_objective(make, sense, scaled):
    model, solver, sign = plant(sense), make(), -int(sense)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if scaled:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor.update([(model.y, 0.1), (model.cap, 30.0), (model.goal, 0.02)])
    status = solver.solve(model)
    assert (status.objective, status.optimum) == (approx(77 * sign), "local")
    assert status.primal_residual < 1e-6
    assert [model.x(), model.y(), model.z()] == approx([4, 3, 8])
    duals = [model.dual[row] for row in (model.cap, model.floor, model.fuel)]
    assert duals == approx([10 * sign, 0, -sign], abs=1e-5)
    assert solver.shadow_prices()[model.y] == approx(4 * sign, abs=1e-5)


CHANGES = {
    "parameter": lambda m: m.price.set_value(6),
    "mutable bound": lambda m: m.limit.store_values({"x": 1.0, "y": 2.0}),
    "new constraint": lambda m: m.add_component("new", pyo.Constraint(expr=m.y <= 1)),
    "new row": lambda m: m.rows.add(m.y <= 1),
    "inner block": lambda m: m.inner.add_component("new", pyo.Constraint(expr=m.y <= 1)),
    "block off": lambda m: m.inner.deactivate(),
    "constraint off": lambda m: m.cap.deactivate(),
    "row off": lambda m: m.rows[1].deactivate(),
    "constraint deleted": lambda m: m.del_component(m.cap),
    "constraint replaced": lambda m: m.cap.set_value(m.x <= 2),
    "expression replaced": lambda m: m.revenue.set_value(5 * m.x),
    "objective replaced": lambda m: m.goal.set_value(-((m.x - 2) ** 2) - m.y),
    "sense": lambda m: m.goal.set_sense(pyo.minimize),
    "bound": lambda m: m.x.setub(1),
    "bound on a defined variable": lambda m: m.z.setub(1),
    "domain": lambda m: setattr(m.x, "domain", pyo.UnitInterval),
    "fixed": lambda m: m.y.fix(1),
    "fixed value": lambda m: m.held.fix(3),
    "freed": lambda m: m.held.unfix(),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_model_is_never_solved_stale(change):
    model, solver = plant(), Ipopt()
    model.held, model.u = pyo.Var(bounds=(0, 5)), pyo.Var(range(2), bounds=(0, 9))
    model.held.fix(1)
    model.rows, model.inner = pyo.ConstraintList(), pyo.Block()
    model.rows.add(model.u[0] <= 2)
    model.rows.add(model.x >= -5)
    model.inner.row = pyo.Constraint(expr=model.u[1] <= 2)
    model.goal.expr += model.held + model.u[0] + model.u[1]
    before = solver.solve(model).objective
    CHANGES[change](model)
    expected = Ipopt().solve(model.clone()).objective
    assert abs(expected - before) > 0.5
    assert solver.solve(model).objective == approx(expected, abs=1e-6)
    only_numbers = change in ("parameter", "mutable bound", "fixed value")
    assert solver.compilations == (1 if only_numbers else 2)


@pytest.mark.parametrize(
    ("component", "named"),
    [
        (lambda m: pyo.Constraint(expr=pyo.ceil(m.x) <= 4), "odd: it uses ceil"),
        (lambda m: pyo.Constraint(expr=pyo.Expr_if(m.x >= 1, m.x, 0) <= 4), "odd: the condition"),
        (lambda m: pyo.Constraint(expr=m.whole <= m.x), "whole: it is an integer"),
        (lambda m: pyo.Constraint(expr=m.x <= m.blank), "blank: it has no value"),
        (lambda m: pyo.Constraint(expr=m.outside(m.x) <= 1), "odd: it uses outside"),
        (lambda m: pyo.Objective(expr=m.x), "odd: goal is an active objective"),
        (lambda m: pyo.SOSConstraint(var=m.pair, sos=1), "odd: it is a SOSConstraint"),
    ],
)
def test_what_cannot_be_translated_is_refused_by_name(component, named):
    model = plant()
    model.whole, model.pair = pyo.Var(domain=pyo.Integers), pyo.Var(range(2))
    model.blank, model.outside = pyo.Param(mutable=True), pyo.ExternalFunction(lambda x: x)
    model.odd = component(model)
    with pytest.raises(SolveError, match=named):
        Ipopt().solve(model)


@pytest.mark.parametrize(
    ("change", "options", "reason", "words"),
    [
        (lambda m: m.floor.set_value(m.x + m.y >= 50), {}, "infeasible", "(floor|cap) is not met"),
        (lambda m: m.limit.store_values({"y": -1.0}), {}, "infeasible", "bounds of y"),
        (lambda m: m.goal.set_value(-(m.x**3)) or m.floor.deactivate(), {}, "unbounded", "x grows"),
        (lambda m: None, {"max_iter": 1}, "not converged", "maximum iterations"),
        (lambda m: m.goal.set_value(pyo.log(m.x - 9)), {}, "not converged", "invalid number"),
    ],
)
def test_a_failed_solve_raises_and_leaves_the_variables(change, options, reason, words):
    model = plant()
    model.x.value = -1.0
    change(model)
    with pytest.raises(SolveError, match=words) as failure:
        Ipopt(**options).solve(model)
    assert (failure.value.reason, model.x.value) == (reason, -1.0)


def test_the_executable_fails_loudly():
    model = plant()
    model.floor.set_value(model.x + model.y >= 50)
    with pytest.raises(SolveError, match="no solution"):
        executable().solve(model)
    with pytest.raises(SolveError, match="no executable named 'absent'"):
        IpoptExecutable("absent")


def test_it_is_one_of_pyomos_solvers(capfd):
    model = plant()
    results = pyo.SolverFactory("gridbid.ipopt").solve(model)
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.goal) == approx(77)
    assert capfd.readouterr() == ("", "")


def test_a_model_with_nothing_left_to_decide():
    model = plant()
    model.x.fix(2)
    model.y.fix(1)
    assert Ipopt().solve(model).objective == approx(40 + 10 - 4 - 1 - 4)
    model.x.fix(5)
    with pytest.raises(SolveError, match="cap"):
        Ipopt().solve(model)


def test_a_constraint_on_fixed_variables_still_counts():
    model = plant()
    model.x.fix(4)
    model.same = pyo.Constraint(expr=model.x == 4)
    model.again = pyo.Constraint(expr=2 * model.x == 8)
    assert Ipopt().solve(model).objective == approx(77)
    model.x.fix(3)
    with pytest.raises(SolveError, match=r"again|same"):
        Ipopt().solve(model)


def test_deep_expressions_and_circular_definitions():
    model = pyo.ConcreteModel()
    model.x, model.a, model.b = pyo.Var(initialize=1), pyo.Var(), pyo.Var()
    deep = model.x
    for _ in range(3000):
        deep = (deep + 1) * 1.0001
    model.one = pyo.Constraint(expr=model.a == model.b / 2 + model.x)
    model.other = pyo.Constraint(expr=model.b == model.a / 2)
    model.goal = pyo.Objective(expr=(deep - 4000) ** 2)
    Ipopt().solve(model)
    growth = 1.0001**3000
    x = (4000 - 1.0001 * (growth - 1) / 0.0001) / growth
    assert [model.x(), model.a()] == approx([x, x / 0.75])


@pytest.mark.parametrize("seed", range(12))
def test_optima_on_kinks_match_a_convex_solver(seed):
    random = np.random.default_rng(seed)
    matrix, target, centre = (
        random.normal(size=(9, 4)),
        random.normal(size=9),
        random.normal(size=4),
    )
    x = cp.Variable(4)
    cost = cp.norm1(matrix @ x - target) + cp.sum_squares(x - centre)
    expected = cp.Problem(cp.Minimize(cost), [cp.norm1(x) <= 1]).solve("CLARABEL")

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), initialize=dict(enumerate(3 * random.normal(size=4))))
    x = np.array(list(model.x.values()))
    model.ball = pyo.Constraint(expr=abs(x).sum() <= 1)
    model.goal = pyo.Objective(expr=abs(matrix @ x - target).sum() + ((x - centre) ** 2).sum())
    assert Ipopt().solve(model).objective == approx(expected, rel=1e-6)


def test_a_start_on_a_peak_between_two_valleys_is_left():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0)
    model.goal = pyo.Objective(expr=model.x**2 - 2 * abs(model.x))
    assert Ipopt().solve(model).objective == approx(-1)


def test_copies_that_share_a_variable_find_the_mean_and_the_median():
    data, seen = [1.0, 2.0, 3.0, 10.0, 24.0], []
    model = pyo.ConcreteModel()
    model.value = pyo.Param(initialize=0.0, mutable=True)
    model.mean, model.median, model.own = pyo.Var(), pyo.Var(), pyo.Var()
    errors = (model.mean - model.value) ** 2 + abs(model.median - model.value)
    model.goal = pyo.Objective(expr=errors + (model.own - model.mean - model.value) ** 2)
    copies = Copies(
        len(data),
        [model.mean, model.median],
        load=lambda n: model.value.set_value(data[n]),
        read=lambda n: seen.append(model.own()),
    )
    status = Ipopt().solve(model, copies=copies)
    assert [model.mean(), model.median()] == approx([8, 3])
    assert seen == approx([8 + value for value in data])
    assert status.objective == approx(np.var(data) + np.abs(np.subtract(data, 3)).mean())
