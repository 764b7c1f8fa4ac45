"""What a sweep gives."""

from dataclasses import dataclass

import pandas as pd

from ...data.display.brief import Brief, Briefed, picked
from ...data.display.summary import Summary
from .axes import Axis, Label, positions
from .job import Outcome, figure_names


@dataclass(frozen=True, repr=False)
class Sweep(Briefed):
    """The runs of a sweep, failed ones included. `sweep` returns this.

    `runs` has a row for each run, with the last key changing fastest. Its columns are the varied
    keys, `mean_price`, `daily_welfare`, `producers.NAME.mean_output`,
    `producers.NAME.daily_profit`, `status`, `reason` and `warnings`. Where a firm has several
    units, each strategic firm has the same two figures under `firms.NAME`, and the report shows
    those. Only a run that is "done" has figures.

    | `status` | the run |
    | --- | --- |
    | done | finished |
    | invalid | has a value that its scenario refuses, or a file that cannot be read |
    | no solution | diverged, or has a plan or a clearing without a solution |
    | error | raised another exception, such as one from your own strategy |
    | crashed | ran out of memory, or its process died again when the run was retried |
    """

    summary: Summary
    """The keys with their values, the counts of runs, and where the inputs came from."""
    runs: pd.DataFrame
    """A row for each run: its values, its figures, and its `status`, `reason` and `warnings`."""

    @property
    def failed(self) -> pd.DataFrame:
        """The rows that have no figures."""
        return self.runs[self.runs["status"] != "done"]

    def _brief(self) -> Brief:
        table = self.runs[[*self.summary["vary"], "mean_price", "daily_welfare", "status"]]
        return Brief("A sweep", picked(self.summary, "runs", "failed"), table)


def collect(axes: list[Axis], outcomes: list[Outcome], about: Summary) -> Sweep:
    chosen = zip(*(positions(axes, outcome.run) for outcome in outcomes), strict=True)
    keys = {
        axis.key: _column(axis.labels).take(list(rows)).to_numpy()
        for axis, rows in zip(axes, chosen, strict=True)
    }
    columns = figure_names(about["producers"], about["firms"])
    figures = pd.DataFrame([each.figures or {} for each in outcomes], columns=columns, dtype=float)
    notes = pd.DataFrame(outcomes)[["status", "reason", "warnings"]]
    summary = {
        "vary": {axis.key: list(axis.labels) for axis in axes},
        "runs": len(outcomes),
        "failed": sum(outcome.status != "done" for outcome in outcomes),
        **about,
    }
    return Sweep(summary, pd.concat([pd.DataFrame(keys), figures, notes], axis=1))


def _column(labels: tuple[Label, ...]) -> pd.Series:
    """Numbers stay numbers, unless there is text among them."""
    column = pd.Series(labels)
    return column.map(str) if column.dtype == object else column
