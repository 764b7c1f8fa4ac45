"""A market before and after a merger."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from ...folder import SavedResults
from ..charts import over_time
from ..parts import Report, Section, Table
from ..sections import MONEY, PRICE, label
from . import market_power

if TYPE_CHECKING:
    from ...power import Merger

RESULT = "Merger"
_STAGES = ("before", "after")
_PARTS = {f"{part}_{stage}": (stage, part) for stage in _STAGES for part in market_power.FILES}
FILES = {name: f"{name}.csv" for name in _PARTS}


def contents(merger: "Merger") -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    return merger.summary, {
        name: getattr(getattr(merger, stage), part) for name, (stage, part) in _PARTS.items()
    }


def report(saved: SavedResults) -> Report:
    summary = saved.summary
    means = pd.DataFrame({stage: summary[stage] for stage in (*_STAGES, "change")}, dtype=float)
    periods = {stage: saved.tables[f"periods_{stage}"].set_index("time") for stage in _STAGES}
    charts = [
        over_time(title, pd.DataFrame({stage: periods[stage][key] for stage in _STAGES}), unit)
        for key, title, unit in (
            ("price", "Price", PRICE),
            ("hhi", "Concentration", "HHI"),
            ("deadweight_loss", "Deadweight loss", MONEY),
        )
    ]
    table = Table("Means", means.rename(label).rename_axis("figure"), "Money is per hour.")
    return Report(
        f"Merger of {' and '.join(summary['firms'])}",
        [Section("Before and after", [table, *charts])],
        headline={f"change in {label(key)}": summary["change"][key] for key in ("price", "hhi")}
        | {"rise in HHI at the old shares": summary["hhi_rise_at_old_shares"]},
        subtitle=f"In {label(summary['concept'])} equilibrium.",
    )
