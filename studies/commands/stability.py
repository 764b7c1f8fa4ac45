from ._options import AsJson, FitFile, Out, Overwrite, ScenarioFile


def command(
    file: ScenarioFile,
    fit: FitFile = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Say whether bids settle after a disturbance, and up to which speed of adjustment."""
    from ...data.errors import located
    from .. import load_scenario, stability
    from ..report import SavedResults, require_free
    from ..scenarios import provenance
    from ._terminal import finish

    require_free(out, "stability", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    with located(file):
        result = stability(scenario)
    about = provenance.of_scenario(scenario)
    # Only the page shows the radius against speed, which takes time.
    shown = result if out else SavedResults("stability", result.summary, {"chains": result.chains})
    finish(shown, out, overwrite=overwrite, as_json=as_json, about=about)
