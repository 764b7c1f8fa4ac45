import numpy as np
import pandas as pd
import pytest

SCENARIO = """
competition = "cournot"
day_types = "single"

[demand]
price = { file = "data.csv", column = "price" }
load = { file = "data.csv", column = "load" }
responsiveness = 100

[[producers]]
name = "A"
linear_cost = 10
quadratic_cost = 0.002
strategy = "multi-step"
wind = { file = "data.csv", column = "wind", scale = 0.5 }

[[producers]]
name = "B. Co"
linear_cost = 12
quadratic_cost = 0.003
horizon = 2
"""


@pytest.fixture
def file(tmp_path):
    """A scenario of four days of made-up data, in a folder of its own."""
    folder, random = tmp_path / "inputs", np.random.default_rng(0)
    folder.mkdir()
    times = pd.date_range("2024-03-04", periods=96, freq="h", tz="UTC", name="time")
    ranges = {"price": (40, 60), "load": (7000, 9000), "wind": (0, 900)}
    data = pd.DataFrame({name: random.uniform(*ends, 96) for name, ends in ranges.items()}, times)
    data.round(2).to_csv(folder / "data.csv")
    (folder / "market.toml").write_text(SCENARIO)
    return folder / "market.toml"
