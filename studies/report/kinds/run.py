"""A run of the closed loop, on a pool or a network."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from ....data.display.summary import Summary
from .. import outcomes, sections
from ..charts import unless_flat, wide
from ..crossings import market_curves
from ..equilibria import condensed, set_aside
from ..folder import SavedResults
from ..grid import grid
from ..parts import Chart, Report, Section, Table
from ..runs import caveats
from ..sections import by_member, figures, label, sentences

if TYPE_CHECKING:
    from ...analyses.run.results import Results

RESULT = "Results"
FILES = {"table": "results.csv"} | {
    name: f"{name}.csv"
    for name in ("periods", "curves", "solves", "binding", "buses", "lines", "units")
}
FILES |= outcomes.BACKGROUND

_MEANS = "strategy", "mean_output", "daily_profit"


def contents(results: "Results") -> tuple[Summary, dict[str, pd.DataFrame]]:
    return outcomes.contents(results, FILES, results._market)


def report(saved: SavedResults) -> Report:
    summary, prices = saved.summary, outcomes.prices_of(saved, "simulated")
    keys = "mean_price", "daily_cost_to_buyers", "daily_welfare", "daily_congestion_rent"
    market = figures("Market", None, {"": summary}, keys, summary)
    firms, units = _sellers(saved)
    notes = caveats(summary | {"set_aside": ()})
    return Report(
        f"Run: {label(summary['competition'])} competition",
        [
            outcomes.price_section(saved, prices),
            Section("Output", [*_output(saved), firms, units]),
            Section("Bids", _bids(saved)),
            market_curves(saved),
            grid(saved),
            Section("Assumptions", notes),
            sections.solver(saved.solves, _binding(saved)),
        ],
        answer=sentences(
            outcomes.price_in_words(prices, summary),
            outcomes.load_in_words(saved),
        ),
        lead=[outcomes.lead(saved, prices)],
        headline=sections.headline(market),
        subtitle=sections.days_played(summary),
        cautions=[*outcomes.was_input(summary), *set_aside(summary)],
        only_plotted=_only_plotted(saved),
        printed=[
            firms,
            None if "units" in saved.tables else units,
            market,
            outcomes.errors(summary),
            *outcomes.grid_tables(saved),
            *notes,
        ],
        warm_up=sections.warm_up(saved.periods["time"], summary),
    )


def _sellers(saved: SavedResults) -> tuple[Table, Table | None]:
    """The firms and, unless each is one producer, their units."""
    summary, producers = saved.summary, saved.summary["producers"]
    on_fleet, firms = "units" in saved.tables, summary.get("firms") or producers
    if not on_fleet and list(firms) == list(producers):
        return figures("Producers", "producer", producers, _MEANS, summary), None
    units = saved.units.set_index("unit").to_dict("index") if on_fleet else producers
    keys = "firm", "fuel", *_MEANS[on_fleet:]
    return (
        figures("Firms", "firm", condensed(firms), _MEANS, summary),
        figures("Units", "unit", outcomes.with_owners(saved, units), keys, summary),
    )


def _output(saved: SavedResults) -> list[Chart | None]:
    if "units" not in saved.tables:
        return outcomes.output_charts(saved, outcomes.by_owner(saved))
    others = saved.periods.set_index("time")["others"]  # all stores too
    return outcomes.output_charts(saved, wide(saved.table, "producer", "output"), others)


def _bids(saved: SavedResults) -> list[Chart | None]:
    """A bid of a quantity is the output, which the page already shows."""
    if saved.summary["competition"] == "cournot":
        return []
    if "markup" in saved.table:
        meaning = "A firm offers its marginal cost + markup * output."
        markups = wide(saved.table, "producer", "markup")
        return unless_flat(*by_member("Markups", markups, sections.slope(saved.summary), meaning))
    return unless_flat(*_bid_charts(saved))


def _bid_charts(saved: SavedResults) -> list[Chart | None]:
    bids, summary = wide(saved.table, "producer", "bid"), saved.summary
    meaning = "" if summary["competition"] == "cournot" else sections.STEEPER
    return by_member("Bids", bids, sections.bid_unit(summary), meaning)


def _only_plotted(saved: SavedResults) -> Iterator[Chart | None]:
    yield from outcomes.single_series(saved)
    yield from outcomes.by_producer(saved)
    yield from _bid_charts(saved)
    if "wind" in saved.table:
        wind = wide(saved.table, "producer", "wind")
        yield from by_member("Wind sold", wind.loc[:, wind.any()], "MW")


def _binding(saved: SavedResults) -> Table:
    columns = {"days": ("date", "nunique"), "mean shadow price": ("shadow_price", "mean")}
    rows = saved.binding.groupby(["producer", "constraint"], sort=False).agg(**columns)
    meaning = "A shadow price is the profit that one more unit of the limit would add."
    return Table("Limits that bound a plan", rows, meaning)
