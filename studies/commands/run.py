from typing import Annotated

import typer

from ._options import AllowDivergence, AsJson, FitFile, Out, Overwrite, PlanSolver, ScenarioFile


def command(
    file: ScenarioFile,
    solver: PlanSolver = "ipopt",
    executable: Annotated[
        str | None, typer.Option(metavar="PATH", help="Plan with this ipopt program.")
    ] = None,
    allow_divergence: AllowDivergence = False,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
    fit: FitFile = None,
) -> None:
    """Run a scenario's market, day after day."""
    from ...data.errors import InputError, located
    from ...solvers import IpoptExecutable
    from .. import load_scenario, run
    from ..report import require_free
    from ._terminal import finish, progress_bar

    if executable and not solver.startswith("ipopt"):
        raise InputError(f"--executable runs IPOPT, so it does not go with --solver {solver}")
    require_free(out, "run", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    with located(file), progress_bar("Bidding") as progress:
        chosen = IpoptExecutable(executable) if executable else solver
        results = run(scenario, chosen, allow_divergence=allow_divergence, progress=progress)
    finish(results, out, overwrite=overwrite, as_json=as_json)
