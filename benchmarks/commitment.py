"""Commitment and storage on a synthetic fleet, with gridbid and with PyPSA, both on HiGHS.

    pip install pypsa
    python benchmarks/commitment.py [--quick] [SCENARIO]

1. A day of on/off decisions. The costs must agree.
2. Relaxed commitment, eight days at a time. PyPSA gets the groups that gridbid forms, so that both
   solve the same linear programs, and the costs must agree. For one week it also gets every unit.
3. The whole competitive outcome, and that of ten times the units, or else that of SCENARIO.

gridbid's times cover grouping, building, solving and the results. PyPSA's cover `optimize`.
"""

import logging
import resource
import sys
import time
import warnings

import numpy as np
import pandas as pd

from gridbid.clearing import check, clear_network
from gridbid.clearing.fleet.dispatch import STORE_GROUPS, UNIT_GROUPS, competitive_dispatch
from gridbid.clearing.fleet.groups import Groups
from gridbid.clearing.fleet.market_case import market_case
from gridbid.data import Demand, Market, Producer, Storage
from gridbid.data.grid.fields import by_period
from gridbid.studies import load_scenario

# Share of capacity, fuel price, efficiency, minimum load, start cost per MW, and minimum hours.
KINDS = {
    "lignite": (0.3, 6, 0.37, 0.45, 90, 6),
    "coal": (0.3, 12, 0.40, 0.35, 60, 4),
    "gas": (0.3, 22, 0.52, 0.35, 45, 2),
    "oil": (0.1, 35, 0.35, 0.2, 20, 0),
}


