"""Save any result with its report, load it back, and plot it.

To give a new kind of result all three, add one module to `kinds/`; its docstring tells how.
"""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ...data.errors import located
from . import kinds
from .charts import shaded
from .folder import SavedResults, claim, read_folder, write_folder
from .page import render

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

__all__ = ["SavedResults", "load_results", "plot", "save"]


def save(
    result: object,
    folder: str | PathLike[str],
    *,
    overwrite: bool = False,
    about: Mapping[str, object] | None = None,
) -> None:
    """Write the result's tables, `summary.json` and `report.html`: all of them, or nothing.

    `overwrite` replaces a result already there, and never any other file. `about` adds plain
    values to the summary, such as where the inputs came from.

    A name or header that starts with `=`, `+`, `-`, `@`, a tab, a line break or an apostrophe gets
    an apostrophe in front, so that a spreadsheet does not take it for a formula.

    The report stays small. Past 1,500 periods it first shows daily means. Past 8 firms, buses or
    lines it shows the highest, mean and lowest, with a heat map of up to 60, and a stack adds up
    the smallest. A table shows its first 500 rows and 40 columns.

    A run or an equilibrium gains the tables `competitive`, with the price if every firm offered at
    cost, `owners`, with each producer's firm and fuel, and `fuels`, with the output of each fuel.
    """
    saved = kinds.as_saved(result, about)
    kind = kinds.named(saved.kind)
    files = {name: kind.FILES.get(name, f"{name}.csv") for name in saved.tables}
    page = render(kind.report(saved), saved.summary, files.values())
    write_folder(Path(folder), saved, files, page, overwrite=overwrite)


def load_results(folder: str | PathLike[str]) -> SavedResults:
    """Read back what `save` or `--out` wrote.

    Besides the result's own keys, `summary.json` has `format_version`, `kind`, `versions` (of
    gridbid and its solvers), a scenario's `seed`, `synthetic_wind` and `filled_gaps`, and two more.
    `inputs` has the name and SHA-256 of each input file, as it was when the scenario was loaded, or
    else when the work ended; null if it had gone. `files` has, for each CSV, its `table`, its
    number of `rows`, and the `name` and `type` of its `columns` and `index`. A `type` is `text`,
    `date`, `json` (a JSON value in each cell) or pandas' name, such as `float64`. Types are never
    guessed, so the names `001` and `NA` stay text.
    """
    saved = read_folder(Path(folder))
    with located(folder):
        return replace(saved, _optional=tuple(kinds.named(saved.kind).FILES))


def plot(result: object) -> dict[str, "Figure"]:
    """The charts of the result's report, by title, as Plotly figures.

    There may be more than the page shows, such as each producer's own output.
    """
    from plotly.graph_objects import Figure

    saved = kinds.as_saved(result)
    report = kinds.named(saved.kind).report(saved)
    charts = [shaded(chart, report.warm_up) for chart in report.all_charts()]
    label = " (synthetic wind)" if saved.summary.get("synthetic_wind") else ""
    return {chart.title: Figure(chart.titled(chart.title + label)) for chart in charts}


def require_free(folder: Path | None, *names: str, overwrite: bool) -> None:
    """For a command, before its work: refuse an `--out` that cannot take the kinds so named."""
    if folder is not None:
        files = [file for name in names for file in kinds.named(name).FILES.values()]
        claim(folder, files, overwrite=overwrite)
