"""Three Essays on Power System Economics, chapter 2: forward trading by risk-averse players."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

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
from . import Figure, Finding, Study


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
PRINTED_BIAS = {(10, 10): -33.9, (10, 100): -3.2, (100, 10): -0.5, (100, 100): -0.28}
FITTED = (10, 10)
TRENDS = (  # the figure, its claim, the field that rises, and whether the bias is to grow
    ("2.2", "The bias grows with demand risk", "deviation", (2, 5, 10), True),
    ("2.2", "It is larger at lower demand", "demand", (75, 100, 150), False),
    ("2.3", "It grows with generators' risk aversion", "generator_aversion", (0.1, 0.5, 1), True),
    ("2.4", "It shrinks as bids flatten", "slope", (1, 10, 50), False),
)

NOTES = (
    "The conditions are derived from the mean-variance objectives, not copied from the source.",
    "For a demand of 50,000 MW the source omits costs, risk aversions, markup and conjectures. We "
    "take c = 1/50, as a slope of 50 is said to be marginal cost, a = 0 to suit the price of 10.1, "
    "and the rest from figure 2.2, with both risk aversions times {factor:.3g}. That factor is "
    "fitted to one bias, whose row is therefore no evidence. The other three are not fitted.",
    "For the 890 and 891 MW it omits costs, risk aversions and markup. With those of figure 2.2 we "
    "are far off: retailers whose tariff follows the spot price gain when it rises, and have "
    "nothing to hedge by buying. The volume then rests on the ratio of the two risk aversions.",
    "The text gives no demands for figure 2.2 and no generators' risk aversions for figure 2.3. "
    "Ours are assumed, so only directions are compared.",
    "The source sets the slope of rivals' bids freely, though equilibrium fixes it at "
    "(m - 2) / (c (m - 1)) for m generators. We follow it here, through `assumed_slope`.",
)


def solved(setting: Setting, **changes: Any) -> ForwardEquilibrium:
    s = replace(setting, **changes)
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
        generators=(generators,),
        retailers=(retailers,),
        mean_demand=s.demand,
        demand_deviation=s.deviation,
        assumed_slope=s.slope,
    )
    return forward_equilibrium(market)


def bias(setting: Setting, **changes: Any) -> float:
    """The forward premium, in per cent of the mean spot price."""
    result = solved(setting, **changes)
    return 100 * result.premium / result.spot_price


def study() -> Study:
    factor = brentq(lambda k: bias(_ercot(k, *FITTED)) - PRINTED_BIAS[FITTED], 1e-4, 1e-2)
    biases = {size: bias(_ercot(factor, *size)) for size in PRINTED_BIAS}
    cournot, bertrand = (solved(THIRTY, conjecture=each).contracted for each in (0, -1))
    spot_price = solved(_ercot(factor, 100, 100)).spot_price
    figures = [
        Figure("figure 2.5", "spot price, 100 generators", 10.1, spot_price),
        *(Figure("2.3", _label(size), PRINTED_BIAS[size], biases[size]) for size in biases),
        Figure("2.3", "MW sold forward, Cournot conjectures", 890, cournot),
        Figure("2.3", "MW sold forward, Bertrand conjectures", 891, bertrand),
    ]
    sizes = ", ".join(f"{m}+{n}" for m, n in biases)
    findings = [
        _on_sign(),
        *_trends(factor),
        _monotone("2.3", "It shrinks with more players", [*biases.values()], sizes, grows=False),
        Finding(
            "2.3",
            "Conjectures hardly change the volume sold forward",
            abs(bertrand - cournot) < 0.01 * THIRTY.demand,
            f"{bertrand - cournot:+.2f} MW from Cournot to Bertrand, of a demand of 1000",
        ),
        _on_concavity(),
    ]
    return Study(
        title="Three Essays, chapter 2: forward contracts and supply functions",
        figures=figures,
        findings=findings,
        notes=[note.format(factor=factor) for note in NOTES],
        tables={"Figure 2.2 at demand 100 and deviation 10, against sampled profits": _sampled()},
    )


def _ercot(factor: float, generators: int, retailers: int) -> Setting:
    return replace(
        ERCOT,
        generators=generators,
        retailers=retailers,
        generator_aversion=factor * ERCOT.generator_aversion,
        retailer_aversion=factor * ERCOT.retailer_aversion,
    )


def _label(size: tuple[int, int]) -> str:
    return f"bias (%), {size[0]} generators, {size[1]} retailers" + " (fitted)" * (size == FITTED)


def _sampled() -> pd.DataFrame:
    result = solved(FIGURE_2_2)
    exact = result.players[["position", "utility", "curvature"]]
    return exact.join(result.sample().add_prefix("sampled_")).reset_index()


def _monotone(source: str, claim: str, biases: list[float], along: str, *, grows: bool) -> Finding:
    steps = np.diff(np.abs(biases)) * (1 if grows else -1)
    evidence = f"{', '.join(f'{value:.2f}' for value in biases)} % at {along}"
    return Finding(source, claim, bool((steps > 0).all()), evidence)


def _on_sign() -> Finding:
    claim, base = "The forward price is below the mean spot price", bias(FIGURE_2_2)
    return Finding("figure 2.2", claim, base < 0, f"a bias of {base:.2f} %")


def _trends(factor: float) -> Iterator[Finding]:
    """Whether the size of the bias moves as claimed when one field of a figure's setting rises."""
    settings = {
        "2.2": FIGURE_2_2,
        "2.3": replace(FIGURE_2_2, retailer_aversion=1),
        "2.4": _ercot(factor, 30, 100),
    }
    for figure, claim, name, values, grows in TRENDS:
        biases = [bias(settings[figure], **{name: value}) for value in values]
        along = f"{name.replace('_', ' ')} {', '.join(map(str, values))}"
        yield _monotone(f"figure {figure}", claim, biases, along, grows=grows)


def _on_concavity() -> Finding:
    claim = "With 20 generators, risk aversion times demand variance of 1.3 ensures a maximum"
    costs, convex = [0.02, 0.2, 5, 50], []
    borderline = Setting(generators=20, deviation=1, generator_aversion=1.3, conjecture=0)
    for cost in costs:
        try:
            solved(borderline, quadratic_cost=cost, slope=1 / cost)
        except SolveError as error:
            if error.where != ("generators",):
                raise
            convex.append(cost)
    evidence = f"Cournot conjectures, slope 1 / c: of c in {costs}, utility is convex at {convex}"
    return Finding("D.1", claim, not convex, evidence)
