from ._concepts import Concept, Conjecture, Leader, WindRevenue, chosen
from ._options import AsJson, FitFile, Out, Overwrite, ScenarioFile


def command(
    file: ScenarioFile,
    concept: Concept = None,
    conjecture: Conjecture = None,
    leader: Leader = None,
    wind_revenue: WindRevenue = False,
    fit: FitFile = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the equilibrium of each period, and what a firm could gain by leaving it."""
    from ...data.errors import located
    from ...formulations import equilibrium
    from .. import load_scenario
    from ..report import SavedResults, require_free
    from ..report.kinds.equilibrium import contents
    from ..scenarios import provenance
    from ._terminal import Result, finish, progress_bar

    require_free(out, "equilibrium", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    concept, options = chosen(scenario, concept, conjecture, leader, wind_revenue)
    with located(file), progress_bar("Solving") as progress:
        result = equilibrium(scenario.market, concept, **options | {"progress": progress})
    about = provenance.of_scenario(scenario)
    shown: Result = result
    if out or not as_json:  # the report takes the competitive price from the market
        shown = SavedResults("equilibrium", *contents(result, scenario.market))
    finish(shown, out, overwrite=overwrite, as_json=as_json, about=about)