def fleet(units, stores, days, *, minimum_times=False):
    """60 GW of plants, whatever their number."""
    rng, hour = np.random.default_rng(0), np.arange(24 * days)
    times = pd.date_range("2024-01-01", periods=len(hour), freq="h", tz="UTC")

    def drifting(speed):
        return np.sin(hour / speed + rng.uniform(0, 7)) * np.sin(hour / (2.7 * speed))

    load = 46e3 - 9e3 * np.cos((hour - 2) * np.pi / 12) - 7e3 * (hour // 24 % 7 > 4)
    wind = pd.Series(12e3 * (1 + drifting(17)), times)
    fuels = {k: pd.Series(v[1] * (1 + drifting(900) / 5), times) for k, v in KINDS.items()}
    producers = [Producer(name="wind", linear_cost=1, max_output=wind)]
    for number in range(units):
        fuel = list(KINDS)[number % len(KINDS)]
        share, _, efficiency, min_load, start_cost, hours = KINDS[fuel]
        size = 60e3 * share * len(KINDS) / units * rng.uniform(0.5, 1.5)
        unit = Producer(
            name=f"{fuel} {number}",
            fuel=fuel,
            efficiency=efficiency * rng.uniform(0.85, 1.15),
            max_output=size,
            min_load=size * min_load * rng.uniform(0.9, 1.1),
            start_cost_per_mw=start_cost * rng.uniform(0.8, 1.2),
            min_up=hours * minimum_times,
            min_down=hours * minimum_times,
            initially_on=False,
        )
        producers.append(unit)
    losses, power = {"charge_efficiency": 0.87, "discharge_efficiency": 0.87}, 6e3 / stores
    storage = [
        Storage(name=f"store {number}", power=power, energy=power * rng.uniform(3, 12), **losses)
        for number in range(stores)
    ]
    return Market(
        demand=Demand(fixed=pd.Series(load, times)),
        producers=producers,
        storage=storage,
        fuels={name: {"price": price} for name, price in fuels.items()},
        price_cap=3000,
    ).timeline.actual


def as_case(now):
    return market_case(now, pd.RangeIndex(len(now.slope)))


def time_pypsa(case, relaxed):
    import pypsa  # late, so that it does not count in gridbid's memory

    grid, offers, periods = pypsa.Network(), case.offers, len(case.periods)
    names, capacity = [offer.name for offer in offers], by_period(offers, "capacity", periods)
    size = capacity.max(axis=0)
    grid.set_snapshots(range(periods))
    grid.add("Bus", "system")
    grid.add("Load", "demand", bus="system", p_set=case.loads[0].fixed.to_numpy())
    grid.add("Generator", "shed", bus="system", p_nom=1e5, marginal_cost=case.shedding_price)
    grid.add(
        "Generator",
        names,
        bus="system",
        p_nom=size,
        p_max_pu=pd.DataFrame(capacity / size, grid.snapshots, names),
        p_min_pu=by_period(offers, "min_load", periods)[0] / size,
        marginal_cost=pd.DataFrame(
            by_period(offers, "linear_cost", periods), grid.snapshots, names
        ),
        committable=[offer.has_commitment for offer in offers],
        start_up_cost=by_period(offers, "start_cost", periods)[0],
        min_up_time=[int(offer.min_up) for offer in offers],
        min_down_time=[int(offer.min_down) for offer in offers],
        up_time_before=0,
        down_time_before=periods,
    )
    for store in case.storage:
        grid.add(
            "StorageUnit",
            store.name,
            bus="system",
            p_nom=store.power,
            max_hours=store.energy / store.power,
            efficiency_store=store.charge_efficiency,
            efficiency_dispatch=store.discharge_efficiency,
        )
    options = {"io_api": "direct", "log_to_console": False, "mip_rel_gap": 1e-8}
    seconds, (_, condition) = timed(
        grid.optimize, solver_name="highs", linearized_unit_commitment=relaxed, **options
    )
    if condition != "optimal":
        sys.exit(f"PyPSA stopped as {condition}")
    return seconds, grid.objective


def timed(function, *arguments, **keywords):
    started = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - started, result


def compare(title, ours, theirs, tolerance=1e-6):
    (seconds, cost), (their_seconds, their_cost) = ours, theirs
    print(
        f"{title}: gridbid {seconds:.2f} s, PyPSA {their_seconds:.2f} s, "
        f"ratio {their_seconds / seconds:.1f}; costs {cost:,.0f} and {their_cost:,.0f}"
    )
    if not np.isclose(cost, their_cost, rtol=tolerance):
        sys.exit("the costs differ")


def on_or_off(units):
    case = as_case(fleet(units, 2, 1, minimum_times=True))
    seconds, result = timed(clear_network, case)
    if not (faults := check(result)).empty:
        sys.exit(f"the result fails its check:\n{faults}")
    compare(f"{units} units on or off", (seconds, -result.welfare), time_pypsa(case, False))


def relaxed(units, weeks):
    now, ours, theirs = fleet(units, units // 12, 7 * weeks + 1), [], []
    for week in range(weeks):
        days = now.take(slice(168 * week, 168 * week + 192))
        seconds, result = timed(competitive_dispatch, days)
        ours.append((seconds, result.status.objective))
        grouped = Groups(days, UNIT_GROUPS, STORE_GROUPS).merged(days)
        theirs.append(time_pypsa(as_case(grouped), True))
    compare(f"{weeks} weeks, the same groups", np.sum(ours, axis=0), np.sum(theirs, axis=0))
    title = f"1 week, PyPSA with all {units} units"
    compare(title, ours[-1], time_pypsa(as_case(days), True), tolerance=0.01)


def whole(title, now):
    seconds, result = timed(competitive_dispatch, now)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{title}, {len(now.slope):,} periods: {seconds:.1f} s, {megabytes:,.0f} MB at most so "
        f"far; mean price {result.price.mean():.2f}"
    )


def main(scenarios, quick):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    for file in scenarios:
        whole(file, load_scenario(file).market.timeline.actual)
    for units in () if scenarios else (100, 1000):
        whole(f"{units} units", fleet(units, units // 12, 29 if quick else 365))
    on_or_off(12 if quick else 24)
    relaxed(*((72, 3) if quick else (276, 52)))


if __name__ == "__main__":
    main([word for word in sys.argv[1:] if word != "--quick"], "--quick" in sys.argv)
