"""Giabardo and Zugno's duopoly on Nord Pool's weekdays of April 2007, on synthetic series.

Copy this file to change it. `study()` runs all cases, `scenario(case)` gives one case's scenario,
and `outcome(Case("cournot", "forecast", "medium", "multi-step", "one-step", horizon=5))` runs one.
The wind is "none", "foreseen" or "forecast", and the elasticity "low", "medium" or "high". The
series are long enough for a horizon of 9. The market is built from public names, but `Case` and the
comparison with the printed tables may change between releases.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import root

from gridbid.data import Demand, Market, Producer, SyntheticWind
from gridbid.strategies import MultiStep, Naive, OneStep
from gridbid.studies import Scenario, Study, run
from gridbid.studies.published import _thesis as thesis
from gridbid.studies.published._thesis import Case

# The thesis states these inputs, with four exceptions. The mean price and load are from table 4.2.
# The first load follows from the naive Cournot bid, which is 45% of it, and the mean wind from the
# naive Cournot wind shares. The wind capacity is stated in the article.
MEAN_PRICE, MEAN_LOAD, FIRST_LOAD = 24.205, 44_858, 46_525
INTERCEPT = {"low": 69, "medium": 54, "high": 46.5}
COURNOT_SPEED = {"low": 500, "medium": 700, "high": 900}
QUADRATIC_COST = {"cournot": 1e-4, "supply-function": 5e-4}
MEAN_WIND, FORECAST_ERROR = {"1": 3806, "2": 3381}, {"1": 711.85, "2": 648.82}
WIND_CAPACITY, FORECAST_REACH, SEED = 12_000, 31, 0

# Weekdays follow each other without weekends: a warm-up, the 21 that count, and 8 to plan into.
DAYS = 21
TIMES = pd.date_range("2007-04-01", periods=24 * 30, freq="h", tz="UTC")
DAY = np.arange(len(TIMES)) // 24
COUNTED = (DAY >= 1) & (DAY <= DAYS)


def load() -> pd.Series:
    """Synthetic MW, with peaks near noon and 21:00, and a standard deviation of 7% over a day."""
    hour = TIMES.hour.to_numpy()
    shape = np.exp(-(((hour - 12) / 5) ** 2)) + 0.7 * np.exp(-(((hour - 21) / 2.5) ** 2))
    shape = 1 + 0.07 * (shape - shape.mean()) / shape.std()
    # The stated loads are those of the running mean, which falls half as fast as the load.
    fall = 2 * (FIRST_LOAD - MEAN_LOAD) / DAY[COUNTED].mean()
    return pd.Series((FIRST_LOAD - fall * DAY) * shape, TIMES)


@cache
def wind(name: str) -> list[pd.Series]:
    """Synthetic MW and two days' forecasts, with the stated mean and error on the counted days."""

    def generate(guess: np.ndarray) -> np.ndarray:
        mean, skill = float(guess[0]), float(np.tanh(guess[1]))
        model = SyntheticWind(
            mean=mean, capacity=WIND_CAPACITY, forecast_skill=(skill, skill**2), seed=SEED
        )
        return model.generate(name, len(TIMES))

    def misfit(guess: np.ndarray) -> list[float]:
        actual, forecast, _ = generate(guess)[:, COUNTED]
        return [actual.mean() - MEAN_WIND[name], (forecast - actual).std() - FORECAST_ERROR[name]]

    fit = root(misfit, [MEAN_WIND[name], 2.0])
    if not fit.success:
        raise ValueError(f"no wind has the mean and the forecast error of producer {name}")
    return [pd.Series(row, TIMES) for row in generate(fit.x)]


def producer(name: str, case: Case) -> Producer:
    cost = QUADRATIC_COST[case.competition]
    plant = Producer(name=name, fixed_cost=10, linear_cost=1.5, quadratic_cost=cost)
    if case.wind == "none":
        return plant
    actual, *forecasts = wind(name)
    plant = plant.replace(wind=actual, fixed_cost=20)
    if case.wind == "foreseen":
        return plant
    return plant.replace(wind_forecast=forecasts, forecast_reach=FORECAST_REACH)


def scenario(case: Case) -> Scenario:
    demand = Demand(price=MEAN_PRICE, load=load(), intercept=INTERCEPT[case.elasticity])
    beyond = case.horizon - 1 if "multi-step" in (case.first, case.second) else 0
    producers = producer("1", case), producer("2", case)
    market = Market(demand=demand, producers=producers, day_types="single", days=1 + DAYS + beyond)
    kinds = {"naive": Naive(), "one-step": OneStep(), "multi-step": MultiStep(horizon=case.horizon)}
    if case.competition == "cournot":
        settings = {"first_bid": 0.45 * load(), "speed": COURNOT_SPEED[case.elasticity]}
    else:
        settings = {"first_bid": QUADRATIC_COST[case.competition], "speed": 2e-12}
    first, second = (kinds[name].replace(**settings) for name in (case.first, case.second))
    strategies = {"1": first, "2": second}
    return Scenario(market=market, competition=case.competition, strategies=strategies)


@cache
def outcome(case: Case) -> dict[str, float]:
    """The means over the 21 days. `slope` is that of a supply function, over its marginal cost."""
    results = run(scenario(case), "riccati" if case.competition == "cournot" else "ipopt")
    periods = results.periods.head(24 * DAYS)
    means = {"price": periods["price"].mean(), "welfare": 24 * periods["welfare"].mean()}
    for name, rows in results.table.groupby("producer"):
        rows = rows.head(24 * DAYS)
        means[f"output_{name}"] = rows["output"].mean()
        means[f"profit_{name}"] = 24 * rows["profit"].mean()
        means[f"wind_share_{name}"] = 100 * (1 - rows["thermal"] / rows["output"]).mean()
        if case.competition == "supply-function":
            means[f"slope_{name}"] = rows["bid"].mean() / QUADRATIC_COST[case.competition]
    return means


def study() -> Study:
    tables = {
        "Every pair of strategies (medium elasticity, forecast wind)": thesis.pair_table(outcome),
        "A Cournot planner's daily profit, by horizon and wind": thesis.horizon_table(outcome),
    }
    return thesis.compare(list(thesis.figures(outcome)), thesis.findings(outcome), tables)


if __name__ == "__main__":
    print(study().rows.to_string())
