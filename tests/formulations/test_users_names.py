"""A user's component may be called anything, whatever the model calls its own."""

from pathlib import Path

import pyomo.environ as pyo
import pytest
from pytest import approx

from gridbid.data import InputError
from gridbid.strategies import MultiStep
from gridbid.studies import load_scenario

DUOPOLY = load_scenario(Path(__file__).parents[2] / "examples" / "duopoly.toml")


def problem(competition, *blocks):
    strategies = {"North": MultiStep(horizon=2, constraints=blocks)}
    scenario = DUOPOLY.replace(competition=competition, strategies=strategies)
    return scenario.problem("North", "2024-01-02")


def cap_called(name):
    def block(model, outlook):
        cap = pyo.Constraint(model.steps, rule=lambda m, s: sum(m.output[s, :]) <= 20_000)
        setattr(model, name, cap)

    return block


@pytest.mark.parametrize("competition", ["cournot", "supply-function"])
@pytest.mark.parametrize("name", ["share", "margin", "revenue", "max_output", "thermal"])
def test_a_constraint_that_takes_a_built_in_name_works_like_any_other(competition, name):
    usual = problem(competition, cap_called("cap")).solve()
    edited = problem(competition)
    cap_called(name)(model := edited.model(), None)
    for plan in problem(competition, cap_called(name)).solve(), edited.solve(model=model):
        assert plan.objective == approx(usual.objective)
        assert list(plan.binding["constraint"]) == list(
            usual.binding["constraint"].replace("cap", name)
        )
        assert name in set(plan.binding["constraint"])
        assert list(plan.binding["shadow_price"]) == approx(list(usual.binding["shadow_price"]))
    assert f"{name}[s]" in str(problem(competition, cap_called(name)))


def test_a_parameter_called_like_an_equation_does_not_remove_it():
    def block(model, outlook):
        model.demand = pyo.Param(initialize=1.0)

    assert problem("cournot", block).solve().objective == approx(
        problem("cournot").solve().objective
    )


@pytest.mark.parametrize(
    "block",
    [lambda m, _: m.output[0, 0] <= 1, lambda m, _: pyo.Constraint(expr=m.output[0, 0] <= 1)],
)
def test_a_block_that_returns_its_constraint_is_told_to_assign_it(block):
    with pytest.raises(InputError, match="must assign"):
        problem("cournot", block).solve()


def test_bids_of_another_shape_are_refused_with_the_right_one():
    first = problem("cournot")
    with pytest.raises(InputError, match=r"\(2, 1, 24\)"):
        first.profit(first.solve().bids)
