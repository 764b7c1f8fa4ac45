"""Clear a made-up day of 50,000 step orders and 100 blocks, from its CSV file.

    python benchmarks/order_book.py [--seeds 3] [--linked-rule each] [FILE ...]

Given files, such as a scenario of OMIE's or a folder of JEPX's, it clears those instead.

Each book is read and cleared in a new process, so the time includes imports and the peak memory
is that book's own. With several zones, the time includes the second clearing for the system price.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

STEPS, BLOCKS, HOURS = 50_000, 100, 24


def made_up_orders(seed, zones):
    """Blocks are priced around the market's price, where they are hardest to decide."""
    rng = np.random.default_rng(seed)
    period, zone = rng.integers(1, HOURS + 1, STEPS), rng.integers(zones, size=STEPS)
    sells = rng.random(STEPS) < 0.5
    level = 50 + 10 * np.sin(2 * np.pi * (period - 8) / HOURS) + 6 * (zone - (zones - 1) / 2)
    steps = {
        "period": period,
        "side": np.where(sells, "sell", "buy"),
        "price": (level + rng.normal(np.where(sells, -10, 10), 30)).round(2),
        "volume": rng.uniform(1, 50, STEPS).round(1),
        "zone": zone,
    }
    first = rng.integers(1, HOURS - 3, BLOCKS)
    blocks = {
        "period": first,
        "last_period": rng.integers(first + 3, HOURS + 1),
        "side": rng.choice(["sell", "buy"], BLOCKS, p=[0.7, 0.3]),
        "price": rng.normal(50, 8, BLOCKS).round(2),
        "volume": rng.uniform(20, 300, BLOCKS).round(),
        "zone": rng.integers(zones, size=BLOCKS),
        "id": [f"B{number}" for number in range(BLOCKS)],
        "parent": [f"B{number - 1}" if number % 10 == 9 else "" for number in range(BLOCKS)],
    }
    return pd.concat([pd.DataFrame(steps), pd.DataFrame(blocks)])


def measure(path, zones, linked_rule):
    started = time.perf_counter()
    from gridbid.clearing import check, clear_order_book
    from gridbid.data import Link, Network, read_order_book

    ring = [
        Link(from_bus=z, to_bus=(z + 1) % zones, capacity=400) for z in range(zones) if zones > 1
    ]
    network = Network(zones=list(range(zones)), links=ring) if zones else None
    book = read_order_book(path, network=network, linked_rule=linked_rule)
    loaded = time.perf_counter() - started
    result = clear_order_book(book)
    summary = result.summary
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    if not (faults := check(result)).empty:
        raise RuntimeError(f"the result fails its check:\n{faults}")
    return (
        f"{seconds:.1f} s ({loaded:.1f} to load), {peak:.0f} MB, "
        f"{result.status.iterations} rounds, gap {result.gap:g}, "
        f"{len(summary['accepted_blocks'])} blocks accepted, "
        f"{len(summary['paradoxically_rejected'])} paradoxically rejected"
    )


def in_new_process(*arguments):
    with multiprocessing.get_context("spawn").Pool(1) as process:
        return process.apply(measure, arguments)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("files", nargs="*")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--linked-rule", default="family")
    options = parser.parse_args()
    for file in options.files:
        print(f"{file}: {in_new_process(file, 0, options.linked_rule)}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "orders.csv"
        for zones in () if options.files else (1, 4):
            for seed in range(options.seeds):
                made_up_orders(seed, zones).to_csv(path, index=False)
                figures = in_new_process(path, zones, options.linked_rule)
                print(f"{zones} zone(s), seed {seed}: {figures}")


if __name__ == "__main__":
    main()
