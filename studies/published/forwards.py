"""Three Essays on Power System Economics, chapter 2: forward trading by risk-averse players."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...formulations.forwards import (
    ForwardEquilibrium,
    ForwardMarket,
    Generator,
    Retailer,
    forward_equilibrium,
)
from ...solvers import SolveError
from ..study import Figure, Finding, Study


@dataclass(frozen=True)
class Setting:
    """The source's symmetric market. Defaults are those of figure 2.2, but for the demand."""

    generators: int = 50
    retailers: int = 100
    demand: float = 100
    deviation: float = 10
    linear_cost: float = 1
    quadratic_cost: float = 5
    slope: float = 0.2
    generator_aversion: float = 0.2
    retailer_aversion: float = 0.5
    markup: float = 0.2
    conjecture: float = -1


FIGURE_2_2 = Setting()
ERCOT = Setting(demand=50_000, deviation=2_000, linear_cost=0, quadratic_cost=1 / 50, slope=50)
THIRTY = Setting(generators=30, retailers=30, demand=1000, deviation=100)
PRINTED_BIAS = {(10, 10): -33.9, (100, 10): -0.5, (10, 100): -3.2, (100, 100): -0.28}
PRINTED_CONTRACTS = {"Cournot": (0, 890), "Bertrand": (-1, 891)}


@cache
def solved(s: Setting) -> ForwardEquilibrium:
    generators = Generator(
        name="generators",
        count=s.generators,
        linear_cost=s.linear_cost,
        quadratic_cost=s.quadratic_cost,
        risk_aversion=s.generator_aversion,
        conjecture=s.conjecture,
    )
    retailers = Retailer(
        name="retailers",
        count=s.retailers,
        pass_through=1 + s.markup,
        risk_aversion=s.retailer_aversion,
        conjecture=s.conjecture,
    )
    market = ForwardMarket(
        generators=[generators],
        retailers=[retailers],
        mean_demand=s.demand,
        demand_deviation=s.deviation,
        assumed_slope=s.slope,
    )
    return forward_equilibrium(market)


def bias(setting: Setting, **changes: float) -> float:
    """The forward premium, in per cent of the mean spot price."""
    result = solved(replace(setting, **changes))  # type: ignore[arg-type]
    return 100 * result.premium / result.spot_price


def study() -> Study:
    factor = brentq(
        lambda k: _biases(k, [(10, 10)])[0] - PRINTED_BIAS[10, 10], 1e-4, 1e-2, rtol=1e-6
    )
    ercot = replace(_less_averse(factor), generators=30)
    biases = dict(zip(PRINTED_BIAS, _biases(factor, list(PRINTED_BIAS)), strict=True))
    contracts = {
        name: solved(replace(THIRTY, conjecture=conjecture)).contracted
        for name, (conjecture, _) in PRINTED_CONTRACTS.items()
    }
    surface = pd.DataFrame(
        (demand, deviation, bias(FIGURE_2_2, demand=demand, deviation=deviation))
        for demand, deviation in product((75.0, 100.0, 150.0), (2.0, 5.0, 10.0))
    ).set_axis(["mean demand", "deviation", "bias (%)"], axis=1)
    example = solved(FIGURE_2_2)
    sampled = example.players[["position", "utility", "curvature"]].join(
        example.sample().add_prefix("sampled ")
    )
    spot = solved(replace(ercot, generators=100)).spot_price
    return Study(
        title="Three Essays, chapter 2: forward contracts and supply functions",
        figures=[
            Figure("figure 2.5", "spot price, 100 generators", 10.1, spot),
            *(
                Figure(
                    "2.3",
                    f"bias (%), {m} generators, {n} retailers{' (fitted)' * (m == n == 10)}",
                    printed,
                    biases[m, n],
                )
                for (m, n), printed in PRINTED_BIAS.items()
            ),
            *(
                Figure("2.3", f"MW sold forward, {name} conjectures", printed, contracts[name])
                for name, (_, printed) in PRINTED_CONTRACTS.items()
            ),
        ],
        findings=[*_on_demand(surface), *_on_players(ercot, biases, contracts), _on_concavity()],
        notes=_notes(factor),
        tables={
            "Figure 2.2": surface,
            "Its optima at demand 100 and deviation 10, against sampled profits": sampled.reset_index(),
        },
    )


def _less_averse(factor: float) -> Setting:
    return replace(
        ERCOT,
        generator_aversion=factor * ERCOT.generator_aversion,
        retailer_aversion=factor * ERCOT.retailer_aversion,
    )


