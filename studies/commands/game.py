from typing import Annotated, Any

import typer

from ._options import AsJson, Out, Overwrite, PlanSolver, ScenarioFile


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
        typer.Option(metavar="NAME", help="A firm that chooses; repeat it. By default, all."),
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
) -> None:
    """Let each firm choose its strategy: payoffs, Nash equilibria and prisoner's dilemmas."""
    from ...data.errors import located
    from .. import load_scenario, provenance
    from ..choices import CHOICES
    from ..report import require_free, save
    from ..strategy_game import play_game
    from ._terminal import print_json, progress_bar

    require_free(out, "game", overwrite=overwrite)
    scenario = load_scenario(file)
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


def _show(summary: dict[str, Any]) -> None:
    from ._terminal import print_table

    firms, rows = list(summary["dominant"]), []
    for profile in summary["profiles"]:
        chosen, profits = profile["strategies"], profile["daily_profit"] or dict.fromkeys(firms)
        rows.append([*chosen.values(), *profits.values(), profile["equilibrium"]])
    headers = [*firms, *(f"profit of {firm}" for firm in firms), "Nash equilibrium"]
    print_table("Daily profit by choice of strategy", headers, rows)
    print(*_verdicts(summary), sep="\n")


def _verdicts(summary: dict[str, Any]) -> list[str]:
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
