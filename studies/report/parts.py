"""What a report is made of. All text is plain text, and none of it is read as markup."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd

Plotly: TypeAlias = dict[str, Any]
"""A trace, a layout or a part of one, with the keys of Plotly's own schema."""


@dataclass(frozen=True, eq=False)
class Chart:
    """Made by the functions of `charts.py`. Its title is its key in `plot`, so is unique."""

    title: str
    traces: list[Plotly]
    layout: Plotly
    caption: str = ""
    narrow: bool = False
    """Whether it shares its row with others."""

    def titled(self, title: str) -> Plotly:
        """As a Plotly figure that stands alone."""
        heading = {"title": {"text": literal(title)}, "margin": self.layout["margin"] | {"t": 90}}
        return {"data": self.traces, "layout": self.layout | heading}


@dataclass(frozen=True, eq=False)
class Table:
    """A named index is shown. A long table is cut short, and the page says so."""

    title: str
    rows: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Chart | Table | str | None]
    """A string is a paragraph. None and empty tables are left out, as is a section of only them."""

    @property
    def shown(self) -> list[Chart | Table | str]:
        return [p for p in self.parts if p and not (isinstance(p, Table) and p.rows.empty)]


@dataclass(frozen=True)
class Report:
    title: str
    sections: Sequence[Section]
    headline: Mapping[str, object] = field(default_factory=dict)
    """A few figures for the top of the page, by label."""
    subtitle: str = ""
    cautions: Sequence[str] = ()
    """What a reader must know before trusting the figures."""

    @property
    def charts(self) -> list[Chart]:
        return [part for each in self.sections for part in each.parts if isinstance(part, Chart)]


def literal(text: object) -> str:
    """Plotly reads tags, $LaTeX$ and %{templates} in a label, unless they are entities."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")
