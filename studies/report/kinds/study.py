"""A published study, recomputed."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..charts import bars
from ..folder import SavedResults
from ..parts import Report, Section, Table

if TYPE_CHECKING:
    from ...published import Study

RESULT = "Study"
FILES = {"rows": "results.csv", "findings": "findings.csv"}


def contents(study: "Study") -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Further tables are numbered in the order of their titles in the summary."""
    summary = study.summary
    further = {f"table_{n}": table for n, table in enumerate(study.tables.values(), start=1)}
    findings = pd.DataFrame(summary["findings"], columns=["source", "claim", "holds", "evidence"])
    return summary, {"rows": study.rows, "findings": findings, **further}


def report(saved: SavedResults) -> Report:
    summary, findings = saved.summary, saved.findings
    rows = saved.rows.assign(gap=(100 * saved.rows["gap"]).round(4)).rename(
        columns={"gap": "gap (%)"}
    )
    compared = rows.dropna(subset="gap (%)")
    gaps = compared[["gap (%)"]].set_axis(compared["source"] + ": " + compared["quantity"])
    further = [
        Table(title, saved.tables[f"table_{n}"].reset_index(drop=True))
        for n, title in enumerate(summary["tables"], start=1)
    ]
    synthetic = [note for note in summary["notes"] if "synthetic" in note.lower()]
    held = f"{findings['holds'].sum()} of {len(findings)}" if len(findings) else None
    return Report(
        summary["title"],
        [
            Section(
                "Figures",
                [
                    bars("Gaps", gaps, "%", "Computed less published, as a share of published."),
                    Table("Published and computed", rows),
                ],
            ),
            Section("Findings", [Table("The source's claims", findings)]),
            Section("Further results", further),
            Section("Notes", [note for note in summary["notes"] if note not in synthetic]),
        ],
        headline={
            "figures": len(rows),
            "median size of a gap (%)": compared["gap (%)"].abs().median(),
            "findings that hold": held,
        },
        cautions=synthetic,
    )
