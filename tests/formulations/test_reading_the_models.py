"""A problem prints on one page, and each part of its model says what it means."""

import re
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from gridbid.data import InputError
from gridbid.formulations import Risk, StochasticProblem, Uncertainty

from markets import PROBLEMS, duopoly, random_problem

BOTH = pytest.mark.parametrize("competition", PROBLEMS)
FEATURES = ("ramp", "energy_budget", "contract", "curtail", "owner")


def with_everything(competition, **options):
    options |= {"producers": 5, "limits": True, "features": FEATURES, "periods": 4}
    return random_problem(2, competition, **options)


def over_scenarios(problem):
    scenarios = Uncertainty(scenarios=2).sample(problem.outlook)
    risk = Risk(objective="cvar", aversion=0.5)
    return StochasticProblem(problem=problem, scenarios=scenarios, risk=risk)


def emission_cap(model, outlook):
    model.emissions = pyo.Constraint(model.steps, rule=lambda m, s: sum(m.output[s, :]) <= 9000)


@BOTH
@pytest.mark.parametrize("kind", [lambda problem: problem, over_scenarios], ids=["one", "many"])
def test_every_family_is_described_and_on_the_page(competition, kind):
    problem = kind(with_everything(competition))
    families = [each for each in problem.model().component_objects() if not each.is_reference()]
    assert [each.name for each in families if not each.doc] == ["scaling_factor"]
    lines = str(problem).splitlines()
    assert len(lines) <= 70
    assert max(map(len, lines)) <= 140
    rows = [each.name for each in families if each.ctype is pyo.Constraint and len(each)]
    assert len(rows) > 6
    assert [name for name in rows if not any(re.search(rf" {name}[\[:]", x) for x in lines)] == []


@BOTH
def test_a_users_block_is_printed_too_and_a_notebook_gets_mathematics(competition):
    problem = replace(duopoly(competition).problem("A", "2024-01-03"), constraints=[emission_cap])
    assert "emissions[s]: Σ_t thermal[s,A,t] ≤ 9000" in str(problem)
    assert r"\sum" in problem._repr_latex_()


@BOTH
def test_a_market_without_a_feature_has_none_of_its_terms(competition):
    page = str(duopoly(competition).problem("A", "2024-01-03"))
    assert [w for w in ("wind[", "contract[", "ramp", "budget", "curtailed") if w in page] == []


def test_a_foreign_model_is_refused():
    with pytest.raises(InputError, match=r"model: must be one that the problem's model\(\) gave"):
        duopoly().problem("A", "2024-01-03").solve(model=pyo.ConcreteModel())
