"""The stability of a scenario's loop."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....data.display.number_text import percent
from ....data.display.summary import Summary
from ..charts import COLOURS, lines, unless_flat, wide, with_level
from ..folder import SavedResults
from ..parts import Chart, Plotly, Report, Section, Table
from ..sections import sentences
from ..units import unit

RESULT = "Stability"
FILES = {"chains": "chains.csv", "by_speed": "by_speed.csv"}
_RADIUS = (
    "The spectral radius is the factor by which a disturbance grows from one day to the next of "
    "the same type, at the least stable time of day. Below 1, it dies out."
)
_SPEED = "A producer's speed is how far it moves its bid for each unit of marginal profit."
_LEFT_OUT = (
    "Upper limits, ramps and energy budgets are left out. They can hold an unstable loop still."
)


def report(saved: SavedResults) -> Report:
    summary, boundary = saved.summary, saved.summary["largest_stable_speed"]
    radii = wide(saved.chains, "day_type", "spectral_radius").rename_axis("time of day")
    meaning = "At this scenario's speeds, by time of day and type of day."
    by_time = with_level(lines("Spectral radius", radii, "spectral radius", meaning), 1)
    by_speed = _against_speed(saved)
    alike = np.ptp(saved.chains["spectral_radius"]) < 5e-5
    worst = "all are alike" if alike else "{day_type} {time}".format(**summary["worst_chain"])
    figures = {
        "spectral radius": f"{summary['spectral_radius']:.4f}",
        "least stable time": worst,
        "this scenario's speed": _speeds(summary),
        "largest stable speed": "any" if boundary is None else f"{boundary:.4g}",
    }
    return Report(
        "Stability",
        [
            Section("Times of day", unless_flat(by_time) if by_speed else []),
            Section("Terms and assumptions", [_RADIUS, _SPEED, _LEFT_OUT]),
        ],
        answer=_answer(summary),
        lead=[by_speed or by_time],
        headline=figures,
        cautions=summary.get("relaxed", []),
        printed=[Table("Figures", pd.DataFrame([figures]).dropna(axis=1), f"{_RADIUS} {_SPEED}")],
    )


def _answer(summary: Summary) -> str:
    radius, boundary = summary["spectral_radius"], summary["largest_stable_speed"]
    if radius < 1e-4:
        verdict = "stable: a small disturbance of the bids does not carry over"
    elif abs(radius - 1) < 5e-4:
        verdict = f"{'' if summary['stable'] else 'un'}stable, but barely: a disturbance lingers"
    elif summary["stable"]:
        verdict = f"stable: a disturbance of the bids shrinks by {percent(1 - radius)} a day"
    else:
        verdict = f"unstable: a disturbance of the bids grows by {percent(radius - 1)} a day"
    if boundary is None:
        limit = "No speed that all producers share makes it unstable."
    elif boundary == 0:
        limit = "No speed that all producers share makes it stable."
    else:
        own = f"; this scenario's is {speeds}" if (speeds := _speeds(summary)) else ""
        limit = f"If all producers adjust at one speed, it is stable up to {boundary:.4g}{own}."
    return sentences(f"The loop is {verdict}.", limit)


def _speeds(summary: Summary) -> str | None:
    speeds = summary.get("speed_range")
    return speeds and " to ".join(dict.fromkeys(f"{speed:.4g}" for speed in speeds))


def _against_speed(saved: SavedResults) -> Chart | None:
    if "by_speed" not in saved.tables:
        return None
    summary, radii = saved.summary, saved.by_speed.set_index("speed")["spectral_radius"]
    across = "speed, if all producers share it"
    if summary["competition"] == "cournot":
        across += f" (MW per {unit(summary, 'MWh')})" * bool(summary["currency"])
    table = radii.rename_axis(across).to_frame("at a shared speed")
    caption = "Below 1, a disturbance dies out."
    if not saved.by_speed["of_all_times"].all():
        caption += " To save time, the line is for the few times of day that matter most."
    chart = with_level(lines("Spectral radius against speed", table, "spectral radius", caption), 1)
    if chart is None or chart.flat:
        return None
    radius, speeds = summary["spectral_radius"], summary["speed_range"]
    own: Plotly = {"type": "scatter", "name": "this scenario", "y": [radius] * 2}
    own |= {"line": {"color": COLOURS[6], "width": 1.5}, "marker": {"size": 9}}
    if speeds:
        own |= {"x": speeds, "mode": "lines+markers"}
    else:  # its radius has no place along the axis
        own |= {"x": [0, float(radii.index.max())], "mode": "lines"}
        own["line"] |= {"dash": "dot"}
    layout: Plotly = chart.layout | {"showlegend": True, "height": 380, "hovermode": "closest"}
    layout["xaxis"] = layout["xaxis"] | {"rangemode": "tozero", "hoverformat": ".4~g"}
    if radii.index.max() < 1e-3:
        layout["xaxis"]["tickformat"] = ".2~e"
    if boundary := summary["largest_stable_speed"]:
        unstable = {
            "type": "rect",
            "x0": boundary,
            "x1": float(radii.index.max()),
            "layer": "below",
        }
        unstable |= {"yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
        layout["shapes"] = [*layout.get("shapes", ()), unstable | {"fillcolor": "#fbe9dc"}]
        label = {"text": f"unstable above {boundary:.4g}", "font": {"color": COLOURS[1]}}
        place = {"x": boundary, "xanchor": "left", "yref": "paper", "y": 0.02, "showarrow": False}
        layout["annotations"] = [label | place]
    return replace(chart, traces=[*chart.traces, own], layout=layout, narrow=False)
