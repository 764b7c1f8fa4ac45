"""A day's bid curves. Each is a list of points, with a `price` and a `quantity` that both rise."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ...data.display.summary import Summary
from .charts import COLOURS, frame, number_axis
from .parts import Chart, Plotly, Table
from .sections import sentences
from .units import in_currency

Points = Sequence[Summary]

_ACROSS, _PANEL_HEIGHT = 6, 150


def day_of_curves(
    curves: Sequence[Points], times: pd.DatetimeIndex, prices: pd.DataFrame, summary: Summary
) -> Chart:
    """A panel for each hour, all on one scale. `prices` has a column for each scenario."""
    low, high = _prices_in_view(curves, prices.to_numpy())
    corners = [_to_the_edges(curve, low, high) for curve in curves]
    volumes = np.concatenate([[0.0], *(np.interp([low, high], y, x) for x, y in corners)])
    side = 0.06 * np.ptp(volumes) or 1.0
    across = number_axis("MW") | {"range": [volumes.min() - side, volumes.max() + side]}
    up = number_axis(in_currency("price", summary, "MWh")) | {"range": [low, high]}

    upright = not any(np.ptp(x) for x, _ in corners)
    panels, hours = pd.factorize(times - pd.to_timedelta(times.minute, "min"))
    layout, several, traces = _panels(len(hours), across, up), len(hours) < len(times), []
    for panel, hour in enumerate(clock(hours)):
        periods, n = np.flatnonzero(panels == panel), _suffix(panel)
        fixed = f": {curves[panel][0]['quantity']:,.0f} MW" if upright and not several else ""
        layout["annotations"].append(_heading(hour + fixed, n))
        layout["shapes"] += _expected(prices.iloc[periods], n)
        for rank, t in enumerate(periods):
            trace = _curve(*corners[t], times[t], rank) | {"xaxis": f"x{n}", "yaxis": f"y{n}"}
            traces.append(trace | {"showlegend": several and not panel})
    caption = sentences(
        "Each is upright: one quantity, at any price." if upright else "The MW at each price.",
        "The dashed line is the expected price.",
        "The band is the range of the scenarios." * (prices.shape[1] > 1),
        "Purchases are negative." * bool(volumes.min() < 0),
        "Point at a corner to read it." * (not upright),
    )
    return Chart("Bid curves", traces, layout | {"showlegend": several}, caption)


def curves_table(curves: Sequence[Points], times: pd.DatetimeIndex, *, steps: bool) -> Table:
    if steps:
        header, words = "MW at the lowest price; and from each price up", _steps
        caption = "Purchases are negative." * any(curve[0]["quantity"] < 0 for curve in curves)
    else:
        header, words = "MW at price", _corners
        caption = "Each curve is straight between its points."
    return Table("Curves", pd.DataFrame({header: list(map(words, curves))}, clock(times)), caption)


def clock(times: pd.DatetimeIndex) -> pd.Index:
    """Where the clock repeats an hour, with the offset from UTC."""
    repeated = times.tz_localize(None).duplicated(keep=False)
    return times.strftime("%H:%M").where(~repeated, times.strftime("%H:%M%z")).rename("time")


def _corners(curve: Points) -> str:
    return "; ".join(map("{quantity:,.1f} at {price:,.2f}".format_map, curve))


def _steps(curve: Points) -> str:
    """Such as "0; 400 from 62"."""
    rises = [above for below, above in pairwise(curve) if above["quantity"] > below["quantity"]]
    words = [f"{point['quantity']:,.10g} from {point['price']:,.10g}" for point in rises]
    return "; ".join([f"{curve[0]['quantity']:,.10g}", *words])


def _prices_in_view(curves: Sequence[Points], prices: np.ndarray) -> tuple[float, float]:
    """Corners far from any likely price, as at an exchange's limits, would flatten the rest."""
    least, most = prices.min(), prices.max()
    reach = max(most - least, abs(most), 1.0)
    corners = np.array([point["price"] for curve in curves for point in curve[1:-1] or curve])
    near = corners[(least - reach < corners) & (corners < most + reach)]
    usual = [np.percentile(each, [7, 93]) for each in (near, prices) if each.size]
    seen = np.concatenate([*usual, prices.mean(axis=1)])
    margin = 0.05 * (np.ptp(seen) + reach)
    return float(seen.min() - margin), float(seen.max() + margin)


def _to_the_edges(curve: Points, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Beyond its first and last point, a curve is upright."""
    x, y = (np.array([point[key] for point in curve], float) for key in ("quantity", "price"))
    return np.pad(x, 1, "edge"), np.concatenate([[min(low, y[0])], y, [max(high, y[-1])]])


def _panels(count: int, across: Plotly, up: Plotly) -> Plotly:
    """They zoom together, and only those on the outside have numbers and titles."""
    columns, rows = min(_ACROSS, count), -(-count // _ACROSS)
    layout = frame(across | {"nticks": 5}, up | {"nticks": 6})
    axes = {"x": layout["xaxis"], "y": layout["yaxis"]}
    for panel in range(count):
        for name, outside in ("x", panel + columns >= count), ("y", panel % columns == 0):
            axis = axes[name] | {"tickfont": {"size": 11}, "tickangle": 0}
            axis["title"] = axis["title"] | {"standoff": 6, "font": {"size": 11}}
            if not outside:
                axis |= {"title": {"text": ""}, "showticklabels": False, "ticks": ""}
            layout[f"{name}axis{_suffix(panel)}"] = axis | ({"matches": name} if panel else {})
    layout["legend"] |= {"y": 1.04}
    return layout | {
        "grid": {"rows": rows, "columns": columns, "pattern": "independent", "ygap": 0.18},
        "height": 70 + _PANEL_HEIGHT * rows,
        "margin": {"l": 70, "r": 32, "t": 24, "b": 50},
        "hovermode": "closest",
        "annotations": [],
        "shapes": [],
    }


def _suffix(panel: int) -> str:
    """Plotly calls its axes x, x2, x3 and so on."""
    return str(panel + 1) if panel else ""


def _curve(x: np.ndarray, y: np.ndarray, time: pd.Timestamp, rank: int) -> Plotly:
    """`rank` is its place among the periods of its hour."""
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "name": f"from minute {time:%M}" if rank else "on the hour",
        "legendgroup": str(rank),
        "line": {"width": 2, "color": COLOURS[rank % len(COLOURS)]},
        "hovertemplate": f"{time:%H:%M}: %{{x:,.1f}} MW at %{{y:,.2f}}<extra></extra>",
    }


def _heading(text: str, n: str) -> Plotly:
    place = {"xref": f"x{n} domain", "yref": f"y{n} domain", "x": 0, "y": 1, "yanchor": "bottom"}
    return place | {"text": text, "showarrow": False, "font": {"weight": 600}}


def _expected(prices: pd.DataFrame, n: str) -> list[Plotly]:
    place = {"xref": f"x{n} domain", "yref": f"y{n}", "x0": 0, "x1": 1}
    values, mean = prices.to_numpy(), float(prices.mean(axis=None))
    line = {"type": "line", "y0": mean, "y1": mean}
    line["line"] = {"dash": "dash", "width": 1, "color": COLOURS[6]}
    band = {"type": "rect", "y0": float(values.min()), "y1": float(values.max())}
    band |= {"fillcolor": "rgba(230, 159, 0, 0.15)", "line": {"width": 0}, "layer": "below"}
    return [*[place | band] * (prices.shape[1] > 1), place | line]
