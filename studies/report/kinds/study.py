"""A published study, recomputed."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from ....data.display.number_text import percent, signed
from ....data.display.summary import Summary
from ..by_period import shortened
from ..charts import COLOURS, bars, in_percent
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import counted

if TYPE_CHECKING:
    from ...published import Study

RESULT = "Study"
FILES = {"rows": "results.csv", "findings": "findings.csv"}
_NEAR, _MISS, _MOST_MISSES = 0.01, 0.05, 15
_GAP = "A gap is computed less published, as a share of published."


def contents(study: "Study") -> tuple[Summary, dict[str, pd.DataFrame]]:
    """Further tables are numbered in the order of their titles in the summary."""
    summary = study.summary
    further = {f"table_{n}": table for n, table in enumerate(study.tables.values(), start=1)}
    findings = pd.DataFrame(summary["findings"], columns=["source", "claim", "holds", "evidence"])
    return summary, {"rows": study.rows, "findings": findings, **further}


def report(saved: SavedResults) -> Report:
    summary, rows, findings = saved.summary, saved.rows, saved.findings
    compared = rows.dropna(subset="gap")
    ranked = compared.sort_values("gap", key=abs, ascending=False, kind="stable")
    misses = ranked[ranked["gap"].abs() > _MISS]
    failed = findings[~findings["holds"].astype(bool)].drop(columns="holds")
    not_holding = Table("Claims that do not hold", failed)
    further = [
        Table(title, saved.tables[f"table_{n}"].reset_index(drop=True).rename(columns=_in_words))
        for n, title in enumerate(summary["tables"], start=1)
    ]
    synthetic = [note for note in summary["notes"] if "synthetic" in note.lower()]
    notes = [note for note in summary["notes"] if note not in synthetic]
    missed = _figures(f"Figures that miss by more than {_MISS:.0%}", misses)
    everything, claims = (
        _figures("Published and computed", rows),
        Table("The source's claims", findings),
    )
    small = [table for table in further if len(table.rows) <= 12 and table.rows.shape[1] <= 6]
    sizes = compared["gap"].abs()
    return Report(
        summary["title"],
        [
            Section("Misses", [missed]),
            Section("Figures", [everything]),
            Section("Claims", [claims]),
            Section("Further results", further),
            Section("Notes", notes),
        ],
        answer=_answer(ranked, findings),
        lead=[_largest(misses if len(misses) else ranked[ranked["gap"].abs() > 1e-6]), not_holding],
        headline={
            f"figures within {level:.0%}": f"{(sizes <= level).sum():,} of {len(sizes):,}"
            for level in (_NEAR, _MISS)
            if len(sizes)
        }
        | {"median size of a gap": percent(sizes.median())},
        cautions=synthetic,
        only_plotted=[bars("Gaps", (100 * _gaps(compared)).round(4).add_suffix(" (%)"), "%", _GAP)],
        printed=[
            shortened(missed, _MOST_MISSES),
            not_holding,
            shortened(_figures("The other figures", rows.drop(misses.index)), 20),
            Table("Claims that hold", findings.drop(failed.index).drop(columns="holds")),
            *small,
            "\n".join(f"- {note}" for note in notes),
            "--json and --out have the study's other tables." * (len(small) < len(further)),
        ],
    )


def _answer(ranked: pd.DataFrame, findings: pd.DataFrame) -> str:
    near = int((ranked["gap"].abs() <= _MISS).sum())
    scores = [f"matches {near:,} of {counted(len(ranked), 'published figure')} within {_MISS:.0%}"]
    scores *= bool(len(ranked))
    if len(findings):
        scores.append(f"bears out {findings['holds'].sum()} of {counted(len(findings), 'claim')}")
    if not scores:
        return "The source gives no figure or claim to compare."
    score = f"This study {', and '.join(scores)}."
    if near == len(ranked):
        return score
    source, quantity, gap = ranked.iloc[0][["source", "quantity", "gap"]]
    return f"{score} The largest miss is {signed(gap, share=True)}, in {source}: {quantity}."


def _largest(ranked: pd.DataFrame) -> Chart | None:
    caption = _GAP + f" The first {_MOST_MISSES} of {len(ranked):,}." * (len(ranked) > _MOST_MISSES)
    chart = in_percent(bars("Largest gaps", _gaps(ranked.head(_MOST_MISSES)), "gap", caption))
    if chart is None:
        return None
    colours = [COLOURS[int(abs(gap) > _MISS)] for gap in ranked["gap"].head(_MOST_MISSES)]
    return replace(chart, traces=[chart.traces[0] | {"marker": {"color": colours}}])


def _gaps(rows: pd.DataFrame) -> pd.DataFrame:
    names = rows["source"].astype(str) + ": " + rows["quantity"].astype(str)
    return rows[["gap"]].set_axis(names)


def _figures(title: str, rows: pd.DataFrame) -> Table:
    return Table(title, rows, shares=["gap"], changes=["gap"], mixed=["published", "computed"])


def _in_words(header: object) -> str:
    return str(header).replace("_", " ")
