"""A newcomer's slips in a scenario: each error says what to write instead."""

import pytest

from gridbid.data import InputError, Producer, read_case, read_order_book
from gridbid.studies import load_scenario

SCENARIO = """competition = "cournot"
start = 2024-03-01
carbon_price = 0
[demand]
intercept = 100
slope = 0.01
[fuels]
coal = { price = 10, emissions = 0.34 }
[[producers]]
name = "A"
"""


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ('"cournot"', "cournot", 'put quotes around text, as "cournot"'),
        ('competition = "cournot"', "", "required; choose from cournot, supply-function"),
        ("2024-03-01", '"1.3.2024"', "start: should be a date such as 2021-04-01"),
        ("start = 2024-03-01", 'strategic = "A"', "should be a list, in square brackets"),
        ("start = 2024-03-01", "offers = []", "makes this a network case"),
        ("0.01", "-0.01", "leave out the minus sign"),
        ("100", "[100, 120]", "pandas series by time, not a list"),
        ("coal", "hard coal", 'quotes around such a key, as "hard coal"'),
        ("10,", "10,5,", "with a decimal point"),
        ("0.34", "340", "in tonnes per MWh"),
        ("[fuels]", "[fuels]\ncarbon_price = 30", "move it above the file's first"),
        ('"A"', '"A"\nprice_cap = 500', "move it above the file's first"),
        ('"A"', '"A"\n[storage]\nname = "S"', "head each entry [[storage]]"),
        ('"A"', '"A"\n[producers]', "two brackets, as [[producers]]"),
    ],
)
def test_the_error_says_what_to_write(right, wrong, advice, tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO.replace(right, wrong))
    with pytest.raises(InputError) as error:
        load_scenario(tmp_path / "s.toml")
    assert advice in str(error.value)


def test_changing_an_input_in_place_points_to_replace():
    with pytest.raises(InputError, match=r"replace\(linear_cost=\.\.\.\)"):
        Producer(name="A").linear_cost = 5


@pytest.mark.parametrize(
    ("read", "text", "advice"),
    [
        (read_case, SCENARIO, "here, give a network case"),
        (read_case, '[[loads]]\nname = "L"\nshedding_price = 9', "move it above"),
        (read_order_book, 'orders = "o.csv"\n[network]\nmax_price = 9', "move it above"),
    ],
)
def test_cases_and_order_books_get_the_same_advice(read, text, advice, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=advice):
        read(tmp_path / "s.toml")
