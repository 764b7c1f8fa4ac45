"""A game's payoff matrix. The first half of the firms choose the row, and the rest the column."""

from itertools import product

import numpy as np
import pandas as pd

from ...data.display.number_text import column_text
from ...data.display.summary import Summary
from .charts import frame
from .parts import Chart, Plotly, literal
from .units import in_currency

_MARKS = {
    "no": ("", "#f3f5f8"),
    "yes": ("equilibrium", "#b5e5d2"),
    "undecided": ("undecided", "#fff0c7"),
    "failed": ("failed", "#d0d5dc"),
}
_MOST_FIRMS = 6  # whose profits fit in a cell


def payoff_matrix(summary: Summary) -> Chart:
    profiles = {tuple(each["strategies"].values()): each for each in summary["profiles"]}
    firms = list(summary["profiles"][0]["strategies"])
    choices = [list(dict.fromkeys(names)) for names in zip(*profiles, strict=True)]
    half = (len(firms) + 1) // 2
    rows, columns = list(product(*choices[:half])), list(product(*choices[half:]))
    profits = _profits(profiles, firms, summary["tolerance"])
    verdicts = ["failed" if not p["daily_profit"] else p["equilibrium"] for p in profiles.values()]
    named, roomy = len(columns) <= 5, len(firms) <= _MOST_FIRMS
    cells, hints = [], []
    for profile, verdict, texts in zip(profiles, verdicts, profits, strict=True):
        mark = _MARKS[verdict][0]
        labelled = [f"{literal(f[:20])}: {text}" for f, text in zip(firms, texts, strict=False)]
        shown = (labelled if named else texts) if roomy else []
        cells.append("<br>".join(filter(None, [*shown, mark and f"<i>{mark}</i>"])))
        hints.append("<br>".join(filter(None, [_name(profile, " / "), *labelled, mark])))

    def square(values: list) -> list[list]:
        return [values[n : n + len(columns)] for n in range(0, len(values), len(columns))]

    trace: Plotly = {
        "type": "heatmap",
        "z": square([list(_MARKS).index(verdict) for verdict in verdicts]),
        "text": square(cells),
        "texttemplate": "%{text}",
        "textfont": {"size": 14 if named else 11, "color": "#1f2933"},
        "hovertext": square(hints),
        "hoverinfo": "text",
        "colorscale": [[n / 3, colour] for n, (_, colour) in enumerate(_MARKS.values())],
    }
    trace |= {"zmin": 0, "zmax": 3, "showscale": False, "xgap": 4, "ygap": 4}
    across = _axis(firms[half:], columns, "<br>") | {"side": "top", "tickangle": 0}
    layout = frame(across, _axis(firms[:half], rows, " / ") | {"autorange": "reversed"})
    lines = len(firms) + 1 if roomy else 1
    top = 40 + 16 * len(firms[half:])
    layout["height"] = top + 10 + len(rows) * (lines * (19 if named else 15) + 16)
    layout["margin"] |= {"t": top, "b": 10}
    caption = f"{in_currency('Daily profit', summary)}"
    caption += " of each firm." if named else f" of {', '.join(firms)}, in that order."
    caption += " It shows under the pointer." * (not roomy)
    caption += " Bold is a firm's best reply to the others. In an equilibrium, all are bold."
    caption += " An undecided cell may be one, but a firm's other choice failed." * (
        "undecided" in verdicts
    )
    return Chart("Payoff matrix", [trace], layout, caption)


def _profits(profiles: dict[tuple, Summary], firms: list[str], tolerance: float) -> list[list[str]]:
    """For each profile, each firm's profit as text. A best reply, among the known, is bold."""
    table = pd.DataFrame([p["daily_profit"] or {} for p in profiles.values()], columns=firms)
    table = table.astype(float)
    texts = np.array(column_text(table.to_numpy().ravel()), object).reshape(table.shape)
    for n, firm in enumerate(firms):
        others = pd.Series([each[:n] + each[n + 1 :] for each in profiles])
        best = table[firm].groupby(pd.factorize(others)[0]).transform("max")
        is_best = (table[firm] >= best - tolerance * table[firm].abs().max()).to_numpy()
        texts[is_best, n] = "<b>" + texts[is_best, n] + "</b>"
    return [row.tolist() if all(row) else [] for row in texts]


def _axis(firms: list[str], profiles: list[tuple], between: str) -> Plotly:
    return {
        "title": {"text": f"<b>{_name(tuple(firms), ' / ')}</b>", "standoff": 8},
        "tickvals": list(range(len(profiles))),
        "ticktext": [_name(profile, between) for profile in profiles],
        "showgrid": False,
        "zeroline": False,
        "ticks": "",
    }


def _name(names: tuple, between: str) -> str:
    return between.join(map(literal, names))
