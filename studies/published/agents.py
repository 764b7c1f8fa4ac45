"""Three Essays on Power System Economics, chapter 3: Roth-Erev learners on a grid."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ...data import Market, Producer
from ...strategies import Naive, OneStep, RothErev, Strategy
from ..analyses.power import hhi, market_power
from ..analyses.run.results import Results
from ..analyses.run.simulation import run
from ..scenarios.scenario import Scenario
from . import Figure, Finding, Study
from ._agents import CHOKE_PRICE, OUTAGE, PEAK_HOUR, SMALL, cape, five_bus, without_congestion

SHARES = (0.0, 0.25, 1.0)
UNCONCENTRATED = 1500  # the HHI below which the source, after US guidelines, sees no concern
GRIDS = ("without congestion", "with congestion")


def study(*, seeds: int = 4, days: int = 100, shares: Sequence[float] = SHARES) -> Study:
    prices = pd.DataFrame([row for share in shares for row in _prices(share, seeds, days)])
    prices = prices.sort_values("grid", ascending=False, kind="stable")
    outage = pd.DataFrame([_small_producer(lost, seeds, days // 2) for lost in (False, True)])
    tables = {
        "Five buses: bus 2's price in the peak hour": prices,
        f"Nine generators: {SMALL}'s hourly profit against truthful rivals": outage,
    }
    findings = [_falls(prices, measure) for measure in ("level", "volatility")]
    return Study(
        title="Three Essays, chapter 3: reinforcement learners on a grid",
        figures=[Figure("3.4", "HHI of nine generators' capacities", 1408, outage.at[0, "HHI"])],
        findings=[*findings, _congestion(prices), _hidden_power(outage)],
        notes=_notes(seeds, days),
        tables=tables,
    )


def learner(producer: Producer) -> RothErev:
    """The source's settings. Its steepest offer asks four times marginal cost at capacity."""
    rise = 4 * producer.marginal_cost(producer.max_output) - producer.linear_cost
    steepest = rise / (producer.quadratic_cost * producer.max_output)
    return RothErev(steepest=steepest, recency=0.04, experimentation=0.96, temperature=0.01)


def play(market: Market, strategies: dict[str, Strategy], seed: int = 0) -> Results:
    """Producers that are not named bid their true costs."""
    everyone = {p.name: strategies.get(p.name, Naive()) for p in market.producers}
    return run(
        Scenario(market=market, competition="supply-function", strategies=everyone, seed=seed)
    )


def peak_prices(results: Results) -> np.ndarray:
    """At bus 2, which has the most load and no generator, on each day."""
    rows = results.periods if results.buses is None else results.buses.query("bus == '2'")
    return rows["price"].to_numpy()[PEAK_HOUR::24]


def _prices(share: float, seeds: int, days: int) -> list[dict]:
    rows = []
    market, one_day = five_bus(share, days), five_bus(share, 1)
    learners: dict[str, Strategy] = {p.name: learner(p) for p in market.producers}
    pool, one_day_pool = without_congestion(market), without_congestion(one_day)
    for grid, whole, day in zip(GRIDS, (pool, market), (one_day_pool, one_day), strict=True):
        runs = np.array([peak_prices(play(whole, learners, seed)) for seed in range(seeds)])
        rows.append(
            {
                "grid": grid,
                "price-sensitive share": share,
                "truthful": peak_prices(play(day, {}))[0],
                **_interval("level", runs.mean(axis=1)),
                **_interval("volatility", runs.std(axis=1, ddof=1)),
                "highest": runs.max(),
            }
        )
    return rows


def _small_producer(outage: bool, seeds: int, days: int) -> dict:
    market, one_day = cape(days, outage=outage), cape(1, outage=outage)

    def profit(market: Market, strategy: Strategy, seed: int = 0) -> float:
        rows = play(market, {SMALL: strategy}, seed).table.query(f"producer == '{SMALL}'")
        return rows["profit"].tail(24 * 10).mean()

    reinforcing, cost = RothErev(), market.producers[-1].quadratic_cost
    slopes = cost * np.geomspace(1, reinforcing.steepest, 8)
    held = [profit(one_day, OneStep(first_bid=float(slope), speed=0)) for slope in slopes]
    capacities = pd.DataFrame([{p.name: p.max_output for p in market.producers}])
    firms = market_power(one_day, play(one_day, {})).firms
    return {
        "grid": f"without {OUTAGE}" if outage else "whole",
        "HHI": hhi(capacities).item(),
        "lowest RSI": firms.query(f"firm == '{SMALL}'")["rsi"].min(),
        "truthful": held[0],
        "best of 8 offers": max(held),
        **_interval("learning", np.array([profit(market, reinforcing, s) for s in range(seeds)])),
    }


def _interval(name: str, by_seed: np.ndarray) -> dict[str, float]:
    margin = stats.t.ppf(0.975, len(by_seed) - 1) * stats.sem(by_seed)
    return {name: by_seed.mean(), f"{name} +/-": margin}


def _falls(prices: pd.DataFrame, measure: str) -> Finding:
    by_grid = prices.groupby("grid")[measure]
    evidence = "; ".join(f"{grid} {', '.join(f'{x:.1f}' for x in xs)}" for grid, xs in by_grid)
    claim = f"The price's {measure} falls as more load responds to it"
    return Finding("3.4", claim, bool(by_grid.is_monotonic_decreasing.all()), evidence)


def _congestion(prices: pd.DataFrame) -> Finding:
    free, congested = (prices.query(f"grid == '{grid}'")["level"].to_numpy() for grid in GRIDS)
    evidence = f"by {', '.join(f'{rise:.1f}' for rise in congested - free)}"
    return Finding("3.4", "Congestion raises bus 2's price", bool(all(congested > free)), evidence)


def _hidden_power(outage: pd.DataFrame) -> Finding:
    whole, broken = outage.to_dict("records")
    gains = broken["learning"] - broken["learning +/-"] > broken["truthful"]
    return Finding(
        "3.4",
        "A small generator gains market power from an outage, and the HHI does not show it",
        bool(broken["HHI"] < UNCONCENTRATED and broken["lowest RSI"] < 1 and gains),
        f"the HHI stays at {broken['HHI']:,.0f}, while {SMALL}'s residual supply index falls from "
        f"{whole['lowest RSI']:.2f} to {broken['lowest RSI']:.2f}",
    )


def _notes(seeds: int, days: int) -> list[str]:
    return [
        f"Level and volatility are the mean and the standard deviation over {days} days. Each "
        f"+/- is half of a 95% Student interval over {seeds} seeds. Truthful is at true costs.",
        "The source shows its prices only as graphs, and prints neither its offers nor its demand "
        "lines. We assume 100 offers that differ in slope, and price-sensitive load that falls to "
        f"nil at a price of {CHOKE_PRICE}. The hourly loads are those of the AMES test bed, Iowa "
        "State University.",
        "At the source's temperature, generators that earn little go on drawing offers almost at "
        "random, which is where most of the volatility comes from.",
        "The source's 30-bus data is not printed. Our nine generators have its capacities, but "
        "their costs and their three-bus grid are synthetic. Learning is the last 10 of "
        f"{days // 2} days, with the default settings; on the whole grid, {SMALL} is still "
        "searching by then. Its RSI is the share of the load that the others can deliver.",
    ]
