"""The figures of Giabardo and Zugno's thesis (2008) and of their article with others (2010).

`tables.csv` has a row for each column of their tables, in the units printed there. A column that
the thesis prints several times stands once, under the summary table that ends its chapter.
"""

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Literal, NamedTuple

import pandas as pd

from .. import Figure, Finding, Study

CLOSE = 0.05
QUANTITIES = {
    "output": "mean output",
    "profit": "daily profit",
    "price": "mean price",
    "welfare": "daily welfare",
    "wind_share": "wind share",
    "slope": "mean slope / c",
    "rival_lead": "profit 2 / profit 1",
}
_UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "thesis": {"output": (1, " (MW)"), "wind_share": (1, " (%)")},
    "article": {
        "output": (1e3, " (GW)"),
        "wind_share": (1, " (%)"),
        "profit": (1e6, " (millions)"),
        "welfare": (1e6, " (millions)"),
    },
}
_WINDS = {"none": "no wind", "foreseen": "foreseen wind", "forecast": "forecast wind"}
_NOTES = (
    "The load and the wind are synthetic and seeded, since the thesis's series are not published. "
    "They are fitted to its inputs alone. Two of these, the first load and the mean wind, are read "
    "from its naive Cournot columns, whose outputs and wind shares so agree by construction.",
    "A column that the thesis prints more than once is counted once. The article's tables repeat "
    "the thesis's, rounded, except for the last column of its table 1.",
    "The wind share is the mean of each hour's wind over that hour's output. The thesis does not "
    "define it; its tables rule out the ratio of the two means.",
    "Supply-function plans are local optima from IPOPT; the thesis approximated them by SPSA.",
    "The horizon's peak needs no forecast error: a longer plan gives up more on the first day, "
    "and 21 days are too few to repay it.",
    "Misprint: the middle columns of table 8.8 are headed one-step/naive, but their slopes show "
    "naive/one-step, and they are compared as that.",
    "Misprint: tables 8.1 and 8.3 differ by up to 0.6% on one-step/one-step with forecasts. Both "
    "are compared; 8.1 agrees with 8.8.",
    "Misprint: the caption of table 8.5 says one-step/one-step for the figures of table 8.10, "
    "which are multi-step/one-step.",
    "Misprint: the text gives a naive Cournot producer 50% of the load; the tables and the code "
    "use 45%, as this study does.",
    "Misprint: the wind term has the wrong sign in equations (5.8) and (5.12) and the article's "
    "(23). This study derives its rules from the profit.",
)


class Case(NamedTuple):
    """One run of the market. `first` and `second` are the two producers' strategies."""

    competition: Literal["cournot", "supply-function"]
    wind: str
    elasticity: str
    first: str
    second: str
    horizon: int = 3

    def __str__(self) -> str:
        market = f"{self.competition}, {self.elasticity} elasticity, {_WINDS[self.wind]}"
        return f"{market}, {self.first}/{self.second}"


Outcome = Callable[[Case], Mapping[str, float]]
"""Gives a case's means, under the names of the columns of `tables.csv`."""


def columns() -> Iterator[tuple[str, Case, dict[str, float]]]:
    """Each published column's table, case and figures."""
    text = (files(__package__) / "tables.csv").read_text(encoding="utf-8")
    for row in csv.DictReader(text.splitlines()):
        source = row.pop("source")
        case: list[Any] = [row.pop(key) for key in Case._fields if key != "horizon"]
        yield source, Case(*case), {key: float(value) for key, value in row.items() if value}


@cache
def printed_outcomes() -> dict[Case, dict[str, float]]:
    """The thesis's figures by case. Where two tables disagree, those of the later one."""
    return {case: printed for source, case, printed in columns() if source.startswith("thesis")}


def figures(outcome: Outcome) -> Iterator[Figure]:
    for source, case, printed in columns():
        for key, published in printed.items():
            scale, unit = _UNITS[source.split()[0]].get(key.rstrip("_12"), (1, ""))
            quantity = f"{case}: {in_words(key)}{unit}"
            yield Figure(source, quantity, published, outcome(case)[key] / scale)


def in_words(key: str) -> str:
    """A key that ends in 1 or 2 is that producer's; any other is the market's."""
    name = key.rstrip("_12")
    return QUANTITIES[name] + key.removeprefix(name).replace("_", " ")


def compare(
    figures: Sequence[Figure], findings: Sequence[Finding], tables: Mapping[str, pd.DataFrame]
) -> Study:
    """The study, with the figures that are not close to the published ones set apart."""
    title = "Giabardo and Zugno (2008, 2010), on synthetic load and wind"
    rows = Study(title, figures).rows
    far = rows[~(rows["gap"].abs() <= CLOSE)]
    far = far.drop(columns="gap").assign(**{"gap (%)": 100 * far["gap"]})
    verdict = (
        f"{len(rows) - len(far)} of {len(rows)} figures ({1 - len(far) / len(rows):.1%}) lie "
        f"within {CLOSE:.0%}; the median gap is {rows['gap'].abs().median():.2%}. "
        f"{sum(finding.holds for finding in findings)} of {len(findings)} findings hold."
    )
    tables = {**tables, f"Figures beyond {CLOSE:.0%}": far}
    return Study(title, figures, findings, (*_NOTES, verdict), tables)
