"""Three Essays on Power System Economics, chapter 1: splines through rivals' bids."""

import numpy as np
from scipy.optimize import brentq

from ...data import BidPoints, Producer
from ...formulations import ResidualDemand, SupplyCurveProblem, infer_contract
from . import Figure, Finding, Study

EXAMPLE = ResidualDemand(
    rivals=(BidPoints(price=(0, 5, 10, 15, 20, 40), quantity=(0, 20, 35, 45, 50, 60)),),
    demand=80,
    responsiveness=1,
)
PRINTED_SUPPLY = {2.5: 10.3125, 7.5: 28.125, 12.5: 40.625, 17.5: 47.96875, 30: 55.625}
PRINTED_MARGINAL_REVENUE = {15: 10, 30: 5 / 3, 45: -3.75, 60: -8}
KINKS = np.array([10, 20, 35, 55])  # the quantities at which the rival's points are reached

# Synthetic: cheap plant, then little more until the peaking plant comes in.
TWO_FLEETS = ResidualDemand(
    rivals=(BidPoints(price=(0, 2, 3, 8, 10, 11), quantity=(0, 3.5, 8, 9, 9.5, 12)),), demand=10
)
SHIFTS = np.linspace(-2, 1.5, 15)

NOTES = (
    "Published values of (1.6) and (1.14) are the printed formulas at the stated points.",
    "Figure 1.6 has optima at quantities 1.04 and 5.91, each with profit 8.402. Its bids and costs "
    "are not printed, so it cannot be recomputed. Ours are synthetic, and make the same point.",
    "The ERCOT bids and costs behind section 1.5 are not printed either, so its five firms' curves "
    "and contracts are not recomputed.",
    "The source drops optima that a rising curve cannot reach. We find the rising curve that earns "
    "most, which may pass through none of them.",
)


def study() -> Study:
    tied = _with_tied_optima()
    firm = tied.replace(cost=tied.cost.replace(quadratic_cost=0.1))
    curve = firm.solve(shifts=SHIFTS)
    shown = ["price", "quantity", "profit", "ideal_price", "ideal_quantity", "ideal_profit"]
    falls = int((np.diff(curve.table["ideal_quantity"]) < 0).sum())
    lost = 1 - curve.table["profit"].mean() / curve.table["ideal_profit"].mean()
    rising = Finding(
        "1.4.3",
        "The ex-post optima need not lie on a rising curve",
        falls > 0,
        f"synthetic bids: the quantity falls at {falls} of {len(SHIFTS) - 1} steps of demand, and "
        f"the best rising curve earns {lost:.1%} less",
    )
    return Study(
        title="Three Essays, chapter 1: supply curves from splines",
        figures=_figures(),
        findings=[_continuity(), *_rising_revenue(), _several_optima(tied), rising, _contract()],
        notes=NOTES,
        tables={
            "Local optima against synthetic bids": tied.optima(),
            "The best rising curve against them": curve.table[shown].reset_index(),
        },
    )


def _figures() -> list[Figure]:
    linear = EXAMPLE.replace(fit="linear")
    revenue = [
        Figure("(1.6)", f"marginal revenue at {q}, linear", mr, float(linear.marginal_revenue(q)))
        for q, mr in PRINTED_MARGINAL_REVENUE.items()
    ]
    supply = [
        Figure("(1.14)", f"rival's supply at price {p}", mw, float(80 - p - EXAMPLE.quantity(p)))
        for p, mw in PRINTED_SUPPLY.items()
    ]
    return [
        Figure("(1.5)", "price at no residual demand, linear", 26.67, float(linear.price(0))),
        *revenue,
        *supply,
        Figure("(1.15)", "price at no residual demand, spline", 26.175, float(EXAMPLE.price(0))),
    ]


def _continuity() -> Finding:
    linear, cubic = (
        np.abs(fit.marginal_revenue(KINKS + 1e-9) - fit.marginal_revenue(KINKS - 1e-9)).max()
        for fit in (EXAMPLE.replace(fit="linear"), EXAMPLE)
    )
    claim = "Marginal revenue jumps under a linear fit, and is continuous under the spline"
    evidence = f"largest jump {linear:.2f} against {cubic:.2f}"
    return Finding("1.4.2", claim, bool(cubic < 1e-6 < linear), evidence)


def _rising_revenue() -> list[Finding]:
    def rising_share(residual: ResidualDemand) -> float:
        quantities = np.linspace(0, residual.quantity(0), 2001)[1:-1]
        return float((np.diff(residual.marginal_revenue(quantities)) > 0).mean())

    synthetic, own = rising_share(TWO_FLEETS), rising_share(EXAMPLE)
    return [
        Finding(
            "1.4.3",
            "Marginal revenue can rise",
            synthetic > 0,
            f"synthetic bids: it rises over {synthetic:.0%} of the quantities",
        ),
        Finding(
            "1.6",
            "It has rising parts whenever residual demand has convex ones",
            own > 0,
            f"the source's example is convex above a price of 5, yet it rises over {own:.0%} of "
            "the quantities: the convexity must be strong enough, as (1.19) says",
        ),
    ]


def _with_tied_optima() -> SupplyCurveProblem:
    def problem(cost: float) -> SupplyCurveProblem:
        return SupplyCurveProblem(residual=TWO_FLEETS, cost=Producer(name="firm", linear_cost=cost))

    def advantage_of_selling_little(cost: float) -> float:
        profits = problem(cost).optima()["profit"]
        return profits.iloc[0] - profits.iloc[-1]

    return problem(brentq(advantage_of_selling_little, 0, 1.5))


def _several_optima(problem: SupplyCurveProblem) -> Finding:
    best = problem.optima().query("best")
    quantities = " and ".join(f"{quantity:.2f}" for quantity in best["quantity"])
    evidence = f"synthetic bids: {quantities} each earn {best['profit'].max():.3f}"
    return Finding("figure 1.6", "Several quantities can maximise profit", len(best) > 1, evidence)


def _contract() -> Finding:
    cost, contract = Producer(name="firm", linear_cost=4, quadratic_cost=0.1), 15.0
    problem = SupplyCurveProblem(residual=EXAMPLE, cost=cost, contract=contract)
    found = infer_contract(bid=problem.solve(shifts=np.linspace(-50, 20, 100)).curve, cost=cost)
    claim = "An optimal bid crosses marginal cost at the contracted quantity"
    evidence = f"a synthetic firm with {contract:g} MW sold forward crosses at {found:.2f}"
    return Finding("1.5", claim, abs(found - contract) < 0.05, evidence)
