from pathlib import Path
from typing import Annotated, Any

import typer

from ._concepts import Concept, Conjecture, Leader, WindRevenue, chosen
from ._options import AsJson, Out, Overwrite, ScenarioFile

_LABELS = {
    "competitive_price": "competitive price",
    "hhi": "HHI",
    "lerner": "Lerner index",
    "rsi": "RSI",
    "lowest_rsi": "lowest RSI",
    "pivotal_share": "share of periods pivotal",
    "congested_share": "share of periods congested",
    "pivotal": "pivotal firms",
    "load": "load (MW)",
    "welfare": "welfare per hour",
    "deadweight_loss": "deadweight loss per hour",
    "merging_profit": "their profit per hour",
    "rivals_profit": "rivals' profit per hour",
    "periods_without_equilibrium": "periods without an equilibrium",
}


def command(
    file: ScenarioFile,
    concept: Concept = None,
    conjecture: Conjecture = None,
    leader: Leader = None,
    wind_revenue: WindRevenue = False,
    of_run: Annotated[
        bool, typer.Option("--run", help="Measure the scenario's run, not its equilibrium.")
    ] = False,
    observed: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measure a table of time, producer, output and price."),
    ] = None,
    merge: Annotated[
        list[str] | None,
        typer.Option(metavar="FIRM", help="Compare equilibria as these firms merge; repeat it."),
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure market power: HHI, Lerner index, pivotal firms, deadweight loss, mergers."""
    from ...data.errors import InputError, located
    from ...formulations.equilibria import equilibrium
    from .. import load_scenario, provenance
    from ..power import market_power, merger
    from ..report import require_free, save
    from ._terminal import print_json

    of_equilibrium = bool(concept or conjecture or leader or wind_revenue or merge)
    if of_equilibrium + of_run + bool(observed) > 1:
        raise InputError("choose one of --run, --observed and the options of an equilibrium")
    require_free(out, "merger" if merge else "market_power", overwrite=overwrite)
    scenario = load_scenario(file)
    market, options = scenario.market, chosen(scenario, concept, conjecture, leader, wind_revenue)
    # Supply functions on a network have no equilibrium here, so their run stands in for it.
    if market.network and scenario.competition == "supply-function" and not of_equilibrium:
        of_run = True
    result: Any
    if observed:
        result, about = market_power(market, observed), {"outcome": "observed"}
    else:
        with located(file):
            if merge:
                result, about = merger(market, merge, **options), {}
            else:
                outcome = _run(scenario) if of_run else equilibrium(market, **options)
                name = "run" if of_run else f"{options['concept']} equilibrium"
                result, about = market_power(market, outcome), {"outcome": name}
    if out:
        sources = provenance.of_scenario(scenario, {"observed": observed} if observed else None)
        save(result, out, overwrite=overwrite, about=about | sources)
    (print_json if as_json else _show_merger if merge else _show)(about | result.summary)


def _run(scenario: Any) -> Any:
    from .. import run
    from ._terminal import progress_bar

    with progress_bar("Bidding") as progress:
        return run(scenario, progress=progress)


def _show(summary: dict[str, Any]) -> None:
    from ._terminal import print_table

    title = f"Market power, {summary['outcome']}: means over {summary['periods']:,} periods"
    keys = [key for key, value in summary.items() if isinstance(value, float | None)]
    if summary.get("periods_without_equilibrium"):
        keys.append("periods_without_equilibrium")
    rows = [(_LABELS.get(key, key), _cell(summary[key])) for key in keys]
    print_table(_labelled(title, summary), ["index", "value"], rows)
    for part, member in ("firms", "firm"), ("buses", "bus"), ("lines", "congested line"):
        if members := summary.get(part):
            headers = [member, *(_LABELS.get(key, key) for key in next(iter(members.values())))]
            cells = [[name, *map(_cell, row.values())] for name, row in members.items()]
            print_table(part.capitalize(), headers, cells)
    if summary["rsi"] is None or any(row["rsi"] is None for row in summary["firms"].values()):
        print("An RSI is blank where a rival has no max_output, and so could serve any load.")


def _show_merger(summary: dict[str, Any]) -> None:
    from ._terminal import print_table

    title = f"Merger of {' and '.join(summary['firms'])}, in {summary['concept']} equilibrium"
    stages = ["before", "after", "change"]
    rows = [
        [_LABELS.get(key, key), *(_cell(summary[stage][key]) for stage in stages)]
        for key in summary["before"]
    ]
    rows.append(["HHI at the old shares", None, None, summary["hhi_rise_at_old_shares"]])
    print_table(_labelled(title, summary), ["mean", *stages], rows)


def _labelled(title: str, summary: dict[str, Any]) -> str:
    return f"{title}, with synthetic wind" if summary["synthetic_wind"] else title


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return ", ".join(value)
    return None if value is None else round(value, 4)
