"""What a report is made of. All text is plain text, and none of it is read as markup."""

import html
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from ...data.display.number_text import column_text, is_number, shown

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
    flat: bool = False
    """Whether nothing in it changes over time."""
    on_page: bool = True
    """If not, only `plot` gives it."""

    def titled(self, title: str) -> Plotly:
        """As a Plotly figure that stands alone."""
        heading = {"title": {"text": literal(title)}, "margin": self.layout["margin"] | {"t": 90}}
        return {"data": self.traces, "layout": self.layout | heading}


class Column(NamedTuple):
    header: str
    numeric: bool
    texts: list[str]


@dataclass(frozen=True, eq=False)
class Table:
    """A named index is shown. A long table is cut short, and the page says so."""

    title: str
    rows: pd.DataFrame
    caption: str = ""
    shares: Collection[str] = ()
    """The columns that hold shares of one, which are shown as percentages."""
    changes: Collection[str] = ()
    """The columns that hold changes, which are shown with their sign."""
    mixed: Collection[str] = ()
    """The columns that must hold figures of different kinds, each of which gets its own format."""
    change_rows: Collection[int] = ()
    """The positions of rows that hold changes."""

    def columns(self) -> list[Column]:
        """As text, with one number format in each."""
        rows = self.rows
        if any(name is not None for name in rows.index.names):
            rows = rows.reset_index(allow_duplicates=True)
        return [self._column(header, cells) for header, cells in rows.items()]

    def _column(self, header: object, cells: pd.Series) -> Column:
        share = header in self.shares
        texts = column_text(cells, share=share, change=header in self.changes)
        if header in self.mixed:
            texts = list(map(shown, cells))
        for row in self.change_rows:
            texts[row] = column_text(cells, share=share, change=True)[row]
        return Column(str(header), any(map(is_number, cells)), texts)


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Chart | Table | str | None]
    """A string is a paragraph. None and empty tables are left out, as is a section of only them."""

    @property
    def shown(self) -> list[Chart | Table | str]:
        parts = [p for p in self.parts if p and not (isinstance(p, Table) and p.rows.empty)]
        return [p for p in parts if not isinstance(p, Chart) or p.on_page]


@dataclass(frozen=True)
class Report:
    title: str
    sections: Sequence[Section]
    answer: str = ""
    """What the reader came to learn, in a sentence or two. The page opens with it."""
    lead: Sequence[Chart | Table | None] = ()
    """The chart that shows the answer. Narrow ones may stand side by side."""
    headline: Mapping[str, object] = field(default_factory=dict)
    """A few figures for the top of the page, by label."""
    subtitle: str = ""
    cautions: Sequence[str] = ()
    """What a reader must know before trusting the figures."""
    only_plotted: Iterable[Chart | None] = ()
    """Charts that programs may ask `plot` for by title, though the page does without them.
    From a generator, they cost the page nothing."""
    printed: Sequence[Table | str | None] = ()
    """What a command prints below the answer."""
    warm_up: Sequence[date] = ()
    """Days that count in no figure. Charts over time shade them."""

    @property
    def opening(self) -> Section:
        return Section("", self.lead)

    @property
    def charts(self) -> list[Chart]:
        """Those of the page, in its order."""
        return [chart for chart in self._in_sections() if chart.on_page]

    def all_charts(self) -> list[Chart]:
        return [*self._in_sections(), *filter(None, self.only_plotted)]

    def _in_sections(self) -> list[Chart]:
        sections = self.opening, *self.sections
        return [part for each in sections for part in each.parts if isinstance(part, Chart)]


def literal(text: object) -> str:
    """Plotly reads tags, $LaTeX$ and %{templates} in a label, unless they are entities."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")
