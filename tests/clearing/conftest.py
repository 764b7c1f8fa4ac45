from pathlib import Path

import numpy as np
import pytest

from gridbid.data.grid import Case, Line, Link, Load, Network, Offer, Storage, read_case


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).resolve().parents[2] / "examples" / "clearing"


@pytest.fixture(scope="session")
def five_bus(examples):
    return read_case(examples / "five_bus.m")


@pytest.fixture(scope="session")
def random_case():
    return _random_case


def _random_case(seed, *, buses=6, periods=3, quadratic=True):
    """A meshed grid, and an island behind a link, with every kind of participant."""
    rng = np.random.default_rng(seed)
    ends = [(bus, int(rng.integers(bus))) for bus in range(1, buses)]
    ends += [rng.choice(buses, 2, replace=False).tolist() for _ in range(buses // 2)]
    lines = [
        Line(
            from_bus=a,
            to_bus=b,
            reactance=rng.uniform(0.05, 0.3),
            rating=rng.uniform(10, 45),
            tap=rng.uniform(0.95, 1.05),
            shift=rng.choice([0.0, 0.0, 0.5]),
        )
        for a, b in ends
    ]
    link = Link(from_bus=0, to_bus=buses, capacity=rng.uniform(5, 40, periods), reverse_capacity=20)
    places = range(buses + 1)
    offers = [
        Offer(
            name=f"G{bus}",
            bus=bus,
            fixed_cost=3,
            linear_cost=rng.uniform(-5, 60, periods),
            quadratic_cost=rng.choice([0, 0.1]) * quadratic,
            steps=[(rng.uniform(10, 40), 1), (200, 12)] if bus % 3 == 0 else [],
            max_output=rng.uniform(60, 160),
            ramp=rng.uniform(20, 50) if bus % 2 else np.inf,
            initial_output=20 if bus % 4 == 1 else None,
        )
        for bus in places
    ]
    loads = [Load(name=f"L{bus}", bus=bus, fixed=rng.uniform(25, 90, periods)) for bus in places]
    loads.append(Load(name="flexible", bus=2, intercept=45, slope=0.5 * quadratic, max_elastic=31))
    store = Storage(
        name="store", bus=1, power=13, energy=17, charge_efficiency=0.9, initial_energy=4
    )
    return Case(
        network=Network(buses=list(places), lines=lines, links=[link], shunts={3: 1.5}),
        offers=offers,
        loads=loads,
        storage=[store],
        period_hours=rng.choice([0.25, 1.0]),
        shedding_price=500,
    )
