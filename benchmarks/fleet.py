"""A year on the merit order, with the loading, for about 300 units and for ten times as many.

    python benchmarks/fleet.py                  # copies of the synthetic fleet; under a minute
    python benchmarks/fleet.py SCENARIO...      # these scenarios, and a fit on them

Each run has a process of its own. Times are of the processor, after the imports.
"""

import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from scaling import peak_megabytes

from gridbid.clearing.merit_order import clear_merit_order
from gridbid.studies import fit, load_scenario

EXAMPLE = Path(__file__).parents[1] / "examples" / "fleet"


def synthetic_year(folder, copies):
    """The example's four weeks thirteen times over, with `copies` of each unit."""
    folder.mkdir()
    times = pd.date_range("2024-01-01", periods=13 * 672, freq="h", name="time")
    units, outages, hours = (
        pd.read_csv(EXAMPLE / f"synthetic_{name}.csv", index_col=0)
        for name in ("units", "availability", "hours")
    )
    units = pd.concat([units.add_suffix(f" #{n}", axis=0) for n in range(copies)])
    units["efficiency"] *= 1 - 1e-5 * pd.RangeIndex(len(units))  # no two alike
    units.rename_axis("name").to_csv(folder / "synthetic_units.csv")
    outages = pd.concat([outages.add_suffix(f" #{n}") for n in range(copies)], axis=1)
    outages = pd.concat([outages.loc[outages.index.repeat(24)]] * 13)
    outages.set_axis(times).to_csv(folder / "synthetic_availability.csv")
    hours[["load", "wind", "solar"]] *= copies
    pd.concat([hours] * 13).set_axis(times).to_csv(folder / "synthetic_hours.csv")
    (folder / "fleet.toml").write_text((EXAMPLE / "fleet.toml").read_text())
    return folder / "fleet.toml"


def merit_order(file):
    started = time.process_time()
    market = load_scenario(file).market
    loaded = time.process_time()
    price = clear_merit_order(market.timeline.actual).price
    seconds = time.process_time() - started
    print(
        f"{len(market.producers)} units: {seconds:.1f} s, of which loading {loaded - started:.1f};"
        f" {peak_megabytes():.0f} MB; mean price {price.mean():.4f}",
        flush=True,
    )
    return seconds


def fitting(files):
    started = time.process_time()
    print(fit([load_scenario(file) for file in files]).errors.round(2).to_string())
    print(f"fit: {time.process_time() - started:.0f} s, {peak_megabytes():.0f} MB", flush=True)


def main(files):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        if files:
            pool.map(merit_order, files, chunksize=1)
            pool.apply(fitting, [files])
            return
        with tempfile.TemporaryDirectory() as folder:
            years = [synthetic_year(Path(folder, str(copies)), copies) for copies in (5, 50)]
            small, large = pool.map(merit_order, years, chunksize=1)
    print(f"ten times the units: {large / small:.1f} times the time")


if __name__ == "__main__":
    main(sys.argv[1:])
