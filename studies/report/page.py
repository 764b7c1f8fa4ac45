"""A report as one HTML page that needs no other file and no network."""

import base64
import gzip
import json
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.summary import Summary
from .parts import Chart, Report, Table

if TYPE_CHECKING:
    from jinja2 import Template

MOST_ROWS, MOST_COLUMNS = 500, 40
_LARGE = 1e5  # from here on, a number is shown without decimals


def render(report: Report, summary: Summary, tables: Iterable[str]) -> str:
    """`tables` are the names of the files that lie beside the page."""
    charts, inputs = report.charts, summary.get("inputs")
    inputs = inputs if isinstance(inputs, dict) else {}
    return _template().render(
        report=report,
        sections=[section for section in report.sections if section.shown],
        summary=summary,
        inputs=inputs,
        tables=list(tables),
        charts=charts,
        plotly=_plotly() if charts else "",
        figures=_figures(charts),
    )


@cache
def _template() -> "Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"shown": _shown, "cells": _cells}
    environment.tests |= {"chart": lambda part: isinstance(part, Chart)}
    return environment.get_template("page.html")


@cache
def _plotly() -> str:
    return _packed((files("plotly") / "package_data" / "plotly.min.js").read_bytes())


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=3, mtime=0)).decode()


def _figures(charts: Sequence[Chart]) -> dict[str, str]:
    """The charts as JSON and their arrays as bytes. One that many lines share is stored once."""
    offsets: dict[bytes, int] = {}
    store = bytearray()

    def stored(array: np.ndarray) -> dict[str, object]:
        content = array.astype(f"<f{array.itemsize}").tobytes()
        if content not in offsets:
            offsets[content] = len(store)
            store.extend(content + bytes(-len(content) % 8))  # a browser wants them aligned
        return {"offset": offsets[content], "bytes": array.itemsize, "shape": array.shape}

    text = json.dumps([{"data": c.traces, "layout": c.layout} for c in charts], default=stored)
    return {"json": _packed(text.encode()), "arrays": _packed(bytes(store))}


def _cells(table: Table) -> dict[str, object]:
    rows = table.rows
    if any(name is not None for name in rows.index.names):
        rows = rows.reset_index(allow_duplicates=True)
    shown = rows.iloc[:MOST_ROWS, :MOST_COLUMNS]
    cut = [
        f"The first {kept:,} of {count:,} {what}."
        for what, kept, count in zip(("rows", "columns"), shown.shape, rows.shape, strict=True)
        if kept < count
    ]
    columns = [column for _, column in shown.infer_objects().items()]
    large = [c.dtype.kind == "f" and (c.abs() >= _LARGE).any() for c in columns]
    return {
        "headers": list(shown.columns),
        "numeric": [column.dtype.kind in "iuf" for column in columns],
        "whole_from": [1e3 if each else _LARGE for each in large],  # so that digits line up
        "rows": shown.itertuples(index=False, name=None),
        "caption": " ".join([table.caption, *cut]).strip(),
    }


def _shown(cell: object, whole_from: float = _LARGE) -> str:
    if isinstance(cell, list | tuple):
        return ", ".join(map(_shown, cell))
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, pd.Timestamp):
        return cell.isoformat(" ", "minutes")
    if isinstance(cell, Integral):
        return f"{cell:,}"
    if not isinstance(cell, Real):
        return str(cell)
    number = float(cell) + 0.0
    if 0 < abs(number) < 1:
        return f"{number:.2f}" if number == round(number, 2) else f"{number:.4g}"
    return f"{number:,.{0 if abs(number) >= whole_from else 2}f}"
