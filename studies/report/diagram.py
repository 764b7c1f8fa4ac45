"""A picture of a network: buses coloured by price, and congested lines in red."""

import numpy as np
import pandas as pd

from ...data.display.number_text import column_text, percent
from . import placement
from .charts import frame
from .parts import Chart, Plotly, literal

MOST_BUSES = 150  # more are drawn in groups
_NAMED_BUSES, _LABELLED_LINES, _LABELLED_CONGESTED, _KEPT_CONGESTED = 60, 12, 6, 25
RED, _GREY = "#d0302f", "#aab2bd"
_SCALE = [[0, "#e3f0fa"], [0.5, "#6db1de"], [1, "#08407a"]]


def diagram(prices: pd.Series, lines: pd.DataFrame, unit: str, periods: int) -> Chart | None:
    """`lines` has `from_bus`, `to_bus`, `flow`, `limit` and the share of periods `congested`.

    The most congested come first.
    """
    if len(prices) < 2 or lines[["from_bus", "to_bus"]].isna().any(axis=None):
        return None
    ends = np.column_stack([prices.index.get_indexer(lines[end]) for end in ("from_bus", "to_bus")])
    caption = "Prices and flows are means over the periods. " * (periods > 1)
    caption += "Congested lines are red. " * bool(lines["congested"].any())
    caption += "Arrows follow the flow. It is not a map."
    names = list(map(str, prices.index))
    if grouped := len(prices) > MOST_BUSES:
        kept = ends[lines["congested"] > 0][:_KEPT_CONGESTED].ravel().tolist()
        centre = placement.groups(len(prices), ends, kept, MOST_BUSES)
        centres, sizes = np.unique(centre[centre >= 0], return_counts=True)
        caption += (
            f" {sizes.sum():,} buses are drawn as {len(centres)} groups of "
            "neighbours with their mean price. Lines inside a group are left out."
        )
        caption += f" So are {(centre < 0).sum():,} buses in islands." * bool((centre < 0).any())
        names = [
            names[bus] + f" and {size - 1:,} near it" * (size > 1)
            for bus, size in zip(centres.tolist(), sizes.tolist(), strict=True)
        ]
        prices = prices.groupby(centre).mean().loc[centres]
        between = centre[ends[:, 0]] != centre[ends[:, 1]]
        lines, ends = lines[between], centres.searchsorted(centre[ends[between]])
    points = placement.positions(len(prices), ends)
    traces, labels = _lines(lines, ends, points, periods)
    traces.append(_buses(prices, names, points, unit) | ({"mode": "markers"} if grouped else {}))
    low, high = points.min(axis=0), points.max(axis=0)
    room = np.maximum([0.07, 0.13 if len(prices) < 15 else 0.07] * (high - low), 0.2)
    across, up = ({"visible": False, "range": [a, b]} for a, b in np.c_[low - room, high + room])
    height = 200 if np.ptp(points[:, 1]) < 0.3 else 380 if len(prices) < 15 else 620
    layout = frame(across, up) | {"height": height, "annotations": labels, "hovermode": "closest"}
    layout["margin"] = {"l": 16, "r": 110, "t": 10, "b": 10}
    return Chart("Prices and congestion", traces, layout, caption)


def _buses(prices: pd.Series, names: list[str], points: np.ndarray, unit: str) -> Plotly:
    values, texts = prices.to_numpy(float), [text or "no price" for text in column_text(prices)]
    few, known = len(prices) <= _NAMED_BUSES, prices.dropna().tolist() or [0.0]
    labels = [f"{literal(n[:24])}: <b>{t}</b>" for n, t in zip(names, texts, strict=True)]
    if not few:
        extremes = prices.fillna(np.inf).argmin(), prices.fillna(-np.inf).argmax()
        labels = [label if n in extremes else "" for n, label in enumerate(labels)]
    low, high = min(known), max(known)
    marker = {
        "size": 26 if len(prices) < 15 else 16 if few else 12,
        "color": values,
        "colorscale": _SCALE,
        "cmin": low,
        "cmax": max(high, low + 0.01),  # or a solver's rounding would fill the scale
        "showscale": high - low > 0.005,
        "colorbar": {"title": {"text": literal(unit)}, "thickness": 10, "len": 0.7},
        "line": {"width": 1, "color": "#52606d"},
    }
    return _trace("buses", points) | {
        "mode": "markers+text",
        "marker": marker,
        "text": labels,
        "textposition": ["top center" if y >= 0 else "bottom center" for y in points[:, 1]],
        "textfont": {"size": 14 if len(prices) < 15 else 11},
        "cliponaxis": False,
        "hoverinfo": "text",
        "hovertext": [literal(f"{n}: {t} {unit}") for n, t in zip(names, texts, strict=True)],
    }


