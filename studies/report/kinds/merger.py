"""A market before and after a merger."""

import pandas as pd

from ....data.summary import Summary
from ...analyses.power import Merger
from .. import equilibria as told
from ..charts import over_time, wide
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import by_member, equilibrium_cautions, label, money_unit, price_unit
from . import market_power

RESULT = "Merger"
_STAGES = ("before", "after")
_UNSOLVED = "periods_without_equilibrium"
_PARTS = {f"{part}_{stage}": (stage, part) for stage in _STAGES for part in market_power.FILES}
FILES = {name: f"{name}.csv" for name in _PARTS}


def contents(merger: Merger) -> tuple[Summary, dict[str, pd.DataFrame]]:
    return merger.summary, {
        name: getattr(getattr(merger, stage), part) for name, (stage, part) in _PARTS.items()
    }


def report(saved: SavedResults) -> Report:
    summary, periods = saved.summary, len(saved.periods_before)
    change, holds = summary["change"], summary.get("is_equilibrium", True)
    headline = {
        told.in_currency("change in price", summary, "MWh"): change["price"],
        "change in HHI": change["hhi"],
        told.in_currency("change in cost to buyers per hour", summary): change.get(
            "cost_to_buyers"
        ),
        told.in_currency("change in welfare per hour", summary): change["welfare"],
    }
    return Report(
        f"Merger of {' and '.join(summary['firms'])}",
        [_market(saved), _firms(saved), _network(saved)],
        headline=(headline if holds else {})
        | {"rise in HHI at the old shares": summary["hhi_rise_at_old_shares"]},
        subtitle=f"Means over {periods:,} periods, in {label(summary['concept'])} "
        f"{'equilibrium' if holds else 'competition'}. The merger saves no costs.",
        cautions=verdicts(summary, periods) + equilibrium_cautions(summary),
    )


def verdicts(summary: Summary, periods: int) -> list[str]:
    texts = (told.verdict(summary[s] | {"periods": periods}, f" {s} the merger") for s in _STAGES)
    return list(filter(None, texts))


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
            ("price", "Price", price_unit(saved.summary)),
            ("hhi", "Concentration", "HHI"),
            ("deadweight_loss", "Deadweight loss", money_unit(saved.summary)),
        )
    ]
    return Section("Market", [table, *charts, *told.assumptions(saved.summary | {"set_aside": ()})])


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
    charts = by_member("Change in nodal prices", change, price_unit(saved.summary))
    return Section("Network", [Table("Mean prices", means), *charts])


def _by_stage(saved: SavedResults, part: str) -> dict[str, pd.DataFrame]:
    return {stage: saved.tables[f"{part}_{stage}"] for stage in _STAGES}
