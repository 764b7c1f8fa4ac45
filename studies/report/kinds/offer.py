"""A price-maker's bids, and the clearing that they lead to."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import bid_unit, by_member, label, solves_of
from . import network

if TYPE_CHECKING:
    from ....formulations.problems.price_maker import StrategicOffer

RESULT = "StrategicOffer"
FILES = {"bids": "bids.csv", "binding": "binding.csv"} | network.FILES


def contents(offer: "StrategicOffer") -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    _, tables = network.contents(offer.cleared)
    solves = solves_of(offer.status, offer.cleared.status)
    return offer.summary, tables | {"bids": offer.bids, "binding": offer.binding, "solves": solves}


def report(saved: SavedResults) -> Report:
    summary = saved.summary
    cleared = network.report(replace(saved, summary=summary["cleared"]))
    units, unit = list(saved.bids), bid_unit(summary)
    rows = {"bid": saved.bids.stack(), "output (MW)": saved.output[units].stack()}
    table = pd.DataFrame(rows).rename_axis(["period", "offer"])
    own = [
        *(by_member("Bids", saved.bids, unit) if saved.bids.size > 1 else ()),
        Table("Bids, and what they sell", table),
        Table("Limits that bind", saved.binding.rename(columns=label)),
        summary["ties"],
    ]
    keys = ("profit", "truthful_profit", "optimum", "bound", "gap")
    return Report(
        f"Bids of a price-maker: {', '.join(units)}",
        [Section("The firm", own), *cleared.sections],
        headline={label(key): summary[key] for key in keys},
        subtitle="Profits are totals over the periods. The truthful one is from offering at cost.",
        cautions=cleared.cautions,
    )
