"""Naeimi, Nasiri, Hamid and Ghasemi's adaptive duopoly in April 2007, on a synthetic load."""

import numpy as np
import pandas as pd

from ...data import Demand, Market, Producer
from ...strategies import Adaptive, Naive, OneStep, Strategy
from ..analyses.run.simulation import run
from ..scenarios.scenario import Scenario
from . import Figure, Finding, Study

CASES: dict[str, tuple[Strategy, Strategy]] = {
    "I": (Naive(), Naive()),
    "II": (Adaptive(), Naive()),
    "III": (Adaptive(), Adaptive()),
}
PRINTED = pd.DataFrame(
    {
        "price": (24.10, 24.56, 25.19),
        "output of A": (21_473.65, 18_947.83, 19_296.06),
        "output of B": (21_473.65, 23_708.91, 19_296.06),
        "hourly profit of A": (371e3, 374e3, 385e3),
        "hourly profit of B": (371e3, 392e3, 385e3),
    },
    index=list(CASES),
)
PRINTED_WELFARE = pd.Series((39.21e6, 42.98e6, 39.21e6), index=list(CASES))
PRICE, LOAD, RESPONSIVENESS = 24.10, 2 * 21_473.65, 1500
PLANT = Producer(name="A", fixed_cost=10, linear_cost=1.5, quadratic_cost=0.001)

NOTES = (
    "The load is synthetic, as the paper's is not printed: it falls by a tenth over the month, is "
    "8% lower at weekends and has 1% of noise. On average, demand passes through case I's point.",
    "Table 2 does not follow from the paper's costs: in case I they give a price of "
    f"{PLANT.marginal_cost(LOAD / 2):.2f} at its outputs. Compare the orderings, not the gaps.",
    "The paper gives no speed or forgetting factor. Ours are the defaults: half of the way to the "
    "best reply in each round, and 0.98.",
)


def load() -> pd.Series:
    """Synthetic MW: the paper works with daily means, so each day is flat."""
    times = pd.date_range("2007-04-01", periods=24 * 30, freq="h", tz="UTC")
    level = np.linspace(1.05, 0.95, 30) * np.random.default_rng(0).normal(1, 0.01, 30)
    shape = level.repeat(24) * np.where(times.day_of_week > 4, 0.92, 1.0)
    return pd.Series(LOAD * shape / shape.mean(), times)


def outcome(first: Strategy, second: Strategy) -> dict[str, float]:
    demand = Demand(price=PRICE, load=load(), responsiveness=RESPONSIVENESS)
    market = Market(demand=demand, producers=(PLANT, PLANT.replace(name="B")))
    strategies = {"A": first, "B": second}
    results = run(Scenario(market=market, competition="supply-function", strategies=strategies))
    producers = results.summary["producers"].items()
    return {
        "price": results.summary["mean_price"],
        **{f"output of {name}": means["mean_output"] for name, means in producers},
        **{f"hourly profit of {name}": means["daily_profit"] / 24 for name, means in producers},
        "daily welfare": results.summary["daily_welfare"],
    }


def study() -> Study:
    ours = pd.DataFrame([outcome(*pair) for pair in CASES.values()], index=list(CASES))
    printed = PRINTED.assign(**{"daily welfare": PRINTED_WELFARE})
    figures = [
        Figure("table 2", f"{name}, case {case}", PRINTED.at[case, name], ours.at[case, name])
        for name in PRINTED
        for case in CASES
    ]
    orderings = [_ordering(printed[name], ours[name]) for name in printed]
    informed = pd.DataFrame([outcome(OneStep(), OneStep())], index=["III, told the rival's bid"])
    return Study(
        title="Adaptive supply functions: I both naive, II A adaptive, III both adaptive",
        figures=figures,
        findings=[*orderings, _equilibrium(ours)],
        notes=NOTES,
        tables={"The cases": pd.concat([ours, informed]).reset_index(names="case")},
    )


def _ordering(printed: pd.Series, ours: pd.Series) -> Finding:
    def ranking(values: pd.Series) -> str:
        return " < ".join(" = ".join(tied.index) for _, tied in values.groupby(values))

    claim = f"{printed.name}: {ranking(printed)}"
    return Finding("table 2", claim, ranking(printed) == ranking(ours), ranking(ours))


def _equilibrium(ours: pd.DataFrame) -> Finding:
    adapting, leaving = ours.loc[["III", "II"], "hourly profit of B"]
    evidence = f"B would earn {leaving:,.0f} an hour by turning naive, against {adapting:,.0f}"
    return Finding("4", "Case III is a Nash equilibrium", bool(adapting > leaving), evidence)
