"""Qiu, Gui and Deconinck's conjectural-variation learners: cases A to E, and a better filter."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...data import Demand, Market, Producer
from ...formulations import equilibrium
from ...strategies import Conjectural, Strategy, View
from ..analyses.run.simulation import run
from ..scenarios.scenario import Scenario
from . import Figure, Finding, Study

COUNTED = 100  # the last rounds of a run


@dataclass(frozen=True)
class Case:
    demand: Demand
    plants: tuple[tuple[float, float, float], ...]
    """Linear cost, quadratic cost and capacity."""
    learners: tuple[Conjectural, ...]
    rounds: int = 250

    def learning(self, **settings: object) -> "Case":
        return replace(self, learners=tuple(each.replace(**settings) for each in self.learners))

    @property
    def market(self) -> Market:
        producers = tuple(
            Producer(name=str(number), linear_cost=b, quadratic_cost=c, max_output=capacity)
            for number, (b, c, capacity) in enumerate(self.plants, start=1)
        )
        return Market(demand=self.demand, producers=producers, day_types="single", days=self.rounds)


@dataclass(frozen=True)
class Outcome:
    """Arrays end in (counted round, replication). Each hour of the day is one replication."""

    price: np.ndarray
    output: np.ndarray
    profit: np.ndarray
    conjecture: np.ndarray

    @property
    def spread(self) -> np.ndarray:
        """The price's standard deviation in each replication."""
        return self.price.std(axis=0)

    def mean(self, name: str) -> Any:
        return getattr(self, name).mean(axis=(-2, -1))


_TWO = Case(
    Demand(intercept=35, slope=0.018),
    ((3, 0.025, 800), (1.75, 0.0175, 800)),
    (Conjectural(first_bid=446.99), Conjectural(first_bid=709.98)),
)
_SIX = Case(
    Demand(intercept=50, slope=0.02),
    (
        (2, 0.025, 480),
        (1.75, 0.0175, 480),
        (3, 0.025, 300),
        (3, 0.025, 300),
        (1, 0.0625, 300),
        (3.25, 0.00834, 480),
    ),
    (Conjectural(demand_noise=0.25, lowest_conjecture=-1.5),) * 6,
)
_BIASED = _TWO.learners[0].replace(demand_bias=1.5), _TWO.learners[1].replace(demand_bias=-1.5)
_NOISY = _TWO.learning(demand_noise=0.25)
_LONG = replace(_NOISY, rounds=1000)
_E = _SIX.learning(filter="average", window=10, gain=1)
CASES = {
    "A": _TWO,
    "B-1": replace(_TWO, learners=_BIASED),
    "B-2": _NOISY,
    "C": _NOISY.learning(filter="average", window=50, gain=3),
    "D": _SIX,
    "E": _E,
    "E, ignoring estimates below -1": _E.learning(lowest_conjecture=None),
    "long average": _LONG.learning(filter="average", window=1000),
    "regression": _LONG.learning(filter="regression"),
}
PRINTED = {
    "A": (17.80, {"conjecture": (-0.39, -0.33), "output": (410, 546), "profit": (3961, 6148)}),
    "B-1": (17.87, {"conjecture": (-0.38, -0.34), "profit": (4174, 5863)}),
    "C": (18.68, {"conjecture": (-0.11, -0.17), "profit": (4172, 6464)}),
}
NOTES = (
    f"Figures are means over the last {COUNTED} rounds and over 24 replications with independent "
    "noise. A case has 250 rounds; the long average and the regression have 1000, on B-2's market.",
    "The paper gives no threshold and no range for an estimate. Ours is 1 MW, and with two "
    "producers an estimate outside [-1, 0] is ignored. That pulls a noisy average towards -0.5, so "
    "case C errs to the other side of the consistent conjectures than the paper's does.",
    "With six producers, estimates are clipped to [-1.5, 0]. That range is our choice, made to "
    "meet case E. The first bids and the noise there are assumed too.",
    "As printed, (18) gives the new estimate the weight (z - h) / z, which filters next to "
    "nothing. We give it h / z, as the text describes.",
)


