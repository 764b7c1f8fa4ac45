from typing import Annotated, Any

import typer

from ._options import AsJson, Out, Overwrite


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without it, the names are listed.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Recompute a published study, and show its figures beside ours."""
    from ...data.errors import InputError
    from ..published import run_study, study_names
    from ..report import require_free, save
    from ..scenarios import provenance
    from ._terminal import print_json

    if name is None:
        if out:
            raise InputError(f"--out needs a study's name: one of {', '.join(study_names())}")
        print_json(study_names()) if as_json else print("\n".join(study_names()))
        return
    require_free(out, "study", overwrite=overwrite)
    study = run_study(name)
    if out:
        save(study, out, overwrite=overwrite, about=provenance.of_files({}))
    (print_json if as_json else _show)(study.summary)


def _show(summary: dict[str, Any]) -> None:
    from ._terminal import print_table

    columns = ["source", "quantity", "published", "computed"]
    rows = [
        [*map(row.get, columns), None if row["gap"] is None else 100 * row["gap"]]
        for row in summary["rows"]
    ]
    print_table(summary["title"], [*columns, "gap (%)"], rows)
    findings = [row | {"holds": "yes" if row["holds"] else "NO"} for row in summary["findings"]]
    for title, records in {**summary["tables"], "Findings": findings}.items():
        if records:
            print_table(title, list(records[0]), [list(record.values()) for record in records])
    for note in summary["notes"]:
        print(f"- {note}")
