from typing import Annotated, Any

import typer

from ..options import AsJson


def command(
    name: Annotated[str | None, typer.Argument(help="Without it, the names are listed.")] = None,
    as_json: AsJson = False,
) -> None:
    """Recompute a published study, and show its figures beside ours."""
    from ..study import run_study, study_names
    from ..terminal import print_json

    if name is None:
        print_json(study_names()) if as_json else print("\n".join(study_names()))
    else:
        (print_json if as_json else _show)(run_study(name).summary)


def _show(summary: dict[str, Any]) -> None:
    from ..terminal import print_table

    rows = [
        [*list(row.values())[:-1], None if row["gap"] is None else 100 * row["gap"]]
        for row in summary["rows"]
    ]
    print_table(summary["title"], ["source", "quantity", "published", "computed", "gap (%)"], rows)
    findings = [row | {"holds": "yes" if row["holds"] else "NO"} for row in summary["findings"]]
    for title, records in {**summary["tables"], "Findings": findings}.items():
        if records:
            print_table(title, list(records[0]), [list(record.values()) for record in records])
    for note in summary["notes"]:
        print(f"- {note}")