def _biases(factor: float, sizes: list[tuple[int, int]]) -> list[float]:
    return [bias(_less_averse(factor), generators=m, retailers=n) for m, n in sizes]


def _trend(source: str, claim: str, biases: list[float], along: str, *, grows: bool) -> Finding:
    steps = np.diff(np.abs(biases)) * (1 if grows else -1)
    evidence = f"{', '.join(f'{value:.2f}' for value in biases)} % at {along}"
    return Finding(source, claim, bool((steps > 0).all()), evidence)


def _on_demand(surface: pd.DataFrame) -> list[Finding]:
    biases = surface["bias (%)"]
    by_risk, by_level = (
        biases[surface[key] == at].tolist() for key, at in [("mean demand", 100), ("deviation", 10)]
    )
    return [
        Finding(
            "figure 2.2",
            "The forward price is below the mean spot price",
            bool(biases.max() < 0),
            f"bias from {biases.min():.2f} to {biases.max():.2f} %",
        ),
        _trend(
            "figure 2.2",
            "The bias grows with demand risk",
            by_risk,
            "deviations 2, 5, 10",
            grows=True,
        ),
        _trend(
            "figure 2.2",
            "It is larger at lower demand",
            by_level,
            "demands 75, 100, 150",
            grows=False,
        ),
    ]


def _on_players(
    ercot: Setting, biases: dict[tuple[int, int], float], contracts: dict[str, float]
) -> list[Finding]:
    by_aversion = [
        bias(FIGURE_2_2, retailer_aversion=1, generator_aversion=a) for a in (0.1, 0.5, 1)
    ]
    by_slope = [bias(ercot, slope=slope) for slope in (1, 10, 50)]
    by_size = [biases[size] for size in ((10, 10), (10, 100), (100, 10), (100, 100))]
    change = contracts["Bertrand"] - contracts["Cournot"]
    return [
        _trend(
            "figure 2.3",
            "It grows with generators' risk aversion",
            by_aversion,
            "0.1, 0.5, 1",
            grows=True,
        ),
        _trend(
            "figure 2.4", "It shrinks as bids flatten", by_slope, "slopes 1, 10, 50", grows=False
        ),
        _trend(
            "2.3",
            "It shrinks with more players",
            by_size,
            "10+10, 10+100, 100+10, 100+100",
            grows=False,
        ),
        Finding(
            "2.3",
            "Conjectures hardly change the volume sold forward",
            abs(change) < 0.01 * THIRTY.demand,
            f"{change:+.2f} MW from Cournot to Bertrand, of a demand of 1000",
        ),
    ]


def _on_concavity() -> Finding:
    claim = "With 20 generators, risk aversion times demand variance of 1.3 ensures a maximum"
    costs, failing = (0.02, 0.2, 5, 50), []
    borderline = Setting(generators=20, deviation=1, generator_aversion=1.3, conjecture=0)
    for cost in costs:
        try:
            solved(replace(borderline, quadratic_cost=cost, slope=1 / cost))
        except SolveError as error:
            if error.where != ("generators",):
                raise
            failing.append(cost)
    evidence = (
        f"Cournot conjectures, slope 1 / c: of c in {list(costs)}, utility is convex at {failing}"
    )
    return Finding("D.1", claim, not failing, evidence)


def _notes(factor: float) -> list[str]:
    return [
        "The conditions are derived from the mean-variance objectives, not copied from the source.",
        "For demand of 50,000 MW the source omits costs, risk aversions, markup and conjectures. We "
        "take c = 1/50, as a slope of 50 is said to be marginal cost, a = 0, and the rest from "
        f"figure 2.2, with both risk aversions times {factor:.3g}. That factor is fitted to the bias "
        "with 10 generators and 10 retailers, so that row is no evidence. The other three are free.",
        "For the 890 and 891 MW it omits them too. With those of figure 2.2 we are far off: "
        "retailers whose tariff follows the spot price gain when it rises, and want no hedge. The "
        "volume then rests on the ratio of the two risk aversions.",
        "The text gives no demands for figure 2.2 and no risk aversions for figure 2.3. Ours are "
        "assumed, so only directions are compared.",
        "The source sets the slope of rivals' bids freely, though its own (2.13) fixes it at "
        "(m - 2) / (c (m - 1)) for m generators. We follow it here, through `assumed_slope`.",
    ]
