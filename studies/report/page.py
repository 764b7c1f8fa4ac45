"""A report as one HTML page that needs no other file and no network."""

import base64
import gzip
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from ...data.display.number_text import shown
from ...data.display.summary import Summary
from .charts import lined_up, shaded
from .parts import Chart, Report, Table

if TYPE_CHECKING:
    from jinja2 import Template

MOST_ROWS, MOST_COLUMNS = 500, 40


def render(report: Report, summary: Summary, tables: Iterable[str]) -> str:
    """`tables` are the names of the files that lie beside the page."""
    charts, inputs = report.charts, summary.get("inputs")
    inputs = inputs if isinstance(inputs, dict) else {}
    return _template().render(
        report=report,
        sections=[section for section in report.sections if section.shown],
        summary=summary,
        cautions=cautions(report, summary),
        inputs=inputs,
        tables=list(tables),
        charts=charts,
        plotly=_plotly() if charts else "",
        figures=_figures(lined_up([shaded(chart, report.warm_up) for chart in charts])),
    )


def cautions(report: Report, summary: Summary) -> list[str]:
    """Those about the inputs, which any kind of result may need, and then the report's own."""
    texts = []
    if names := summary.get("synthetic_wind"):
        texts.append(f"Synthetic data: the wind of {_some(names)} is generated, not measured.")
    if fields := summary.get("filled_gaps"):
        texts.append(f"Gaps were filled in {_some(fields)}. The summary's filled_gaps lists them.")
    return [*texts, *report.cautions]


def _some(names: Iterable[str]) -> str:
    text = shown(list(names))
    return text if len(text) <= 200 else f"{text[:197]}..."


@cache
def _template() -> "Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"shown": shown, "cells": _cells}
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
    kept = table.rows.iloc[:MOST_ROWS, :MOST_COLUMNS]
    cut = [
        f"The first {count:,} of {whole:,} {what}."
        for what, count, whole in zip(
            ("rows", "columns"), kept.shape, table.rows.shape, strict=True
        )
        if count < whole
    ]
    columns = replace(table, rows=kept).columns()
    return {
        "columns": columns,
        "rows": zip(*(column.texts for column in columns), strict=True),
        "caption": " ".join([table.caption, *cut]).strip(),
    }
