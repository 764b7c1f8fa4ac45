"""Charts of pandas tables, as Plotly's plain dictionaries. An empty table gives None.

Plotly's own classes would check every value, which takes longer than many a run.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from .parts import Chart, Plotly, literal

FEW, MOST_LINES, MOST_BARS = 12, 8, 40
MOST_ROWS, MOST_COLUMNS = 60, 400  # of a heat map
MOST_PERIODS = 1500  # more than this in view are first shown as daily means
_DAY = 86_400_000  # ms

# Okabe and Ito's colours, which colour-blind readers can tell apart, with grey for their yellow.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#222222", "#999999"]
_REST = "#b8c4d0"
_AXIS = {"gridcolor": "#e8ebef", "zerolinecolor": "#c5cbd3", "automargin": True}
_AXIS |= {"ticks": "outside", "ticklen": 4, "tickcolor": "#c5cbd3"}
_NUMBER = {"hoverformat": ",.6~r", "exponentformat": "none", "separatethousands": True}
_COLOUR_BAR = {"orientation": "h", "thickness": 10, "len": 0.4, "x": 1, "xanchor": "right", "y": 1}


def wide(table: pd.DataFrame, member: str, value: str, time: str = "time") -> pd.DataFrame:
    """From a row for each time and member, a column for each member, in their first order."""
    return table.pivot(index=time, columns=member, values=value)[list(table[member].unique())]


def over_time(title: str, table: pd.DataFrame, unit: str, caption: str = "") -> Chart | None:
    """A line for each column; for many columns, their range; for one period, bars."""
    if len(table) == 1:
        chart = bars(title, table.T.set_axis([title], axis=1), unit, caption)
        return chart and replace(chart, flat=True)
    if table.shape[1] > MOST_LINES:
        caption = f"{caption} The range over all {table.shape[1]:,}, in each period.".strip()
        ends = {"highest": table.max(axis=1), "mean": table.mean(axis=1)}
        table = pd.DataFrame(ends | {"lowest": table.min(axis=1)})
    chart = lines(title, table, unit, caption)
    return chart and _with_daily_means(chart, table, _lines)


def stacked(
    title: str, table: pd.DataFrame, unit: str, caption: str = "", *, last_is_rest: bool = False
) -> Chart | None:
    """Over time, a band for each column, on top of those before it. Negative values go below."""
    colours = [*COLOURS[: table.shape[1] - 1], _REST] if last_is_rest else COLOURS
    draw = partial(_bands, colours=colours)
    if table.empty or is_flat(table):
        return None
    layout = frame(_axis_of(table.index), number_axis(unit), legend=True)
    layout["legend"] |= {"traceorder": "normal"}
    chart = Chart(title, draw(table), layout | {"hovermode": "x unified"}, caption)
    return _with_daily_means(chart, table, draw)


def is_flat(table: pd.DataFrame) -> bool:
    """Whether each column keeps its value, but for a solver's rounding."""
    values = pd.DataFrame(_values(table))
    return not (values.max() - values.min() > 1e-4 * values.abs().max().max() + 1e-6).any()


def unless_flat(*charts: Chart | None) -> list[Chart | None]:
    """A chart in which nothing changes leaves the page, though `plot` still gives it."""
    return [chart and replace(chart, on_page=not chart.flat) for chart in charts]


def in_percent(chart: Chart | None) -> Chart | None:
    """For shares of one."""
    if chart is None:
        return None
    if (first := chart.traces[0])["type"] == "heatmap":
        shown = {"colorbar": first["colorbar"] | {"tickformat": ",.1~%"}}
        shown["hovertemplate"] = first["hovertemplate"].replace(",.6~r", ",.1%")
        return replace(chart, traces=[first | shown])
    axis = "xaxis" if first.get("orientation") == "h" else "yaxis"
    percent = chart.layout[axis] | {"tickformat": ",.2~%", "hoverformat": ",.1%"}
    return replace(chart, layout=chart.layout | {axis: percent})


