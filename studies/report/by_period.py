"""Tables and charts of values that each hold for one period of an auction."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .parts import Chart, Plotly, Table

# A larger table is shown as the mean and the extremes of each column.
_MOST_PERIODS, _MOST_COLUMNS, _MOST_ROWS = 50, 6, 40


def when(period: object) -> str:
    """Such as "period 7" or "2025-06-21 14:00 UTC"."""
    if isinstance(period, pd.Timestamp):
        return f"{period:%Y-%m-%d %H:%M %Z}".strip()
    return f"period {period}"


def period_table(title: str, member: str, table: pd.DataFrame) -> Table | None:
    """Of a size for a terminal. `table` has a row for each period and a column for each member."""
    if table.empty:
        return None
    if len(table) == 1:
        rows = table.T.set_axis([when(table.index[0])], axis=1)
    elif len(table) > _MOST_PERIODS or table.shape[1] > _MOST_COLUMNS:
        title += f" over {len(table):,} periods"
        rows = pd.DataFrame({"mean": table.mean(), "lowest": table.min(), "highest": table.max()})
    else:
        return Table(title, table.rename_axis("period"))
    return shortened(Table(title, rows.rename_axis(member)))


def shortened(table: Table, most: int = _MOST_ROWS) -> Table:
    """For a terminal."""
    if len(table.rows) <= most:
        return table
    cut = f"The first {most} of {len(table.rows):,} rows; --json and --out have all."
    return replace(table, rows=table.rows.head(most), caption=f"{table.caption} {cut}".strip())


def full_width(chart: Chart | None) -> Chart | None:
    return chart and replace(chart, narrow=False)


def stepped(chart: Chart | None, *, whole: bool = True) -> Chart | None:
    """A period's step starts at its time, or is centred on its number.

    `whole` repeats the values at the ends, so that the first and last steps have their full width.
    """
    if chart is None or chart.layout["xaxis"]["type"] not in ("date", "linear"):
        return chart
    timed = chart.layout["xaxis"]["type"] == "date"

    def in_steps(trace: Plotly) -> Plotly:
        if trace["type"] != "scatter" or len(x := trace["x"]) < 2:
            return trace
        trace = trace | {
            "mode": "lines",
            "line": trace["line"] | {"shape": "hv" if timed else "hvh"},
        }
        if not whole:
            return trace
        length = np.median(np.diff(x))
        before, after = ([], x[-1] + length) if timed else ([x[0] - length / 2], x[-1] + length / 2)
        y = np.pad(trace["y"], (len(before), 1), "edge")
        return trace | {"x": np.concatenate([before, x, [after]]), "y": y}

    return replace(chart, traces=list(map(in_steps, chart.traces)))
