"""The equilibrium of each period."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from ....data.display.summary import Summary
from .. import equilibria as told
from .. import outcomes, sections
from ..charts import over_time, unless_flat, wide
from ..crossings import market_curves
from ..folder import SavedResults
from ..grid import grid
from ..parts import Chart, Report, Section, Table
from ..sections import by_member, figures, label, sentences
from ..units import in_currency

if TYPE_CHECKING:
    from ....data.markets.market import Market
    from ....formulations import Equilibrium

RESULT = "Equilibrium"
FILES = {"table": "results.csv"} | {
    name: f"{name}.csv" for name in ("periods", "firms", "curves", "buses", "lines")
}
FILES |= outcomes.BACKGROUND


def contents(
    result: "Equilibrium", market: "Market | None" = None
) -> tuple[Summary, dict[str, pd.DataFrame]]:
    return outcomes.contents(result, FILES, market or getattr(result, "_market", None))


def report(saved: SavedResults) -> Report:
    summary, holds = saved.summary, told.is_equilibrium(saved.summary)
    concept = label(summary["concept"])
    prices = outcomes.prices_of(saved, concept if holds else f"{concept} (no equilibrium)")
    keys = "price", "load", "cost_to_buyers", "welfare"
    market = figures("Market", None, {"": summary} if holds else {}, keys, summary)
    firms, units = _sellers(saved)
    by_firm = wide(saved.firms, "firm", "output") if "output" in saved.firms else None
    output = outcomes.output_charts(saved, outcomes.by_owner(saved) if by_firm is None else by_firm)
    (gains, *check), notes = _check(saved), told.assumptions(summary | {"set_aside": ()})
    price = outcomes.price_in_words(prices, summary)
    return Report(
        f"{'Equilibrium' if holds else 'No equilibrium'}: {concept}",
        [
            outcomes.price_section(saved, prices),
            Section("Output", [*output, firms, units]),
            Section("Bids", unless_flat(*_bids(saved))),
            market_curves(saved),
            grid(saved),
            Section("Gains from deviating", [gains, *check, *unless_flat(_largest_gain(saved))]),
            Section("Assumptions", notes),
        ],
        answer=sentences(told.with_verdict(price, summary), outcomes.load_in_words(saved)),
        lead=[outcomes.lead(saved, prices)],
        headline=sections.headline(market),
        subtitle=sections.means_over(summary["periods"]),
        cautions=[*outcomes.was_input(summary), *told.set_aside(summary)],
        only_plotted=_only_plotted(saved),
        printed=[
            market,
            firms,
            units if len(summary["producers"]) <= told.MOST_FIRMS else None,
            outcomes.errors(summary),
            *outcomes.grid_tables(saved),
            gains,
            *check,
            *notes,
        ],
    )


def _sellers(saved: SavedResults) -> tuple[Table, Table | None]:
    """The firms and, unless each is one producer, their units."""
    summary, firms, producers = saved.summary, saved.summary["firms"], saved.summary["producers"]
    keys = ["output", "profit", "slope"]
    guesses = ["conjecture"] * (summary["concept"] not in ("competitive", "cournot"))
    meaning = "A conjecture is the MW that rivals are expected to add for each MW of the firm's."
    meaning *= bool(guesses) and any(row.get("conjecture") is not None for row in firms.values())
    if list(firms) == list(producers):
        firms = {name: producers[name] | row for name, row in firms.items()}
    table = figures("Firms", "firm", told.condensed(firms), keys + guesses, summary, meaning)
    if list(firms) == list(producers):
        return table, None
    units = outcomes.with_owners(saved, producers)
    return table, figures("Units", "unit", units, ["firm", "fuel", *keys], summary)


def _check(saved: SavedResults) -> tuple[Table | None, str]:
    """What firms could gain by leaving the outcome. Where all is zero, the sentence is enough."""
    summary = saved.summary
    firms = {name: summary["firms"][name] for name in told.main_firms(summary["firms"])}
    keys, caption = ["gain", "gain_share"], ""
    if any(row.get("any_bid_gain") not in (None, row["gain"]) for row in firms.values()):
        keys, caption = [*keys, "any_bid_gain_share"], told.ANY_BID
    table = figures("Gains", "firm", firms, keys, summary, caption)
    return table if (table.rows.abs() > 5e-4).any(axis=None) else None, told.gains(summary)


def _largest_gain(saved: SavedResults) -> Chart | None:
    if not saved.summary["periods_without_equilibrium"]:
        return None
    gains, unit = (
        saved.periods.set_index("time")[["gain"]],
        in_currency("gain", saved.summary, "period"),
    )
    return over_time("Largest gain from deviating", gains, unit)


def _bids(saved: SavedResults) -> list[Chart | None]:
    if "slope" not in (table := saved.table):
        return []
    # An idle plant's line may be upright.
    running = table.assign(slope=table["slope"].where(table["thermal"] > 1e-6))
    slopes = wide(running, "producer", "slope")
    return by_member("Bids", slopes, sections.slope(saved.summary), sections.STEEPER)


def _only_plotted(saved: SavedResults) -> Iterator[Chart | None]:
    yield from outcomes.single_series(saved)
    yield from outcomes.by_producer(saved)
