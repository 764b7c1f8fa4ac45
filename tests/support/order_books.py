"""Small order books, written out or drawn from a seed."""

import numpy as np

from gridbid.clearing import check, clear_order_book
from gridbid.data import Link, Network, OrderBook


def order(side, price, volume, period=1, **more):
    return {"period": period, "side": side, "price": price, "volume": volume, **more}


def block(name, side, price, volume, period=1, **more):
    return order(side, price, volume, period, **{"type": "block", "id": name, **more})


def cleared(*orders, **rules):
    result = clear_order_book(OrderBook(orders=list(orders), **rules))
    assert check(result).empty, check(result)
    return result


def random_book(seed, *, conditional=0, sloped=True):
    """Thin, with round numbers, so that ties, ranges and paradoxes are common."""
    rng = np.random.default_rng(seed)
    zones = list("ABC")[: 1 + seed % 3]
    links = [
        Link(from_bus=a, to_bus=b, capacity=10.0 * rng.integers(4, size=2), reverse_capacity=10)
        for a, b in zip(zones, zones[1:] + zones[:1], strict=True)
        if a != b
    ]

    def draw(period, scale=1):
        side, zone = str(rng.choice(["buy", "sell"])), str(rng.choice(zones))
        volume = scale * 10 * rng.integers(1, 5)
        return order(side, 10 * rng.integers(-1, 7), volume, period, zone=zone)

    orders = [draw(period) for period in (1, 2) for _ in range(6 * len(zones))]
    for each in orders[:: 3 if sloped else len(orders)][1:]:
        each["end_price"] = each["price"] + (15 if each["side"] == "sell" else -15)
    blocks = []
    for number in range(conditional):
        first, kind = draw(1, rng.integers(1, 3)) | {"id": f"K{number}"}, rng.integers(6)
        second = first | {"period": 2, "volume": 10 * rng.integers(1, 5)}
        if kind == 0:
            orders.append(first | {"type": "flexible", "period": None})
        elif kind == 1:
            terms = {"type": "complex", "fixed_term": 100 * rng.integers(4)}
            steps = [first | {"min_volume": 5 * rng.integers(3)}, second | {"min_volume": 10}]
            steps += [each | {"price": 10 * rng.integers(7)} for each in (first, second)]
            orders += [each | terms for each in steps]
        else:
            terms = {"type": "block", "min_acceptance": rng.choice([1, 1, 1, 0.6, 0.25, 0])}
            if blocks and rng.random() < 0.5:
                terms["parent"] = str(rng.choice(blocks))
            if rng.random() < 0.4:
                terms |= {"group": "G", "zone": "A"}
            orders += [each | terms for each in (first, second)[: rng.integers(1, 3)]]
            blocks.append(first["id"])
    return OrderBook(
        orders=orders,
        network=Network(zones=zones, links=links),
        linked_rule=str(rng.choice(["family", "family", "each"])),
        period_hours=float(rng.choice([1, 0.5])),
    )
