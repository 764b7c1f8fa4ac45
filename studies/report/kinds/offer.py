"""A price-maker's bids, and the clearing that they lead to."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import by_member
from . import network

if TYPE_CHECKING:
    from ....formulations.price_maker.offer import StrategicOffer

RESULT = "StrategicOffer"
FILES = {"bids": "bids.csv", "binding": "binding.csv"} | network.FILES


def contents(offer: "StrategicOffer") -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    _, tables = network.contents(offer.cleared)
    solves = pd.DataFrame([asdict(offer.status), asdict(offer.cleared.status)])
    return offer.summary, tables | {"bids": offer.bids, "binding": offer.binding, "solves": solves}


def report(saved: SavedResults) -> Report:
    summary = saved.summary
    cleared = network.report(replace(saved, summary=summary["cleared"]))
    bids = by_member("Bids", saved.bids, "MW, or the slope of a supply function")
    own = Section("The firm", [*bids, Table("Limits that bind", saved.binding), summary["ties"]])
    keys = ("profit", "truthful_profit", "optimum", "bound", "gap")
    return Report(
        "A price-maker's bids",
        [own, *cleared.sections],
        headline={key.replace("_", " "): summary[key] for key in keys},
        cautions=cleared.cautions,
    )
