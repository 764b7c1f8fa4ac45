from typing import TYPE_CHECKING

from ._options import AsJson, FitFile, Out, Overwrite, ScenarioFile

if TYPE_CHECKING:
    from ...data.summary import Summary


def command(
    file: ScenarioFile,
    fit: FitFile = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Put competition, supply functions, Cournot and the observed price side by side."""
    from ...data.errors import located
    from .. import load_scenario
    from ..analyses.comparison import compare
    from ..report import require_free, save
    from ..scenarios import provenance
    from ._terminal import print_json, progress_bar

    require_free(out, "comparison", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    with located(file), progress_bar("Comparing") as progress:
        result = compare(scenario, progress=progress)
    if out:
        save(result, out, overwrite=overwrite, about=provenance.of_scenario(scenario))
    (print_json if as_json else _show)(result.summary)


def _show(summary: "Summary") -> None:
    from ..report.kinds import comparison
    from ._terminal import print_table

    synthetic = ", with synthetic wind" if summary["synthetic_wind"] else ""
    print(f"Means over {summary['periods']:,} periods{synthetic}\n")
    for table in comparison.tables(summary):
        rows = table.rows.astype(object).where(table.rows.notna(), None).reset_index()
        print_table(table.title, list(rows.columns), rows.itertuples(index=False))
    print(*comparison.cautions(summary), *comparison.notes(summary), sep="\n")
