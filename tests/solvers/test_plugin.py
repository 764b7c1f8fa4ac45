"""`SolverFactory("gridbid.ipopt")` against Pyomo's own plugin, and under Pyomo's meta-solvers."""

import pickle
import random
import shutil
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pytest import approx

from gridbid.solvers import Ipopt, SolveError

NAME = "gridbid.ipopt"
Ending = pyo.TerminationCondition
OUTPUTS = ("dual", "ipopt_zL_out", "ipopt_zU_out")


def ours():
    return pyo.SolverFactory(NAME)


def pyomos():
    program = shutil.which("ipopt") or shutil.which("pounce", path=Path(sys.executable).parent)
    if program is None:
        pytest.skip("neither an ipopt nor a pounce executable is installed")
    return pyo.SolverFactory("ipopt", executable=program)


def hs71(sense=pyo.minimize):
    """Hock and Schittkowski's problem 71, whose optimum is 17.014017, with a defined variable."""
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.total, m.top = pyo.Var(), pyo.Var(bounds=(None, 0))
    m.sum = pyo.Constraint(expr=x[0] + x[1] + x[2] == m.total)
    m.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    cost = x[0] * x[3] * m.total + x[2] + (m.top - 1) ** 2 - 1
    m.goal = pyo.Objective(expr=int(sense) * cost, sense=sense)
    for name in OUTPUTS:
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT))
    return m


def multipliers(m):
    members = [*m.component_data_objects((pyo.Var, pyo.Constraint))]
    return [m.component(name).get(each, 0) for name in OUTPUTS for each in members]


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_values_and_suffixes_are_those_of_pyomos_plugin(sense):
    expected, plugged, direct = hs71(sense), hs71(sense), hs71(sense)
    theirs = pyomos().solve(expected).solver
    plugged.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    plugged.scaling_factor.update([(plugged.x, 3), (plugged.sphere, 0.1), (plugged.goal, 7)])
    mine = ours().solve(plugged, options={"nlp_scaling_method": "user-scaling"}).solver
    Ipopt().solve(direct)
    assert (mine.status, mine.termination_condition) == (theirs.status, Ending.optimal)
    for model in plugged, direct:
        assert model.goal() == approx(17.014017 * int(sense))
        assert multipliers(model) == approx(multipliers(expected), abs=1e-5)


@pytest.mark.parametrize(
    ("change", "keywords", "condition"),
    [
        (lambda m: m.product.set_value(m.total >= 99), {}, Ending.infeasible),
        (lambda m: m.x[0].setlb(6), {}, Ending.infeasible),
        (lambda m: m.x[0].fix(0.5), {}, Ending.infeasible),
        (lambda m: m.goal.set_value(m.top**3 + m.top), {}, Ending.unbounded),
        (lambda m: None, {"options": {"max_iter": "2"}}, Ending.maxIterations),
        (
            lambda m: None,
            {"options_string": "maxit=2 halt_on_ampl_error=yes"},
            Ending.maxIterations,
        ),
        (lambda m: None, {"options": {"OF_max_iter": np.int64(2)}}, Ending.maxIterations),
        (lambda m: None, {"timelimit": 1e-9}, Ending.maxIterations),
        (lambda m: m.goal.set_value(pyo.log(m.top - 1)), {}, Ending.internalSolverError),
    ],
)
def test_a_failure_is_a_termination_condition(change, keywords, condition):
    model = hs71()
    change(model)
    results = ours().solve(model, load_solutions=False, **keywords)
    assert results.solver.termination_condition == condition
    assert not pyo.check_optimal_termination(results)
    assert model.total.value is None


def test_a_solution_can_be_loaded_later():
    model = hs71()
    model.unused = pyo.Var(initialize=3)
    keywords = {"keepfiles": False, "symbolic_solver_labels": True, "timelimit": 9}
    results = ours().solve(model, load_solutions=False, **keywords)
    assert (model.x[1].value, len(model.dual)) == (5, 0)
    model.solutions.load_from(results)
    assert (model.x[1].value, len(model.dual)) == (approx(4.742999), 3)
    assert (model.x[1].stale, model.unused.stale) == (False, True)


def test_the_log_goes_where_it_is_asked_for(tmp_path, capsys):
    solver = ours()
    solver.options.print_level = 5
    solver.solve(hs71(), logfile=tmp_path / "a", options={"output_file": str(tmp_path / "b")})
    assert capsys.readouterr().out == ""
    ours().solve(hs71(), tee=True)
    for log in capsys.readouterr().out, *(file.read_text() for file in tmp_path.iterdir()):
        assert "EXIT: Optimal Solution Found" in log
    assert solver.version() >= (3, 14)
    assert solver.has_linear_solver("mumps")


