"""What results show at the prompt and in a notebook."""

from pathlib import Path

import pandas as pd
import pytest

from gridbid import studies
from gridbid.clearing import clear_network, clear_order_book
from gridbid.data import Demand, Market, Producer, read_case, read_order_book
from gridbid.formulations import equilibrium
from gridbid.studies import Figure, Scenario, StrategyGame, Study, load_scenario

EXAMPLES = Path(__file__).parents[2] / "examples"


def duopoly(first="A"):
    """Cournot's price is (100 + 10 + 10) / 3 = 40, and each firm sells 300 MW."""
    producers = [Producer(name=name, linear_cost=10, max_output=900) for name in (first, "B")]
    return Market(demand=Demand(intercept=100, slope=0.1), producers=producers, days=1)


def power(first="A"):
    return studies.market_power(duopoly(first), equilibrium(duopoly(first), "cournot"))


def game():
    index = pd.MultiIndex.from_product([["low", "high"]] * 2, names=["A", "B"])
    return StrategyGame(pd.DataFrame({"A": [1, 3, 0, 2], "B": [1, 0, 3, 2]}, index))


def week():
    scenario = load_scenario(EXAMPLES / "duopoly.toml")
    return scenario.replace(market=scenario.market.replace(days=7))


def clearing(name):
    return EXAMPLES / "clearing" / name


KNOWN = {
    "equilibrium": (lambda: equilibrium(duopoly(), "cournot"), ["40.00", "300.00", "9,000"]),
    "plan": (lambda: week().problem("North", "2024-01-02").solve(), ["local", "of 24 rows"]),
    "power": (power, ["40.00", "50.0%", "5,000"]),
    "merger": (lambda: studies.merger(duopoly(), ["A", "B"]), ["40.00", "55.00", "10,000"]),
    "comparison": (
        lambda: studies.compare(Scenario(market=duopoly(), competition="cournot")),
        ["10.00", "40.00"],
    ),
    "game": (game, ["(low, low)"]),
    "study": (
        lambda: Study("T", [Figure("p. 1", "x", 10, 9), Figure("p. 2", "y", 5, 5)]),
        ["1 of 2", "-10.0%"],
    ),
    "network": (lambda: clear_network(read_case(clearing("five_bus.m"))), ["39.94", "17,480"]),
    "book": (lambda: clear_order_book(read_order_book(clearing("auction.toml"))), ["62.50"]),
    "owners": (
        lambda: studies.order_book_power(read_order_book(clearing("owners.toml"))),
        ["Ebro", "not seen"],
    ),
    "run": (lambda: studies.run(week()), ["mean_price", "synthetic_wind", "multi-step"]),
    "stability": (lambda: studies.stability(week()), ["spectral_radius"]),
    "sweep": (lambda: studies.sweep(week(), {"seed": [0, 1]}, workers=1), ["done"]),
    "bid": (lambda: studies.next_bid(week(), "North"), ["expected_profit", "of 24 rows"]),
    "backtest": (lambda: studies.backtest(week(), "North"), ["naive", "daily_profit"]),
}


@pytest.mark.parametrize("kind", KNOWN)
def test_a_result_shows_its_figures_on_one_screen(kind):
    make, texts = KNOWN[kind]
    result = make()
    for shown in repr(result), result._repr_html_():
        assert [text for text in texts if text not in shown] == []
    assert len(repr(result).splitlines()) <= 24


def test_a_saved_result_names_its_kind_and_tables(tmp_path):
    studies.save(power(), tmp_path)
    shown = repr(studies.load_results(tmp_path))
    assert [text for text in ("market_power", "40.00", "periods, firms") if text not in shown] == []


def test_a_name_stays_text_in_a_notebook():
    page = power("<img src=x>")._repr_html_()
    assert "&lt;img src=x&gt;" in page
    assert "<img" not in page


def test_an_input_shows_only_what_was_given():
    assert repr(Producer(name="A", linear_cost=10)) == "Producer(name='A', linear_cost=10.0)"
