"""A market before and after a merger."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from ....data.display.number_text import signed
from ....data.display.summary import Summary
from .. import equilibria as told
from ..charts import bars, over_time, unless_flat, wide
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import (
    by_member,
    duration_curves,
    figures,
    header,
    label,
    listed,
    means_over,
    sentences,
)
from ..units import amount, in_currency
from . import market_power

if TYPE_CHECKING:
    from ...analyses.power import Merger

RESULT = "Merger"
_STAGES = ("before", "after")
_PARTS = {f"{part}_{stage}": (stage, part) for stage in _STAGES for part in market_power.FILES}
FILES = {name: f"{name}.csv" for name in _PARTS}


def contents(merger: "Merger") -> tuple[Summary, dict[str, pd.DataFrame]]:
    return merger.summary, {
        name: getattr(getattr(merger, stage), part) for name, (stage, part) in _PARTS.items()
    }


def report(saved: SavedResults) -> Report:
    summary, periods = saved.summary, len(saved.periods_before)
    stages = {stage: summary[stage] | {"periods": periods} for stage in _STAGES}
    failed = [stage for stage, each in stages.items() if not told.is_equilibrium(each)]
    verdicts = [told.verdict(each, f" {stage} the merger") for stage, each in stages.items()]
    price, hhi, loss = (_both(saved, key) for key in ("price", "hhi", "deadweight_loss"))
    change = (price["after"] - price["before"]).round(4).to_frame("change")
    charts = [
        over_time("Change in price", change, in_currency("change", summary, "MWh")),
        over_time("Concentration", hhi, "HHI"),
        over_time("Deadweight loss", loss, in_currency("loss", summary, "period")),
    ]
    tables, notes = _tables(summary), told.assumptions(summary | {"set_aside": ()})
    return Report(
        f"Merger of {listed(summary['firms'])}",
        [
            Section("Market", [*tables, *unless_flat(*charts)]),
            _firms(saved),
            _network(saved),
            Section("Assumptions", notes),
        ],
        answer=_unknown(failed) if failed else sentences(_effect(summary), *verdicts),
        lead=[_lead(price, summary)],
        subtitle=f"{means_over(periods)} Firms are in {label(summary['concept'])} "
        f"{'competition (no equilibrium)' if failed else 'equilibrium'}. "
        "The merger saves no costs.",
        cautions=told.set_aside(summary),
        only_plotted=[over_time("Price", price, header("price", summary))],
        printed=[*tables, *notes],
    )


def _unknown(stages: list[str]) -> str:
    return (
        f"In at least half the periods, no equilibrium was found {' or '.join(stages)} the merger, "
        "so its effect is not known. The figures are those of the nearest outcomes."
    )


def _effect(summary: Summary) -> str:
    before, after, change = (summary[key]["price"] for key in (*_STAGES, "change"))
    if abs(change) < 0.005:
        effect = f"leaves the mean price at {amount(after, summary, 'MWh')}"
    else:
        share = f" ({signed(change / before, share=True)})" if before > 0.005 else ""
        effect = f"{'raises' if change > 0 else 'lowers'} the mean price by "
        effect += amount(abs(change), summary, "MWh")
        effect += f"{share}, from {before:,.2f} to {after:,.2f}"
    extra_cost, loss = summary.get("extra_cost_to_buyers"), -summary["change"]["welfare"]
    return sentences(f"The merger {effect}.", market_power.cost_in_words(extra_cost, loss, summary))


def _lead(price: pd.DataFrame, summary: Summary) -> Chart | None:
    means, unit = price.mean().to_frame("price"), header("price", summary)
    return duration_curves(price, summary) or bars("Mean price before and after", means, unit)


def _tables(summary: Summary) -> list[Table]:
    def table(title: str, keys: Sequence[str], caption: str = "") -> Table:
        rows = {stage: summary[stage] for stage in (*_STAGES, "change")}
        return replace(figures(title, "", rows, keys, summary, caption), change_rows=[2])

    rise = summary["hhi_rise_at_old_shares"]
    screen = "" if rise is None else f"At the old shares, it would rise by {rise:,.0f}."
    bill = (
        "The cost to buyers is price times load. Its change is that in the price of what they "
        "still buy, less what they stop buying."
    )
    return [
        table("Prices and costs", ["price", "load", "cost_to_buyers", "welfare"], bill),
        table("Profits", ["merging_profit", "rivals_profit", "deadweight_loss"]),
        table(
            "Indices",
            ["hhi", "lerner", "rsi", "pivotal_share"],
            sentences(market_power.HHI, screen, market_power.LERNER, market_power.RSI),
        ),
    ]


def _firms(saved: SavedResults) -> Section:
    keys = ["share", "lerner", "rsi"]
    means = {
        stage: rows.groupby("firm", sort=False)[keys].mean()
        for stage, rows in _by_stage(saved, "firms").items()
    }
    table = pd.DataFrame(
        {f"{label(key)} {stage}": means[stage][key] for key in keys for stage in _STAGES},
        means["before"]["share"].sort_values(ascending=False, kind="stable").index,
    )
    table = table.replace(float("inf"), float("nan")).dropna(axis=1, how="all").round(7)
    caption = f"The merged firm has the name {saved.summary['firms'][0]}."
    shares = [name for name in table if not name.startswith("RSI")]
    return Section("Firms", [Table("Means by firm", table, caption, shares)])


def _network(saved: SavedResults) -> Section:
    if "buses_before" not in saved.tables:
        return Section("Network", [])
    before, after = (wide(rows, "bus", "price") for rows in _by_stage(saved, "buses").values())
    change, summary = (after - before).round(4), saved.summary
    means = pd.DataFrame({"before": before.mean(), "after": after.mean(), "change": change.mean()})
    table = Table(in_currency("Mean price", summary, "MWh"), means, changes=["change"])
    charts = by_member("Change in nodal prices", change, in_currency("change", summary, "MWh"))
    return Section("Network", [table, *unless_flat(*charts)])


def _both(saved: SavedResults, key: str) -> pd.DataFrame:
    stages = _by_stage(saved, "periods").items()
    return pd.DataFrame({stage: rows.set_index("time")[key] for stage, rows in stages})


def _by_stage(saved: SavedResults, part: str) -> dict[str, pd.DataFrame]:
    return {stage: saved.tables[f"{part}_{stage}"] for stage in _STAGES}
