from typing import Annotated, Any

import typer

from ._options import AllowDivergence, AsJson, Out, Overwrite, PlanSolver, ScenarioFile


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
) -> None:
    """Run a scenario's market, day after day."""
    from ...data.errors import InputError, located
    from ...solvers import IpoptExecutable
    from .. import load_scenario, run
    from ..report import require_free, save
    from ._terminal import print_json, progress_bar

    if executable and not solver.startswith("ipopt"):
        raise InputError(f"--executable runs IPOPT, so it does not go with --solver {solver}")
    require_free(out, "run", overwrite=overwrite)
    scenario = load_scenario(file)
    with located(file), progress_bar("Bidding") as progress:
        chosen = IpoptExecutable(executable) if executable else solver
        results = run(scenario, chosen, allow_divergence=allow_divergence, progress=progress)
    if out:
        save(results, out, overwrite=overwrite)
    (print_json if as_json else _show)(results.summary)


def _show(summary: dict[str, Any]) -> None:
    from ._terminal import print_table

    title = "{competition} competition, {start} to {end}: {days} day{s} after the warm-up"
    rows = [
        (name, row["strategy"], row["mean_output"], row["daily_profit"])
        for name, row in summary["producers"].items()
    ]
    headers = ["producer", "strategy", "mean output (MW)", "daily profit"]
    print_table(title.format(**summary, s="s" * (summary["days"] != 1)).capitalize(), headers, rows)
    market = [(summary["mean_price"], summary["daily_welfare"])]
    synthetic = " (with synthetic wind)" if summary["synthetic_wind"] else ""
    print_table(f"Market{synthetic}", ["mean price", "daily welfare"], market)
    if "buses" in summary:
        _show_grid(summary)


def _show_grid(summary: dict[str, Any]) -> None:
    from ._terminal import print_table

    rows = [(bus, *row.values()) for bus, row in summary["buses"].items()]
    print_table("Buses", ["bus", "mean price", "mean load (MW)", "mean shed (MW)"], rows)
    rows = [
        (line, row["mean_flow"], 100 * row["congested_share"], row["daily_rent"])
        for line, row in summary["lines"].items()
        if row["congested_share"]
    ]
    if rows:
        title = (
            f"Congestion: the daily rent on all lines is {summary['daily_congestion_rent']:,.2f}"
        )
        print_table(title, ["line", "mean flow (MW)", "congested (%)", "daily rent"], rows)
