from typing import Annotated

import typer

from ._options import AsJson, Out, Overwrite, PlanSolver, ScenarioFile


def command(
    file: ScenarioFile,
    producer: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A unit or a firm. At an exchange, by default the only one."
        ),
    ] = None,
    strategy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="One to try; repeat it. By default naive, one-step, multi-step and its own; at an "
            "exchange, curves, schedule, foresight and, against bid curves, price-taker.",
        ),
    ] = None,
    solver: PlanSolver = "ipopt",
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare strategies on what was known at gate closure, and with perfect foresight."""
    from ...data.errors import located
    from .. import load_scenario
    from ..bidding import backtest
    from ..report import require_free
    from ._terminal import finish, progress_bar

    require_free(out, "backtest", overwrite=overwrite)
    scenario = load_scenario(file)
    with located(file), progress_bar("Backtesting") as progress:
        result = backtest(scenario, producer, strategy or None, solver=solver, progress=progress)
    finish(result, out, overwrite=overwrite, as_json=as_json)
