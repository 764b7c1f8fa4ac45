"""Write the synthetic fleet's tables. Every name and number in them is made up."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridbid.data import Fit, SyntheticWind
from gridbid.formulations import equilibrium
from gridbid.studies import load_scenario

FOLDER = Path(__file__).parent
TIMES = pd.date_range("2024-02-05", periods=28 * 24, freq="h", tz="UTC+01:00", name="time")
FIRMS = {"Alder": 0.3, "Birch": 0.22, "Cedar": 0.16, "Town works": 0.17, "Mill power": 0.15}
# Units, fuel, MW, efficiency, other costs, minimum load as a share, start cost per MW, hours on.
TECHNOLOGIES = {
    "Nuclear": (3, "uranium", 1000, 0.33, 8.0, 0.5, 140, 24),
    "Lignite": (9, "lignite", 500, 0.37, 2.0, 0.5, 60, 8),
    "Coal": (14, "coal", 400, 0.41, 1.5, 0.4, 55, 6),
    "CCGT": (16, "gas", 350, 0.55, 3.0, 0.4, 35, 4),
    "Turbine": (12, "gas", 120, 0.35, 5.0, 0.2, 18, 1),
    "Oil": (6, "oil", 100, 0.32, 6.0, 0.2, 25, 1),
}
OFFERS = Fit(
    held_back=0.08,
    min_load_discount=0.2,
    start_markup=0.1,
    price_shift=-8,
    tightness=15,
    daily_swing=20,
    renewables_discount=40,
)


def units(random: np.random.Generator) -> pd.DataFrame:
    rows = []
    for kind, (count, fuel, size, efficiency, cost, least, start, hours) in TECHNOLOGIES.items():
        for number in range(1, count + 1):
            capacity = 10 * round(size * random.uniform(0.06, 0.14))
            rows.append(
                {
                    "name": f"{kind} {number}",
                    "owner": random.choice(list(FIRMS), p=list(FIRMS.values())),
                    "technology": kind,
                    "fuel": fuel,
                    "efficiency": round(efficiency * random.uniform(0.9, 1.1), 3),
                    "linear_cost": cost,
                    "max_output": capacity,
                    "min_load": round(least * capacity),
                    "start_cost_per_mw": start,
                    "min_up": hours,
                    "min_down": hours,
                }
            )
    return pd.DataFrame(rows).set_index("name")


def outages(fleet: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """By day: eight units are each out, or at half power, for some days."""
    sizes = fleet.max_output.iloc[1:40:5]
    table = pd.DataFrame(dict(sizes), TIMES[::24])
    for number, name in enumerate(table):
        first = random.integers(24)
        table.iloc[first : first + random.integers(3, 9), number] = sizes[name] // 2 * (number % 2)
    return table


def hourly(random: np.random.Generator) -> pd.DataFrame:
    hour, count = TIMES.hour.to_numpy(), len(TIMES)
    daytime = np.exp(-(((hour - 11) / 4) ** 2)) + 0.8 * np.exp(-(((hour - 18.5) / 2.5) ** 2))
    load = (11_500 + 5000 * daytime) * np.where(TIMES.day_of_week < 5, 1, 0.86)
    sun = np.cos((hour - 12.5) * np.pi / 11).clip(min=0) * random.uniform(0.3, 1, 28).repeat(24)
    columns = {
        "load": (load + random.normal(0, 120, count)).round().astype(int),
        "wind": SyntheticWind(mean=3400, capacity=10_000).generate("wind", count)[0].astype(int),
        "solar": (3000 * sun).astype(int),
        "gas": (28 + random.normal(0, 0.7, 28).cumsum()).round(1).repeat(24),
    }
    return pd.DataFrame(columns, TIMES)


def write(table: pd.DataFrame, name: str) -> None:
    table.to_csv(FOLDER / name, date_format="%Y-%m-%d %H:%M", lineterminator="\n")


if __name__ == "__main__":
    random = np.random.default_rng(1)
    fleet = units(random)
    write(fleet, "synthetic_units.csv")
    write(outages(fleet, random), "synthetic_availability.csv")
    write(series := hourly(random), "synthetic_hours.csv")
    market = load_scenario(FOLDER / "fleet.toml").market.replace(fit=OFFERS)
    price = equilibrium(market, "competitive").periods["price"].to_numpy()
    price = price + random.laplace(0, 2, len(TIMES))
    write(series.assign(price=price.round(2)), "synthetic_hours.csv")
