from typing import Annotated

import typer

from ._options import AsJson, FitFile, Out, Overwrite, PlanSolver, ScenarioFile


def command(
    file: ScenarioFile,
    strategy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A choice; repeat it. By default naive, one-step and multi-step."
        ),
    ] = None,
    firm: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A firm that chooses; repeat it. By default, all strategic ones."
        ),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(
            metavar="SHARE", help="A firm ignores gains up to this share of its largest profit."
        ),
    ] = 1e-6,
    solver: PlanSolver = "ipopt",
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
    fit: FitFile = None,
) -> None:
    """Let each firm choose its strategy: payoffs, Nash equilibria and prisoner's dilemmas."""
    from ...data.errors import located
    from .. import load_scenario
    from ..analyses.game.strategy_game import play_game
    from ..report import require_free
    from ..scenarios import provenance
    from ..scenarios.choices import CHOICES
    from ._terminal import finish, progress_bar

    require_free(out, "game", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    with located(file), progress_bar("Playing") as progress:
        game = play_game(
            scenario,
            strategy or CHOICES,
            firms=firm or None,
            solver=solver,
            tolerance=tolerance,
            progress=progress,
        )
    about = provenance.of_scenario(scenario)
    finish(game, out, overwrite=overwrite, as_json=as_json, about=about)
