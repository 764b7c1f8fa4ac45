"""The checker must catch each kind of wrong result, or its silence elsewhere means nothing."""

from dataclasses import replace

import pytest

from gridbid.clearing import check, clear_network, clear_order_book
from gridbid.data import InputError
from gridbid.data.grid import Case, Load, Offer, Storage
from gridbid.data.orders import OrderBook


def faults(result, **changes):
    return set(check(replace(result, **changes))[["rule", "element"]].itertuples(index=False))


def test_only_a_result_can_be_checked(five_bus):
    with pytest.raises(InputError, match="not Case"):
        check(five_bus)


def test_wrong_network_results_are_caught(five_bus):
    result = clear_network(five_bus)
    assert faults(result) == set()
    assert faults(result, output=result.output.assign(G3=320)) == {
        ("balance", "3"),
        ("payments", "market"),
    }
    assert ("limit", "G1") in faults(result, output=result.output.assign(G1=41))
    assert faults(result, prices=result.prices + 1) == {
        ("content", "G3"),
        ("content", "G5"),
        ("content", "G4"),
    }
    assert ("content", "2") in faults(result, prices=result.prices.assign(**{"2": 27}))
    assert ("content", "4-5") in faults(result, line_prices=-result.line_prices)
    round_a_loop = result.flows + [5, -5, 0, 5, 5, 0]  # noqa: RUF005
    assert {rule for rule, _ in faults(result, flows=round_a_loop)} == {"power flow"}
    assert ("limit", "4-5") in faults(result, flows=result.flows * 1.01)


def test_plans_over_time_are_judged_as_a_whole():
    offers = [Offer(name="slow", linear_cost=10, ramp=20), Offer(name="fast", linear_cost=50)]
    loads = [Load(name="D", fixed=[10, 90]), Load(name="E", intercept=[-90, 60], slope=1)]
    result = clear_network(
        Case(offers=offers, loads=loads, storage=[Storage(name="S", power=5, energy=9)])
    )
    assert faults(result) == set()
    assert faults(result, prices=result.prices.mul([0, 1], axis=0)) == {("content", "slow")}
    assert {("content", "S"), ("content", "E")} <= faults(
        result, prices=result.prices.mul([0, -1], axis=0)
    )
    assert ("limit", "slow") in faults(result, output=result.output.assign(slow=[15, 36]))
    assert faults(result, energy=result.energy + 1) == {("limit", "S")}


@pytest.fixture(scope="module")
def auction():
    columns = ["period", "side", "price", "volume", "type", "id", "parent"]
    rows = [
        (1, "buy", 50, 100, "step", "", ""),
        (1, "sell", 45, 10, "block", "parent", ""),
        (1, "sell", 5, 10, "block", "child", "parent"),
    ]
    return clear_order_book(
        OrderBook(orders=[dict(zip(columns, row, strict=True)) for row in rows], linked_rule="each")
    )


def test_wrong_auction_results_are_caught(auction):
    def accepting(*volumes):
        return auction.orders.assign(accepted=volumes)

    assert faults(auction) == set()
    assert {("content", "row 0"), ("content", "parent")} <= faults(
        auction, prices=auction.prices - 9
    )
    assert ("limit", "child") in faults(auction, orders=accepting(15, 10, 5))
    assert ("balance", "system") in faults(auction, orders=accepting(25, 10, 10))
    assert faults(auction, orders=auction.orders.assign(payment=[-1000, 500, 450])) == {
        ("payments", "row 2")
    }
    orphaned = auction.blocks.assign(accepted=[True, False])
    assert ("limit", "child") in faults(auction, orders=accepting(10, 0, 10), blocks=orphaned)
