"""Programs that were written against a release still run."""

import runpy
import sys
from pathlib import Path

import pytest

from gridbid.data import Demand, Market, Producer, read_case
from gridbid.formulations import PriceMaker, StochasticProblem, Uncertainty
from gridbid.formulations.forwards import ForwardMarket, Generator, Retailer, forward_model
from gridbid.strategies import MultiStep
from gridbid.studies import Scenario, load_scenario

HERE = Path(__file__).parent
EXAMPLES = HERE / "0.1.0/examples"


@pytest.mark.parametrize(
    "script", sorted(HERE.glob("*/*/*.py")), ids=lambda path: path.relative_to(HERE).as_posix()
)
def test_samples_and_examples_run(script, beside_the_inputs, monkeypatch, capsys):
    beside_the_inputs(script.parents[1])
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or "\nassert " in script.read_text(encoding="utf-8")


def dimensions(model, expected):
    """The number of indices of each of those components."""
    return {name: getattr(model, name).dim() for name in expected}


@pytest.mark.parametrize("competition", ["cournot", "supply-function"])
def test_a_planners_model_has_its_documented_components(competition):
    costs = {"linear_cost": 10, "quadratic_cost": 0.01}
    plants = [
        Producer(name="A1", owner="A", wind=50, contract=20, contract_price=30, **costs),
        Producer(name="A2", owner="A", **costs),
        Producer(name="B", **costs),
    ]
    market = Market(demand=Demand(intercept=100, slope=0.01), producers=plants)
    strategies = dict.fromkeys(["A1", "A2"], MultiStep(horizon=2))
    scenario = Scenario(market=market, competition=competition, strategies=strategies)
    model = scenario.problem("A1", "2024-01-03").model()
    expected = dict.fromkeys(["output", "sold", "price", "profit", "intercept", "slope"], 2)
    expected |= dict.fromkeys(["unit_output", "wind", "contract"], 3)
    assert dimensions(model, expected) == expected
    assert (list(model.steps), list(model.periods)) == ([0, 1], list(range(24)))
    assert model.intercept.mutable
    assert model.slope.mutable
    assert (1, "A2", 23) in model.unit_output
    assert (1, "A1", 23) in model.wind
    assert (1, "A1", 23) in model.contract
    if competition == "cournot":
        assert (1, "B", 23) in model.rival_thermal
        assert ("B", 23) in model.first_rival_thermal


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ({"max_output": 1000}, "max_output"),
        ({"min_output": 6000}, "min_output"),
        ({"energy_budget": 24_000}, "energy_budget"),
    ],
)
def test_limits_bind_under_their_documented_names(limit, name):
    plants = [Producer(name="A", quadratic_cost=0.01, **limit), Producer(name="B")]
    market = Market(demand=Demand(intercept=100, slope=0.01), producers=plants)
    scenario = Scenario(market=market, competition="cournot", strategies={"A": MultiStep()})
    assert set(scenario.problem("A", "2024-01-03").solve().binding["constraint"]) == {name}


def test_the_other_models_have_their_documented_components():
    on_a_grid = {"output": 2, "unit_output": 3, "price": 3, "profit": 2}
    case = read_case(EXAMPLES / "clearing/five_bus.m").replace(shedding_price=45)
    assert dimensions(PriceMaker(case=case, producer=["G1", "G5"]).model(), on_a_grid) == on_a_grid

    del on_a_grid["unit_output"]
    grid = load_scenario(EXAMPLES / "congested_grid.toml")
    problem = grid.replace(strategies={"East": MultiStep(horizon=2)}).problem("East", "2024-01-02")
    assert dimensions(problem.model(), on_a_grid) == on_a_grid

    problem = load_scenario(EXAMPLES / "duopoly.toml").problem("North", "2024-01-03")
    scenarios = Uncertainty(scenarios=2, demand_error=0.05).sample(problem.outlook, seed=1)
    assert StochasticProblem(problem=problem, scenarios=scenarios).model().output.dim() == 2

    forwards = ForwardMarket(
        generators=[Generator(name="gas", count=3, quadratic_cost=0.3, risk_aversion=0.002)],
        retailers=[Retailer(name="utility", tariff=45, risk_aversion=0.005)],
        mean_demand=100,
        demand_deviation=10,
    )
    expected = {"spot_balance": 1, "forward_balance": 0, "best_position": 1, "position": 1}
    assert dimensions(forward_model(forwards), expected) == expected
