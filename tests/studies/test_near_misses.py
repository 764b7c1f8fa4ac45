"""The wrong object, given where a similar one is due, is refused with the way to the right one."""

from pathlib import Path

import pytest

from gridbid import clearing, studies
from gridbid.data import InputError

EXAMPLES = Path(__file__).parents[2] / "examples"
OF_SCENARIOS = ["run", "stability", "compare", "next_bid", "backtest"]


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        *((getattr(studies, name), r"load_scenario\(path\)`") for name in OF_SCENARIOS),
        (clearing.clear_network, "read_case"),
        (clearing.clear_order_book, "read_order_book"),
    ],
)
def test_a_path_is_not_its_contents(function, advice):
    with pytest.raises(InputError, match=advice):
        function("market.toml")


@pytest.mark.parametrize(
    "call", [lambda s: studies.merger(s, ["North", "South"]), lambda s: studies.market_power(s, "")]
)
def test_a_scenario_is_not_its_market(call):
    with pytest.raises(InputError, match=r"give its `\.market`"):
        call(studies.load_scenario(EXAMPLES / "duopoly.toml"))


def test_an_unknown_firm_is_answered_with_firms_before_their_units():
    market = studies.load_scenario(EXAMPLES / "fleet" / "fleet.toml").market
    with pytest.raises(InputError, match=r"choose from .*Cedar.*Nuclear 1"):
        studies.merger(market, ["Alder", "Oak"])


def test_a_store_at_an_exchange_is_no_market_to_clear(gridbid, tmp_path):
    (path := tmp_path / "store.toml").write_text('[exchange]\n[[storage]]\nname = "S"')
    assert "for `bid` and `backtest`" in gridbid("clear", path).err