@pytest.mark.parametrize("option", [{"max_itr": 5}, {"tol": -1}, {"linear_solver": "pardiso"}])
def test_a_bad_option_is_named(option):
    (name,) = option
    with pytest.raises(ApplicationError, match=name):
        ours().solve(hs71(), options={"mu_init": 0.1, **option})
    with pytest.raises(SolveError, match=name):
        Ipopt(**option).solve(hs71())
    with pytest.raises(ValueError, match=name):
        ours().solve(hs71(), **option)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_exported_multipliers_give_a_warm_start(sense):
    model = hs71(sense)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.x, 3), (model.sphere, 0.1), (model.goal, 7)])
    ours().solve(model)
    options = {"warm_start_init_point": "yes", "mu_init": 1e-9, "max_iter": 1}
    options |= {f"warm_start_{push}_push": 1e-9 for push in ("bound", "mult_bound", "slack_bound")}

    def ending():
        results = ours().solve(model, options=options, load_solutions=False)
        return results.solver.termination_condition

    assert ending() == Ending.maxIterations
    for side in "LU":
        model.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
        model.component(f"ipopt_z{side}_in").update(model.component(f"ipopt_z{side}_out"))
    assert ending() == Ending.optimal


def test_a_model_that_substitution_would_overflow_is_solved_as_written():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(14))
    m.x[0].value = 3
    m.step = pyo.Constraint(range(13), rule=lambda m, n: m.x[n + 1] == m.x[n] ** 2)
    m.goal = pyo.Objective(expr=sum((x - 0.1) ** 2 for x in m.x.values()))
    assert pyo.check_optimal_termination(ours().solve(m))
    assert m.x[1].value == approx(m.x[0].value ** 2)


def test_a_used_solver_can_be_sent_to_another_process():
    solver = pyo.SolverFactory(NAME, options={"tol": 1e-6})
    solver.solve(hs71())
    assert pyo.check_optimal_termination(pickle.loads(pickle.dumps(solver)).solve(hs71()))


def test_multistart_keeps_its_best_run():
    random.seed(0)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 2), initialize=1)
    m.goal = pyo.Objective(expr=(m.x**2 - 1) ** 2 + m.x)
    pyo.SolverFactory("multistart").solve(m, solver=NAME, iterations=8)
    assert m.x.value == approx(min(np.roots([4, 0, -4, 1])))


def complementary():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=0.1), pyo.Var(initialize=1)
    m.goal = pyo.Objective(expr=(m.x - 1) ** 2 + (m.y - 2) ** 2)
    m.either = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    return m


def test_mpec_nlp_solves_a_complementarity():
    model, solver = complementary(), pyo.SolverFactory("mpec_nlp")
    solver.options.solver = NAME
    solver.solve(model)
    assert [model.x(), model.y()] == approx([0, 2], abs=1e-6)


def two_ranges():
    """The point of [0, 1] or [4, 6] that is nearest to 3."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 6))
    m.range = Disjunction(expr=[[m.x**2 <= 1], [(m.x - 5) ** 2 <= 1]])
    m.goal = pyo.Objective(expr=(m.x - 3) ** 2)
    return m


@pytest.mark.parametrize("algorithm", ["loa", "enumerate"])
def test_gdpopt_takes_it_as_its_subsolver(algorithm):
    model = two_ranges()
    model.y = pyo.Var(bounds=(0, 6))
    model.other = Disjunction(expr=[[model.y <= 1], [model.y >= 2], [model.y >= 3]])
    limit = {"iterlim": 2} if algorithm == "loa" else {}  # HiGHS raises once no choice is left
    solver = pyo.SolverFactory(f"gdpopt.{algorithm}")
    solver.solve(model, nlp_solver=NAME, mip_solver="appsi_highs", **limit)
    assert model.x.value == approx(4)


def test_mindtpy_takes_it_under_the_name_ipopt(monkeypatch):
    monkeypatch.setitem(pyo.SolverFactory._cls, "ipopt", pyo.SolverFactory.get_class(NAME))
    model = two_ranges()
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    pyo.SolverFactory("mindtpy").solve(model, nlp_solver="ipopt", mip_solver="appsi_highs")
    assert model.x.value == approx(4)


def decay():
    m = pyo.ConcreteModel()
    m.time = ContinuousSet(bounds=(0, 1))
    m.x = pyo.Var(m.time)
    m.rate = DerivativeVar(m.x)
    m.law = pyo.Constraint(m.time, rule=lambda m, t: m.rate[t] == -m.x[t])
    m.x[0].fix(1)
    return m


def test_a_discretised_differential_equation():
    model = decay()
    pyo.TransformationFactory("dae.collocation").apply_to(model, nfe=5)
    assert pyo.check_optimal_termination(ours().solve(model))
    assert model.x[1].value == approx(np.exp(-1))


def with_suffix(name, value):
    model = hs71()
    model.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
    model.component(name)[model.top] = value
    return model


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (complementary, "either: it is a Complementarity"),
        (
            lambda: pyo.TransformationFactory("mpec.nl").create_using(complementary()),
            "either: it is a complementarity",
        ),
        (two_ranges, "range.*: it is a Disjunct"),
        (decay, "rate: it is a DerivativeVar"),
        (lambda: with_suffix("sosno", 1), "sosno: it declares special ordered sets"),
        (lambda: with_suffix("scaling_factor", 0), "top: its scaling_factor"),
        (pyo.AbstractModel, "it is abstract"),
        (pyomo.kernel.block, "not a pyomo.core.kernel"),
    ],
)
def test_nothing_is_dropped_in_silence(build, words):
    with pytest.raises(SolveError, match=words):
        Ipopt().solve(build())
    with pytest.raises(RuntimeError):  # Pyomo itself refuses the abstract model
        ours().solve(build())
