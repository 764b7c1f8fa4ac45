"""Charts of supply and demand curves, and where they cross."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from ...data.display.summary import Summary
from .by_period import when
from .charts import COLOURS, frame, number_axis
from .folder import SavedResults
from .parts import Chart, Section
from .units import in_currency

_CURVES = {
    "demand": {"color": COLOURS[0]},
    "supply": {"color": COLOURS[1]},
    "marginal cost": {"color": COLOURS[2], "dash": "dash"},
}


def market_curves(saved: SavedResults) -> Section:
    """Of a run or an equilibrium."""
    left_out = "ramps and the grid" if "buses" in saved.tables else "ramps"
    caveat = f"The curves leave out {left_out}. The dot is the outcome."
    return Section("Supply and demand", [caveat, *crossings(saved.curves, saved.summary)])


def crossings(
    curves: pd.DataFrame,
    summary: Summary,
    title: str = "Curves",
    note: Callable[[Hashable], str] = lambda period: "",
) -> list[Chart]:
    """A chart for each period in a table of `clearing.curve_tables`, from the lowest price up."""
    periods = list(curves.groupby(curves.columns[0], sort=False))
    ranks = {1: [""], 2: ["lowest", "highest"], 3: ["lowest", "median", "highest"]}[len(periods)]
    return [
        _crossing(
            f"{title} at the {rank} price" if rank else title,
            when(period) + note(period),
            points,
            in_currency("price", summary, "MWh"),
        )
        for rank, (period, points) in zip(ranks, periods, strict=True)
    ]


def _crossing(title: str, caption: str, points: pd.DataFrame, unit: str) -> Chart:
    curves = dict(iter(points.groupby("curve", sort=False)))
    cleared = curves.pop("cleared")
    volume, price = cleared["volume"].item(), cleared["price"].item()
    low, high = _in_view(points["price"], price)
    # Beyond its first and last corner, a curve is vertical.
    floor, ceiling = points["price"].min(), points["price"].max()
    beyond = [np.fmin(floor, low) - (high - low), np.fmax(ceiling, high) + (high - low)]
    traces = []
    for name, rows in curves.items():
        first, last = beyond[::-1] if name == "demand" else beyond
        x = np.pad(rows["volume"].to_numpy(), 1, "edge")
        y = np.concatenate([[first], rows["price"].fillna(first), [last]])
        traces.append({"mode": "lines", "name": name, "x": x, "y": y, "line": _CURVES[name]})
    point = {"x": np.array([volume]), "y": np.array([price]), "showlegend": False}
    traces.append(point | {"mode": "markers", "name": "cleared", "marker": {"color": "#222222"}})
    most = points["volume"].max() * 1.03
    across = {"range": [0, min(1.95 * volume, most) if volume > 0 else most]}
    layout = frame(number_axis("MW") | across, number_axis(unit) | {"range": [low, high]}, True)
    layout["legend"] |= {"font": {"size": 10}}  # so that it fits one row
    layout["margin"] |= {"l": 60, "r": 8}
    return Chart(
        title, [{"type": "scatter"} | each for each in traces], layout, caption, narrow=True
    )


def _in_view(prices: pd.Series, cleared: float) -> tuple[float, float]:
    """Bids at an exchange's price limits would flatten the rest, so the view stops short."""
    if np.isfinite(cleared):
        scale = max(abs(cleared), 25.0)
        prices = prices.clip(min(cleared, 0) - 0.3 * scale, cleared + 3 * scale)
    low, high = np.fmin(prices.min(), 0.0), np.fmax(prices.max(), 1.0)
    return float(low - 0.05 * (high - low)), float(high + 0.05 * (high - low))
