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
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Estimate rivals' speed and costs from the history.")
    ] = False,
    solver: PlanSolver = "ipopt",
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a producer's bid for the day after the data ends.

    --out saves it as an order book too, which `gridbid clear` accepts.
    """
    from ...data.errors import located
    from .. import load_scenario
    from ..bidding import next_bid
    from ..report import require_free
    from ._terminal import finish, progress_bar

    scenario = load_scenario(file)
    require_free(out, "exchange_bid" if scenario.market.exchange else "bid", overwrite=overwrite)
    with located(file), progress_bar("Bidding") as progress:
        result = next_bid(scenario, producer, estimate=estimate, solver=solver, progress=progress)
    finish(result, out, overwrite=overwrite, as_json=as_json)
