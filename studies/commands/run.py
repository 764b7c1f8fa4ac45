from typing import TYPE_CHECKING, Annotated

import typer

from ._options import AllowDivergence, AsJson, FitFile, Out, Overwrite, PlanSolver, ScenarioFile

if TYPE_CHECKING:
    from ...data.summary import Summary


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
    from ..report import require_free, save
    from ._terminal import print_json, progress_bar

    if executable and not solver.startswith("ipopt"):
        raise InputError(f"--executable runs IPOPT, so it does not go with --solver {solver}")
    require_free(out, "run", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    with located(file), progress_bar("Bidding") as progress:
        chosen = IpoptExecutable(executable) if executable else solver
        results = run(scenario, chosen, allow_divergence=allow_divergence, progress=progress)
    if out:
        save(results, out, overwrite=overwrite)
    (print_json if as_json else _show)(results.summary)


def _show(summary: "Summary") -> None:
    from ...data.observed_price import in_words
    from ..report.equilibria import in_currency
    from ..report.runs import caveats, shown_firms
    from ._terminal import print_table

    def show(title: str, member: str, members: dict[str, "Summary"]) -> None:
        headers = [member, "strategy", "mean output (MW)", in_currency("daily profit", summary)]
        print_table(title, headers, [(name, *row.values()) for name, row in members.items()])

    title = "{competition} competition, {start} to {end}: {days} day{s} after the warm-up"
    title = title.format(**summary, s="s" * (summary["days"] != 1)).capitalize()
    market = {
        in_currency("mean price", summary, "MWh"): summary["mean_price"],
        in_currency("daily welfare", summary): summary["daily_welfare"],
    }
    if "held_fixed" in summary:
        show(title, "firm", shown_firms(summary))
        market[in_currency("daily cost to buyers", summary)] = summary["daily_cost_to_buyers"]
        if summary["mean_unserved"] > 1e-6:
            market["mean unserved (MW)"] = summary["mean_unserved"]
    else:
        show(title, "producer", summary["producers"])
        if len(summary["firms"]) < len(summary["producers"]):
            show("Firms", "firm", shown_firms(summary))
    synthetic = " (with synthetic wind)" if summary["synthetic_wind"] else ""
    print_table(f"Market{synthetic}", list(market), [list(market.values())])
    if "buses" in summary:
        _show_grid(summary)
    for text in caveats(summary):
        print(text)
    if "observed" in summary:
        print(in_words(summary["observed"]))


def _show_grid(summary: "Summary") -> None:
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