def _lines(
    lines: pd.DataFrame, ends: np.ndarray, points: np.ndarray, periods: int
) -> tuple[list[Plotly], list[Plotly]]:
    """Traces and labels. Lines between the same two points are drawn as one, by the first."""
    together: dict[frozenset[int], list[int]] = {}
    for n, pair in enumerate(ends.tolist()):
        together.setdefault(frozenset(pair), []).append(n)
    first, names, records = (
        [same[0] for same in together.values()],
        lines.index,
        lines.to_dict("records"),
    )
    flow, congested = lines["flow"].to_numpy()[first], lines["congested"].to_numpy()[first] > 0
    start, end = points[np.where(flow[:, None] < 0, ends[first, ::-1], ends[first]).T]
    middle = (start + end) / 2
    hints = np.array(
        [
            "<br>".join(literal(f"{names[n]}: {_carried(records[n], periods)}") for n in same[:4])
            + f"<br>and {len(same) - 4:,} more" * (len(same) > 4)
            for same in together.values()
        ]
    )
    few = len(first) <= _LABELLED_LINES
    traces = []
    for name, rows, colour, width in (
        ("other lines", ~congested, _GREY, 1.5),
        ("congested lines", congested, RED, 4),
    ):
        line = {"mode": "lines", "line": {"color": colour, "width": width}}
        traces.append(_trace(name, _pieces(start[rows], end[rows])) | line)
        hint = {"hoverinfo": "text", "hovertext": hints[rows].tolist(), "mode": "markers"}
        unseen = {"marker": {"color": colour, "opacity": 0}}
        traces.append(_trace(f"flows on {name}", middle[rows]) | hint | unseen)
        moving = rows & (abs(flow) > 1e-6)
        tip = start + (0.8 if few else 0.62) * (end - start)
        size = 20 if few or colour == RED else 10
        arrow: Plotly = {"symbol": "arrow", "angleref": "previous", "color": colour}
        arrow["size"] = [0, size, 0] * int(moving.sum())
        arrows = _trace(f"arrows on {name}", _pieces(start[moving], tip[moving]))
        traces.append(arrows | {"mode": "markers", "marker": arrow})
    labelled = few or (congested.sum() <= _LABELLED_CONGESTED and len(points) <= _NAMED_BUSES)
    labels = [
        {
            "x": middle[n, 0],
            "y": middle[n, 1],
            "text": "<br>".join(_carried(records[k], periods) for k in same[:3])
            + "<br>…" * (len(same) > 3),
            "showarrow": False,
            "bgcolor": "rgba(255,255,255,0.9)",
            "font": {"color": RED if congested[n] else "#5c6773", "size": 12},
        }
        for n, same in enumerate(together.values())
        if labelled and (few or congested[n])
    ]
    return traces, labels


def _carried(line: dict[str, float], periods: int) -> str:
    flow, limit = abs(line["flow"]), abs(line["limit"])
    decimals = 0 if flow >= 10 else 1
    text = f"{flow:,.{decimals}f}" + f" of {limit:,.{decimals}f}" * bool(np.isfinite(limit)) + " MW"
    if periods > 1 and line["congested"]:
        return f"{text}, congested in {percent(line['congested'])} of periods"
    return text


def _pieces(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Points for one trace, with a gap after each piece."""
    return np.stack([start, end, np.full(start.shape, np.nan)], axis=1).reshape(-1, 2)


def _trace(name: str, points: np.ndarray) -> Plotly:
    x, y = points.T.astype(float)
    return {"type": "scatter", "name": name, "x": x, "y": y, "hoverinfo": "skip"}
