"""The markets of the `agents` study."""

import numpy as np
import pandas as pd

from ...data import Demand, Line, Market, Network, Producer

# MW at bus 2 in each hour, from the five-bus case of the AMES test bed (Iowa State University).
# Buses 3 and 4 have 6/7 and 5/7 of it.
AMES_LOAD = (
    *(350.00, 322.93, 305.04, 296.02, 287.16, 291.59, 296.02, 314.07),
    *(358.86, 394.80, 403.82, 408.25, 403.82, 394.80, 390.37, 390.37),
    *(408.25, 448.62, 430.73, 426.14, 421.71, 412.69, 390.37, 363.46),
)
PEAK_HOUR = int(np.argmax(AMES_LOAD))
CHOKE_PRICE = 80  # assumed: the price at which the price-sensitive load is nil

# Table 3.1, where an hour costs F + a * x + b * x**2, with each generator's bus.
GENERATORS = tuple(
    Producer(name=name, fixed_cost=f, linear_cost=a, quadratic_cost=2 * b, max_output=most, bus=bus)
    for name, f, a, b, most, bus in (
        ("G1", 50, 30, 0.02, 110, "1"),
        ("G2", 20, 35, 0.03, 100, "1"),
        ("G3", 2000, 15, 0.008, 520, "3"),
        ("G4", 200, 25, 0.009, 200, "4"),
        ("G5", 1500, 10, 0.002, 600, "5"),
    )
)
LINES = (  # table 3.2
    Line(from_bus="1", to_bus="2", rating=250, reactance=0.0281),
    Line(from_bus="1", to_bus="4", rating=150, reactance=0.0304),
    Line(from_bus="1", to_bus="5", rating=400, reactance=0.0064),
    Line(from_bus="2", to_bus="3", rating=350, reactance=0.0108),
    Line(from_bus="3", to_bus="4", rating=240, reactance=0.0297),
    Line(from_bus="4", to_bus="5", rating=240, reactance=0.0297),
)
NINE_CAPACITIES = (100, 80, 50, 50, 20, 70, 60, 20, 20)  # table 3.4
SMALL, OUTAGE = "G9", "South-Cape"


def five_bus(share: float, days: int) -> Market:
    """Of the load at a price of zero, `share` is price-sensitive and the rest is fixed."""
    load = 18 / 7 * max(AMES_LOAD) * _load_shape(days)
    line = {"intercept": CHOKE_PRICE, "slope": CHOKE_PRICE / (share * load)} if share else {}
    demand = Demand(fixed=(1 - share) * load, shares={"2": 7, "3": 6, "4": 5}, **line)
    network = Network(buses=tuple("12345"), lines=LINES)
    return Market(network=network, demand=demand, producers=GENERATORS, day_types="single")


def without_congestion(market: Market) -> Market:
    """One pool, which clears much faster. It is the same while prices stay below `CHOKE_PRICE`."""
    actual, times = market.timeline.actual, market.timeline.local_times
    demand = Demand(
        intercept=pd.Series(actual.intercept, times), slope=pd.Series(actual.slope, times)
    )
    return Market(demand=demand, producers=market.producers, day_types="single")


def cape(days: int, *, outage: bool) -> Market:
    """Synthetic: the smallest of nine generators is alone at a bus that two lines supply."""
    buses = ["North"] * 4 + ["South"] * 4 + ["Cape"]
    producers = tuple(
        Producer(name=f"G{n}", linear_cost=20, quadratic_cost=20 / most, max_output=most, bus=bus)
        for n, (most, bus) in enumerate(zip(NINE_CAPACITIES, buses, strict=True), start=1)
    )
    lines = (
        Line(from_bus="North", to_bus="South", reactance=0.01),
        Line(from_bus="North", to_bus="Cape", reactance=0.03, rating=35),
        Line(from_bus="South", to_bus="Cape", reactance=0.03, rating=35),
    )
    network = Network(buses=("North", "South", "Cape"), lines=lines)
    return Market(
        network=network.without(OUTAGE) if outage else network,
        demand=Demand(fixed=300 * _load_shape(days), shares={"North": 3, "South": 2, "Cape": 1}),
        producers=producers,
        day_types="single",
    )


def _load_shape(days: int) -> pd.Series:
    """As a share of the peak, for a warm-up and `days` more."""
    times = pd.date_range("2024-01-01", periods=24 * (days + 1), freq="h", tz="UTC")
    return pd.Series(np.tile(AMES_LOAD, days + 1) / max(AMES_LOAD), times)
