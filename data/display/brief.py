"""What a result shows of itself at the prompt and in a notebook.

Figures keep the names that they have in `summary`, so that a reader learns how to ask for them.
"""

import html
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from .number_text import column_text
from .summary import Summary

_MOST_ROWS, _MOST_COLUMNS = 8, 7
_ALWAYS = "currency", "synthetic_wind", "relaxed", "set_aside"  # no figure means much without them


class Brief(NamedTuple):
    title: str
    figures: Mapping[str, object]
    """One that is None or empty is left out."""
    table: pd.DataFrame | None = None
    """A large one is cut short."""


def picked(summary: Mapping[str, object], *keys: str) -> dict[str, object]:
    return {key: summary.get(key) for key in (*keys, *_ALWAYS)}


def by_name(member: str, rows: Mapping[str, Summary], *keys: str) -> pd.DataFrame:
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=member), keys)
    return table.dropna(axis=1, how="all")


class Briefed:
    """Shows its `_brief` and names its tables. A dataclass needs `repr=False` for that."""

    def _brief(self) -> Brief:
        raise NotImplementedError

    def _table_names(self) -> list[str]:
        tables = {k: v for k, v in vars(self).items() if isinstance(v, pd.DataFrame)}
        return [name for name, table in tables.items() if name[0] != "_" and not table.empty]

    def __repr__(self) -> str:
        title, figures, table, notes = self._texts()
        width = max(map(len, figures), default=0)
        parts = [
            "\n".join([title, *(f"  {key:<{width}}  {text}" for key, text in figures.items())]),
            "" if table is None else table.to_string(index=False),
            notes,
        ]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        title, figures, table, notes = self._texts()
        with pd.option_context("display.max_colwidth", None):
            listed = pd.DataFrame([figures]).T.to_html(header=False, border=0) if figures else ""
            rows = "" if table is None else table.to_html(index=False, border=0)
        # The two classes keep a notebook from reading dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(title)}</b></p>'
            f"{listed}{rows}<p><small>{html.escape(notes)}</small></p></div>"
        )

    def _texts(self) -> tuple[str, dict[str, str], pd.DataFrame | None, str]:
        title, figures, table = self._brief()
        texts = {key: text for key, value in figures.items() if (text := _column(key, [value])[0])}
        notes = []
        if table is not None:
            sizes = (len(table), _MOST_ROWS, "rows"), (table.shape[1], _MOST_COLUMNS, "columns")
            notes = [f"The first {most} of {n:,} {what}." for n, most, what in sizes if n > most]
        if names := self._table_names():
            notes.append(f"Tables: {', '.join(names)}")
        return title, texts, None if table is None else _as_text(table), " ".join(notes)


def _as_text(table: pd.DataFrame) -> pd.DataFrame | None:
    if table.empty:
        return None
    rows = table.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    rows = rows.reset_index(allow_duplicates=True) if any(rows.index.names) else rows
    columns = [_column(str(name), list(cells)) for name, cells in rows.items()]
    return pd.DataFrame(zip(*columns, strict=True), columns=list(map(str, rows.columns)))


def _column(name: str, cells: list[object]) -> list[str]:
    is_share = name == "share" or name.endswith("_share") or name.startswith("share_of")
    return column_text(cells, share=is_share, change=name in ("change", "bias"))
