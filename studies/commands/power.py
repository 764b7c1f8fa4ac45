from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._concepts import Concept, Conjecture, Leader, WindRevenue, chosen
from ._options import AsJson, FitFile, Out, Overwrite

if TYPE_CHECKING:
    from ...data.display.summary import Summary
    from ..analyses.power import MarketPower, Merger


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="SCENARIO", help="A scenario (.toml), or an order book with participants."
        ),
    ],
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
    fit: FitFile = None,
    firms: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For an order book: a table of each owner's firm."),
    ] = None,
    band: Annotated[
        float | None,
        typer.Option(
            metavar="PRICE",
            help="For an order book: how far to each side of the price the curves' slopes are "
            "measured. By default, 5.",
        ),
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure market power: HHI, Lerner index, pivotal firms, deadweight loss, mergers."""
    from ...data.errors import InputError, located
    from ...formulations import equilibrium
    from .. import load_scenario, run
    from ..analyses.clearing_files import holds_orders
    from ..analyses.power import market_power, merger
    from ..report import require_free
    from ..scenarios import provenance
    from ._terminal import finish, progress_bar

    of_equilibrium = bool(concept or conjecture or leader or wind_revenue or merge)
    if file.exists() and holds_orders(file):
        from ._order_book_power import measure

        if of_equilibrium or of_run or observed or fit:
            raise InputError("an order book takes only --firms and --band")
        measure(file, firms, band, as_json, out, overwrite)
        return
    if firms or band is not None:
        raise InputError("--firms and --band apply only to an order book")
    if of_equilibrium + of_run + bool(observed) > 1:
        raise InputError("choose one of --run, --observed and the options of an equilibrium")
    require_free(out, "merger" if merge else "market_power", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    market = scenario.market
    concept, options = chosen(scenario, concept, conjecture, leader, wind_revenue)
    # Supply functions on a network have no equilibrium here, so their run stands in for it.
    if market.network and scenario.competition == "supply-function" and not of_equilibrium:
        of_run = True
    result: MarketPower | Merger
    if observed:
        result, about = market_power(market, observed), {"outcome": "observed"}
    else:
        with located(file), progress_bar("Bidding" if of_run else "Solving") as progress:
            options["progress"] = progress
            if merge:
                result, about = merger(market, merge, concept, **options), {}
            elif of_run:
                result, about = (
                    market_power(market, run(scenario, progress=progress)),
                    {"outcome": "run"},
                )
            else:
                result = market_power(market, equilibrium(market, concept, **options))
                about = {"outcome": _outcome(concept, result.summary)}
    sources = provenance.of_scenario(scenario, {"observed": observed} if observed else None)
    result = replace(result, summary=about | result.summary)
    finish(result, out, overwrite=overwrite, as_json=as_json, about=sources)


def _outcome(concept: str, summary: "Summary") -> str:
    return f"{concept} {'equilibrium' if summary['is_equilibrium'] else 'outcome (no equilibrium)'}"