def lines(title: str, table: pd.DataFrame, unit: str, caption: str = "") -> Chart | None:
    """Each column against an index of times, numbers or names. Named columns get a legend."""
    up, values = number_axis(unit), _values(table)
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    rounding = 1e-4 * abs(values).max()
    if np.ptp(values) <= rounding:
        up["rangemode"] = "tozero"  # or a solver's rounding would fill the picture
    if values.min() > 0 and values.max() > 100 * np.median(values):  # as when a slope withholds all
        up |= {"type": "log", "tickformat": ",.3~r"}
        caption = f"{caption} The scale is logarithmic.".strip()
    if table.shape[1] > 1 and np.ptp(_values(table), axis=1).max() <= rounding:
        caption = f"{caption} The lines coincide.".strip()
    named = table.shape[1] > 1 or table.columns.name is not None
    layout = frame(_axis_of(table.index), up, legend=named) | {"hovermode": "x unified"}
    return Chart(title, _lines(table), layout, caption, _is_short(table), is_flat(table))


def bars(title: str, table: pd.DataFrame, unit: str, caption: str = "") -> Chart | None:
    """A group of bars for each row. Many rows are sorted, and named only under the pointer."""
    if table.empty:
        return None
    across: Plotly = {
        "type": "category",
        "title": {"text": literal(table.index.name or "")},
    }
    style: Plotly = {"type": "bar"}
    if len(table) > MOST_BARS:
        table = table.iloc[np.argsort(-_values(table.iloc[:, 0]), kind="stable")]
        across |= {"showticklabels": False, "showgrid": False}
        caption = f"{caption} All {len(table):,}, from the highest to the lowest.".strip()
        style = {"type": "scatter", "mode": "lines", "line": {"shape": "hvh"}}
    names = _names(table.index)
    traces = [
        style | {"name": literal(name), "x": names, "y": _values(column)}
        for name, column in table.items()
    ]
    layout = frame(across, number_axis(unit), legend=len(traces) > 1) | {"hovermode": "x unified"}
    chart = Chart(title, traces, layout, caption, narrow=table.size <= FEW)
    crowded = max(map(len, names)) * len(names) > (60 if chart.narrow else 150)
    return _sideways(chart) if crowded and len(names) <= MOST_BARS else chart


def with_level(chart: Chart | None, level: float) -> Chart | None:
    """With a dashed line at a value that matters, which is then always in view."""
    if chart is None or chart.layout["yaxis"]["type"] != "linear":
        return chart
    line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level}
    line["line"] = {"dash": "dash", "width": 1, "color": COLOURS[-1]}
    up = chart.layout["yaxis"] | {"autorangeoptions": {"include": [0.95 * level, 1.05 * level]}}
    return replace(chart, layout=chart.layout | {"shapes": [line], "yaxis": up})


