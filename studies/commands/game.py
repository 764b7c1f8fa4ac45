from typing import TYPE_CHECKING, Annotated

import typer

from ._options import AsJson, FitFile, Out, Overwrite, PlanSolver, ScenarioFile

if TYPE_CHECKING:
    from ...data.summary import Summary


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
            metavar="SHARE", help="The share of its largest payoff that a firm will not switch for."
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
    from ..report import require_free, save
    from ..scenarios import provenance
    from ..scenarios.choices import CHOICES
    from ._terminal import print_json, progress_bar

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
    if out:
        save(game, out, overwrite=overwrite, about=provenance.of_scenario(scenario))
    (print_json if as_json else _show)(game.summary)


def _show(summary: "Summary") -> None:
    from ..report.equilibria import in_currency
    from ..report.runs import caveats, market_columns
    from ._terminal import print_table

    columns = market_columns(summary)
    firms, rows = list(summary["dominant"]), []
    for profile in summary["profiles"]:
        chosen, profits = profile["strategies"], profile["daily_profit"] or dict.fromkeys(firms)
        market = [profile[key] for key in columns]
        rows.append([*chosen.values(), *profits.values(), *market, profile["equilibrium"]])
    headers = [*firms, *(f"profit of {firm}" for firm in firms), *columns.values()]
    title = f"{in_currency('Daily profit', summary)} by choice of strategy"
    print_table(title, [*headers, "Nash equilibrium"], rows)
    print(*_verdicts(summary), *caveats(summary), sep="\n")


def _verdicts(summary: "Summary") -> list[str]:
    failed = [profile for profile in summary["profiles"] if profile["failure"]]
    lines = [f"{_profile(p['strategies'])} failed: {p['failure']}" for p in failed]
    none = "none shown" if failed else "none"
    pure = ", ".join(map(_profile, summary["equilibria"])) or none
    lines.append(f"Pure equilibria (tolerance {summary['tolerance']:g}): {pure}")
    for mixes in summary["mixed_equilibria"] or []:
        parts = (f"{firm} plays {_mix(mix)}" for firm, mix in mixes.items())
        lines.append(f"Mixed equilibrium: {'; '.join(parts)}")
    for firm, strategy in summary["dominant"].items():
        lines.append(f"Dominant strategy of {firm}: {strategy or none}")
    better = " or ".join(map(_profile, summary["better_for_all"]))
    verdict = {True: f"yes; all earn more at {better}", False: "no", None: "unknown"}
    return [*lines, f"Prisoner's dilemma: {verdict[summary['prisoners_dilemma']]}"]


def _profile(strategies: dict[str, str]) -> str:
    return "/".join(strategies.values())


def _mix(probabilities: dict[str, float]) -> str:
    return ", ".join(f"{name} {share:.1%}" for name, share in probabilities.items())
