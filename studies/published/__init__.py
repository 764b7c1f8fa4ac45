"""A source's figures and findings, beside ours.

Each module here is one published study, with a function named `study` that returns a `Study`.
A name that starts with an underscore is no study, but holds the data of one.
"""

import json
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple

import pandas as pd

from ...data.display.brief import Brief, Briefed
from ...data.display.number_text import column_text
from ...data.errors import require_known


class Figure(NamedTuple):
    """A number that a source prints, and ours for it. `source` is the place in the source."""

    source: str
    quantity: str
    published: float | None
    """None where the source gives no number."""
    computed: float


class Finding(NamedTuple):
    """A source's claim, and whether our results bear it out."""

    source: str
    claim: str
    holds: bool
    evidence: str


@dataclass(frozen=True, repr=False)
class Study(Briefed):
    """A published study's figures and claims, beside gridbid's own. `run_study` returns this."""

    title: str
    figures: Sequence[Figure]
    findings: Sequence[Finding] = ()
    notes: Sequence[str] = ()
    """What is synthetic or assumed, and where we differ from the source."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Further results, by title. Their indexes are not shown."""

    @property
    def rows(self) -> pd.DataFrame:
        """The figures, with `gap` = (computed - published) / |published|."""
        rows = pd.DataFrame(list(self.figures), columns=Figure._fields).astype({"published": float})
        size = rows["published"].abs()
        return rows.assign(gap=(rows["computed"] - rows["published"]) / size.where(size > 0))

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "rows": _records(self.rows),
            "findings": _records(pd.DataFrame(list(self.findings), columns=Finding._fields)),
            "notes": list(self.notes),
            "tables": {title: _records(table) for title, table in self.tables.items()},
        }

    def _brief(self) -> Brief:
        rows = self.rows.sort_values("gap", key=abs, ascending=False)
        held = sum(finding.holds for finding in self.findings)
        figures = {
            "figures within 1%": f"{(rows['gap'].abs() <= 0.01).sum()} of {rows['gap'].count()}",
            "findings that hold": f"{held} of {len(self.findings)}" if self.findings else None,
        }
        largest = rows.assign(gap=column_text(rows["gap"], share=True, change=True))
        return Brief(f"{self.title}, with the largest gaps first", figures, largest)


def study_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


def run_study(name: str) -> Study:
    """Recompute a published study, and compare the results with those that it prints.

    `name` is "thesis", "splines", "forwards", "conjectures", "adaptive" or "agents".
    """
    require_known(name, study_names(), "study")
    return import_module(f"{__name__}.{name}").study()


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return json.loads(table.to_json(orient="records", double_precision=15))
