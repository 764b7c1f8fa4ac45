from pathlib import Path
from typing import Annotated

import typer

from ._options import AllowDivergence, AsJson, FitFile, PlanSolver, ScenarioFile


def command(
    file: ScenarioFile,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B,...",
            help="A scenario key and its values, such as producers.A.horizon=1,2,5 or seed=1..20. "
            "Repeat it for a grid.",
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="Save the runs here. The same command resumes from it."),
    ],
    solver: PlanSolver = "ipopt",
    fit: FitFile = None,
    allow_divergence: AllowDivergence = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    as_json: AsJson = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard a result of other inputs in DIR.")
    ] = False,
) -> None:
    """Run a scenario for every combination of some keys' values."""
    from ...data.errors import InputError, located
    from ...solvers.status import SolveError
    from .. import load_scenario
    from ..sweeps import sweep
    from ..sweeps.arguments import parse_vary
    from ._terminal import finish, name_report, print_json, progress_bar

    scenario = load_scenario(file, fit=fit)
    grid = parse_vary(vary, (producer.name for producer in scenario.market.producers))
    with located(file), progress_bar("Sweeping") as progress:
        result = sweep(
            scenario,
            grid,
            solver=solver,
            allow_divergence=allow_divergence,
            workers=workers,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        cells = result.runs.astype(object).where(result.runs.notna(), None)
        print_json(result.summary | {"rows": cells.to_dict("records")})
    else:
        finish(result, None, overwrite=False, as_json=False)  # the sweep has saved itself
        name_report(out)
    if len(result.failed) == len(result.runs):
        message = f"every run failed; the first: {result.runs['reason'].iloc[0]}"
        if (result.runs["status"] == "invalid").all():
            raise InputError(message)
        raise SolveError(message, "not converged")
