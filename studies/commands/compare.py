from ._options import AsJson, FitFile, Out, Overwrite, ScenarioFile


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
    from ..report import require_free
    from ..scenarios import provenance
    from ._terminal import finish, progress_bar

    require_free(out, "comparison", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    with located(file), progress_bar("Comparing") as progress:
        result = compare(scenario, progress=progress)
    about = provenance.of_scenario(scenario)
    finish(result, out, overwrite=overwrite, as_json=as_json, about=about)
