"""A market before and after a merger."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..charts import over_time, wide
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import MONEY, PRICE, by_member, equilibrium_cautions, label
from . import market_power

if TYPE_CHECKING:
    from ...power import Merger

RESULT = "Merger"
_STAGES = ("before", "after")
_UNSOLVED = "periods_without_equilibrium"
_PARTS = {f"{part}_{stage}": (stage, part) for stage in _STAGES for part in market_power.FILES}
FILES = {name: f"{name}.csv" for name in _PARTS}


def contents(merger: "Merger") -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    return merger.summary, {
        name: getattr(getattr(merger, stage), part) for name, (stage, part) in _PARTS.items()
    }


def report(saved: SavedResults) -> Report:
    summary = saved.summary
    changes = {f"change in {label(key)}": summary["change"][key] for key in ("price", "hhi")}
    cautions = [
        f"No equilibrium was found in {count:,} periods {stage} the merger; the nearest is shown."
        for stage in _STAGES
        if (count := summary[stage][_UNSOLVED])
    ]
    return Report(
        f"Merger of {' and '.join(summary['firms'])}",
        [_market(saved), _firms(saved), _network(saved)],
        headline=changes
        | {
            "rise in HHI at the old shares": summary["hhi_rise_at_old_shares"],
            "change in welfare per hour": summary["change"]["welfare"],
        },
        subtitle=f"Means over {len(saved.periods_before):,} periods, in "
        f"{label(summary['concept'])} equilibrium. The merger saves no costs.",
        cautions=cautions + equilibrium_cautions(summary),
    )


def _market(saved: SavedResults) -> Section:
    columns = {stage: saved.summary[stage] for stage in (*_STAGES, "change")}
    means = pd.DataFrame(columns, dtype=float).drop(_UNSOLVED).dropna(how="all").round(7)
    means["change (%)"] = (100 * means["change"] / means["before"].abs()).where(
        means["before"] != 0
    )
    table = Table("Means", means.rename(label).rename_axis("figure"), "Money is per hour.")
    periods = {stage: rows.set_index("time") for stage, rows in _by_stage(saved, "periods").items()}
    charts = [
        over_time(title, pd.DataFrame({stage: periods[stage][key] for stage in _STAGES}), unit)
        for key, title, unit in (
            ("price", "Price", PRICE),
            ("hhi", "Concentration", "HHI"),
            ("deadweight_loss", "Deadweight loss", MONEY),
        )
    ]
    return Section("Market", [table, *charts])


def _firms(saved: SavedResults) -> Section:
    means = pd.DataFrame(
        {
            f"{label(key)} {stage}": wide(rows, "firm", key).mean()
            for key in ("share", "lerner", "rsi")
            for stage, rows in _by_stage(saved, "firms").items()
        },
        pd.Index(saved.firms_before["firm"].unique(), name="firm"),
    )
    finite = means.replace(float("inf"), float("nan")).dropna(axis=1, how="all").round(7)
    caption = f"The merged firm has the name {saved.summary['firms'][0]}."
    return Section("Firms", [Table("Means by firm", finite, caption)])


def _network(saved: SavedResults) -> Section:
    if "buses_before" not in saved.tables:
        return Section("Network", [])
    before, after = (wide(rows, "bus", "price") for rows in _by_stage(saved, "buses").values())
    change = (after - before).round(4)
    means = pd.DataFrame({"before": before.mean(), "after": after.mean(), "change": change.mean()})
    charts = by_member("Change in nodal prices", change, PRICE)
    return Section("Network", [Table("Mean prices", means), *charts])


def _by_stage(saved: SavedResults, part: str) -> dict[str, pd.DataFrame]:
    return {stage: saved.tables[f"{part}_{stage}"] for stage in _STAGES}