def heatmap(title: str, table: pd.DataFrame, unit: str, caption: str = "") -> Chart | None:
    """A band of colour for each column, along the index. A large table is thinned."""
    if table.empty:
        return None
    flat, across = is_flat(table), _axis_of(table.index)
    if timed := across["type"] == "date":
        table = _on_regular_clock(table)
    x = _positions(table.index)
    if (step := -(-len(table) // MOST_COLUMNS)) > 1:
        if (daily := _periods_a_day(table.index)) < 2 * step:
            step = -(-step // daily) * daily  # whole days, or the daily cycle would show as stripes
        elif timed:
            step = next(n for n in range(step, daily + 1) if daily % n == 0)  # none spans midnight
        table = table.groupby(np.arange(len(table)) // step).mean()
        # Plotly centres a cell on its position.
        x = x[::step] + np.subtract(x[step - 1], x[0]) / 2 if timed else x[::step]
        caption += f" Means over {step:,} periods at a time."
    if (count := table.shape[1]) > MOST_ROWS:
        ranks = np.linspace(0, count - 1, MOST_ROWS).round().astype(int)
        table = table.iloc[:, np.argsort(-_values(table.mean()), kind="stable")[ranks]]
        caption += f" {MOST_ROWS} of {count:,}, evenly spread from the highest mean to the lowest."
    trace = {
        "type": "heatmap",
        "x": x,
        "y": _names(table.columns),
        "z": _values(table).T,
        "colorscale": "Viridis",
        "colorbar": _COLOUR_BAR | {"title": {"text": literal(unit), "side": "top"}},
        "hovertemplate": "%{y}<br>%{x}<br>%{z:,.6~r}<extra></extra>",
    }
    short = [name if len(name) < 15 else f"{name[:6]}…{name[-7:]}" for name in map(str, table)]
    down = {"type": "category", "autorange": "reversed", "tickvals": trace["y"]}
    down |= {"ticktext": [literal(name) for name in short], "tickfont": {"size": 11}}
    layout = frame(across, down) | {"height": 160 + 14 * table.shape[1]}
    return Chart(title, [trace], layout, caption.strip(), flat=flat)


def shaded(chart: Chart, warm_up: Sequence[date]) -> Chart:
    """A chart over time, with a grey band on each of these days."""
    if not warm_up or chart.layout["xaxis"].get("type") != "date":
        return chart
    starts = np.array(warm_up, "datetime64[ms]").astype(float).tolist()
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
    band |= {"fillcolor": "rgba(153, 153, 153, 0.25)"}
    bands = [band | {"x0": start, "x1": start + _DAY} for start in starts]
    label = {"text": "warm-up", "textangle": -90, "font": {"size": 11, "color": "#5c6773"}}
    label |= {"x": starts[0], "xanchor": "left", "yref": "paper", "y": 1, "yanchor": "top"}
    marks = {
        "shapes": [*chart.layout.get("shapes", ()), *bands],
        "annotations": [*chart.layout.get("annotations", ()), label | {"showarrow": False}],
    }
    return replace(chart, layout=chart.layout | marks)


def lined_up(charts: list[Chart]) -> list[Chart]:
    """Charts over time get one span and one width, so that a moment has one place on the page."""
    timed = [chart for chart in charts if chart.layout["xaxis"].get("type") == "date"]
    if not timed:
        return charts
    shapes = [each for chart in timed for each in chart.layout.get("shapes", ())]
    edges = [(each["x0"], each["x1"]) for each in shapes if each.get("xref") != "paper"]
    traces = [trace for chart in timed for trace in chart.traces]
    exact = [trace for trace in traces if trace["type"] != "heatmap"] or traces
    times = np.concatenate([*edges, *(trace["x"] for trace in exact)])
    span = {"minallowed": float(np.nanmin(times)), "maxallowed": float(np.nanmax(times))}

    def placed(chart: Chart) -> Chart:
        across = chart.layout["xaxis"] | {"autorangeoptions": span, "automargin": "height"}
        up = chart.layout["yaxis"] | {"automargin": False}
        margin = chart.layout["margin"] | {"b": 76}  # dates take two rows, on zooming if not before
        return replace(
            chart, layout=chart.layout | {"xaxis": across, "yaxis": up, "margin": margin}
        )

    return [placed(chart) if chart in timed else chart for chart in charts]


def frame(across: Plotly, up: Plotly, legend: bool = False) -> Plotly:
    """The layout that all charts share."""
    return {
        "xaxis": _AXIS | across,
        "yaxis": _AXIS | up,
        "height": 300,
        "margin": {"l": 104, "r": 32, "t": 30, "b": 40},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1f2933"},
        "colorway": COLOURS,
        "plot_bgcolor": "white",
        "showlegend": legend,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "modebar": {"orientation": "v"},
        "hoverlabel": {"namelength": -1},
    }


def number_axis(unit: str) -> Plotly:
    return _NUMBER | {"type": "linear", "title": {"text": literal(unit), "standoff": 14}}


def _is_short(table: pd.DataFrame) -> bool:
    return len(table) <= FEW and not isinstance(table.index, pd.DatetimeIndex)


def _lines(table: pd.DataFrame) -> list[Plotly]:
    table = _with_gaps(table)
    x, mode = _positions(table.index), "lines+markers" if len(table) <= FEW else "lines"
    return [
        {"type": "scatter", "mode": mode, "name": literal(name), "x": x, "y": _values(column)}
        | {"line": {"width": 1.5, "color": COLOURS[n % len(COLOURS)]}}
        for n, (name, column) in enumerate(table.items())
    ]


def _bands(table: pd.DataFrame, colours: Sequence[str]) -> list[Plotly]:
    table, traces = _on_regular_clock(table).fillna(0.0), []
    x = _positions(table.index)
    for n, (name, column) in enumerate(table.items()):
        colour = colours[n % len(colours)]
        band: Plotly = {"type": "scatter", "mode": "lines", "name": literal(name), "x": x}
        band |= {"legendgroup": str(n), "fillcolor": colour, "line": {"width": 0, "color": colour}}
        traces.append(band | {"y": _values(column.clip(lower=0)), "stackgroup": "above"})
        if (column < -1e-6).any():
            below = {"y": _values(column.clip(upper=0)), "stackgroup": "below"}
            traces.append(band | below | {"showlegend": False})
    return traces


def _on_regular_clock(table: pd.DataFrame) -> pd.DataFrame:
    """An empty row for each period that is left out, and one row for a doubled hour."""
    steps = table.index[1:] - table.index[:-1]
    if steps.empty or (step := steps.min()) <= pd.Timedelta(0):
        return table
    if (steps % step).max() or table.index[-1] - table.index[0] > 10 * len(table) * step:
        return table
    if table.index.tz is not None:
        table = table.reindex(pd.date_range(table.index[0], table.index[-1], freq=step))
    clock = table.groupby(table.index.tz_localize(None)).mean()
    # An hour that the clock skips repeats the one before it.
    whole = pd.date_range(clock.index[0], clock.index[-1], freq=step)
    return clock.reindex(whole, method=None if table.index.tz is None else "ffill")


def _with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """An empty row wherever time jumps, as over a warm-up day, so that no line bridges it."""
    index = table.index
    if not isinstance(index, pd.DatetimeIndex) or len(index) <= FEW:
        return table
    steps = index[1:] - index[:-1]
    return table.reindex(index.union(index[:-1][steps > 1.5 * steps.median()] + steps.median()))


def _sideways(chart: Chart) -> Chart:
    """Bars that lie down leave room for long names."""
    traces = [bar | {"x": bar["y"], "y": bar["x"], "orientation": "h"} for bar in chart.traces]
    layout = chart.layout | {
        "xaxis": chart.layout["yaxis"],
        "yaxis": chart.layout["xaxis"] | {"autorange": "reversed", "dtick": 1},
        "height": 110 + len(traces[0]["y"]) * max(22, 10 * len(traces)),
        "hovermode": "y unified",
    }
    return replace(chart, traces=traces, layout=layout, narrow=False)


def _with_daily_means(
    chart: Chart, table: pd.DataFrame, draw: Callable[[pd.DataFrame], list[Plotly]]
) -> Chart:
    """For a long table. Buttons switch between the two views, and so does zooming in the report."""
    if not isinstance(table.index, pd.DatetimeIndex) or len(table) <= MOST_PERIODS:
        return chart
    noons = table.index.tz_localize(None).normalize() + pd.Timedelta(hours=12)
    means = [trace | {"xhoverformat": "%b %-d, %Y"} for trace in draw(table.groupby(noons).mean())]
    is_mean = [True] * len(means) + [False] * len(chart.traces)
    views = {"daily means": is_mean, "every period": [not each for each in is_mean]}
    buttons = [
        {"label": label, "method": "restyle", "args": [{"visible": visible}]}
        for label, visible in views.items()
    ]
    place = {"x": 1, "xanchor": "right", "y": 0, "yanchor": "top", "pad": {"t": 42}}
    menu = {"type": "buttons", "direction": "right", "buttons": buttons, "font": {"size": 11}}
    span = _DAY * MOST_PERIODS / _periods_a_day(table.index)
    return replace(
        chart,
        traces=means + [trace | {"visible": False} for trace in chart.traces],
        layout=chart.layout | {"updatemenus": [menu | place], "meta": {"detail_below": span}},
    )


def _periods_a_day(index: pd.Index) -> int:
    if not isinstance(index, pd.DatetimeIndex):
        return 1
    return max(1, round(pd.Timedelta(days=1) / (index[1:] - index[:-1]).median()))


def _axis_of(index: pd.Index) -> Plotly:
    if isinstance(index, pd.DatetimeIndex):
        return {"type": "date", "title": {"text": f"time ({index.tz})" if index.tz else ""}}
    name = str(index.name or "")
    if index.dtype.kind in "iuf":
        whole = index.dtype.kind != "f" and index.max() - index.min() < FEW
        return number_axis(name) | ({"dtick": 1} if whole else {})
    return {"type": "category", "title": {"text": literal(name)}}


def _positions(index: pd.Index) -> np.ndarray | list[str]:
    """Plotly knows no time zones, so times are the local clock's, in milliseconds."""
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).as_unit("ms").asi8.astype(float)
    return index.to_numpy(float) if _axis_of(index)["type"] == "linear" else _names(index)


def _names(index: pd.Index) -> list[str]:
    return [literal(name) for name in index]


def _values(data: pd.Series | pd.DataFrame) -> np.ndarray:
    """Seven digits are plenty for a picture. What is infinite becomes a gap."""
    values = data.to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan).astype(np.float32)