def outcome(case: Case, seed: int = 0) -> Outcome:
    held = defaultdict(list)

    class Watched(Conjectural):
        def bid(self, view: View) -> np.ndarray:
            bid = super().bid(view)
            held[view.producer.name].append(self.conjectures(view))
            return bid

    market = case.market
    pairs = zip(market.producers, case.learners, strict=True)
    learners: dict[str, Strategy] = {p.name: Watched(**dict(learner)) for p, learner in pairs}
    scenario = Scenario(market=market, competition="cournot", strategies=learners, seed=seed)
    table = run(scenario).table
    price, output, profit = (
        table[name].to_numpy().reshape(-1, 24, len(learners))[-COUNTED:].transpose(2, 0, 1)
        for name in ("price", "output", "profit")
    )
    return Outcome(price[0], output, profit, np.array(list(held.values()))[:, -COUNTED:])


def study() -> Study:
    ours = {name: outcome(case) for name, case in CASES.items()}
    firms = equilibrium(replace(_TWO, rounds=1).market, "consistent-conjectures").summary["firms"]
    consistent = np.array([firm["conjecture"] for firm in firms.values()])
    rows = [(name, each.mean("price"), each.spread.mean()) for name, each in ours.items()]
    tables = {
        "The price": pd.DataFrame(rows, columns=["case", "mean", "standard deviation"]),
        "The duopoly's conjectures, less the consistent ones": _errors(ours, consistent),
        "Six producers": _six(ours),
    }
    title = "Conjectural-variation learning with an inexact demand curve"
    return Study(title, _figures(ours), _findings(ours, consistent), NOTES, tables)


def _figures(ours: dict[str, Outcome]) -> list[Figure]:
    figures = []
    for case, (price, by_producer) in PRINTED.items():
        figures.append(Figure(f"case {case}", "price", price, ours[case].mean("price")))
        figures += [
            Figure(f"case {case}", f"{name} of {i + 1}", value, ours[case].mean(name)[i])
            for name, values in by_producer.items()
            for i, value in enumerate(values)
        ]
    return figures + [
        Figure(f"case {c}", "price", None, ours[c].mean("price")) for c in ("B-2", "D", "E")
    ]


def _errors(ours: dict[str, Outcome], consistent: np.ndarray) -> pd.DataFrame:
    rows = []
    for name, each in ours.items():
        if len(each.conjecture) == len(consistent):
            error = each.conjecture - consistent[:, None, None]
            rows.append((name, *error.mean(axis=(1, 2)), np.sqrt(np.mean(error**2))))
    columns = ["case", "mean error of 1", "mean error of 2", "root mean square"]
    return pd.DataFrame(rows, columns=columns).round(4)


def _six(ours: dict[str, Outcome]) -> pd.DataFrame:
    plants = {"producer": list("123456"), "capacity": [plant[2] for plant in _SIX.plants]}
    names = [(name, case) for case in "DE" for name in ("output", "conjecture")]
    return pd.DataFrame(plants | {f"{name}, {case}": ours[case].mean(name) for name, case in names})


def _findings(ours: dict[str, Outcome], consistent: np.ndarray) -> list[Finding]:
    def error(case: str) -> float:
        return float(np.abs(ours[case].mean("conjecture") - consistent).max())

    def calms(source: str, plain: str, filtered: str) -> Finding:
        ratios = ours[plain].spread / ours[filtered].spread
        evidence = f"{ratios.mean():.1f}-fold on average, and at least {ratios.min():.1f}-fold"
        claim = "The filter cuts the price's standard deviation at least threefold"
        return Finding(source, claim, bool(ratios.mean() >= 3), evidence)

    prices = {case: float(ours[case].mean("price")) for case in "AC"}
    full = np.flatnonzero(ours["E"].mean("output") > 0.999 * np.array(_SIX.plants)[:, 2]) + 1
    return [
        Finding(
            "case B-1",
            "A constant error in the demand curve leaves the conjectures as they were",
            error("B-1") < 0.01,
            f"within {error('B-1'):.4f} of the consistent {consistent[0]:.3f}, {consistent[1]:.3f}",
        ),
        calms("case C", "B-2", "C"),
        Finding(
            "case C",
            "The filter raises the price above case A's",
            prices["C"] > prices["A"],
            f"{prices['C']:.2f} against {prices['A']:.2f}",
        ),
        calms("case E", "D", "E"),
        Finding(
            "case E",
            "Producers 2, 3, 4 and 6 settle at capacity",
            full.tolist() == [2, 3, 4, 6],
            f"at capacity: {', '.join(map(str, full))}",
        ),
        Finding(
            "6",
            "A filter can remove the noise without biasing the conjectures",
            error("regression") < 0.02,
            f"the regression's bias is {error('regression'):.3f}, and that of an average with "
            f"the same memory {error('long average'):.3f}",
        ),
    ]
