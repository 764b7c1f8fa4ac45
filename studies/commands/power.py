from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._concepts import Concept, Conjecture, Leader, WindRevenue, chosen
from ._options import AsJson, FitFile, Out, Overwrite

if TYPE_CHECKING:
    from ...data.summary import Summary
    from ..analyses.power import MarketPower, Merger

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
    "cost_to_buyers": "cost to buyers per hour",
    "extra_cost_to_buyers": "of which above the competitive price",
    "periods_without_equilibrium": "periods without an equilibrium",
}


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
        Path | None, typer.Option(metavar="FILE", help="For orders: a table of each owner's firm.")
    ] = None,
    band: Annotated[
        float | None,
        typer.Option(
            metavar="PRICE", help="For orders: measure slopes this far around the price (5)."
        ),
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure market power: HHI, Lerner index, pivotal firms, deadweight loss, mergers."""
    from ...data.errors import InputError, located
    from ...formulations.equilibria import equilibrium
    from .. import load_scenario, run
    from ..analyses.clearing_files import holds_orders
    from ..analyses.power import market_power, merger
    from ..report import require_free, save
    from ..scenarios import provenance
    from ._terminal import print_json, progress_bar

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
    if out:
        sources = provenance.of_scenario(scenario, {"observed": observed} if observed else None)
        save(result, out, overwrite=overwrite, about=about | sources)
    (print_json if as_json else _show_merger if merge else _show)(about | result.summary)


def _outcome(concept: str, summary: "Summary") -> str:
    return f"{concept} {'equilibrium' if summary['is_equilibrium'] else 'outcome (no equilibrium)'}"


def _show(summary: "Summary") -> None:
    from ..report.equilibria import condensed, verdict
    from ._terminal import print_table

    title = f"Market power, {summary['outcome']}: means over {summary['periods']:,} periods"
    keys = [k for k, v in summary.items() if isinstance(v, float | None) and k != "currency"]
    rows = [(_LABELS.get(key, key), _cell(summary[key])) for key in keys]
    print_table(_labelled(title, summary), ["index", "value"], rows)
    parts = summary | {"firms": condensed(summary["firms"])}
    for part, member in ("firms", "firm"), ("buses", "bus"), ("lines", "congested line"):
        if members := parts.get(part):
            keys = [key for key in next(iter(summary[part].values())) if key != "strategic"]
            cells = [
                [name, *(_cell(row.get(key)) for key in keys)] for name, row in members.items()
            ]
            print_table(part.capitalize(), [member, *(_LABELS.get(k, k) for k in keys)], cells)
    strategic = [row for row in summary["firms"].values() if row["strategic"]]
    if any(row["rsi"] is None for row in strategic):
        print("An RSI is blank where a rival has no max_output, and so could serve any load.")
    if len(strategic) < len(summary["firms"]):
        print("Firms that offer at cost add nothing to the HHI, and are never pivotal.")
    _show_notes(summary, [verdict(summary)])


def _show_merger(summary: "Summary") -> None:
    from ..report.kinds.merger import verdicts
    from ._terminal import print_table

    title = (
        f"Merger of {' and '.join(summary['firms'])}, in {_outcome(summary['concept'], summary)}"
    )
    stages = ["before", "after", "change"]
    rows = [
        [_LABELS.get(key, key), *(_cell(summary[stage][key]) for stage in stages)]
        for key in summary["before"]
    ]
    rows.append(["HHI at the old shares", None, None, summary["hhi_rise_at_old_shares"]])
    print_table(_labelled(title, summary), ["mean", *stages], rows)
    _show_notes(summary, verdicts(summary, summary["periods"]))


def _show_notes(summary: "Summary", verdicts: list[str]) -> None:
    from ...data.observed_price import in_words
    from ..report.equilibria import assumptions

    errors = [in_words(summary["observed"])] if summary.get("observed") else []
    for text in filter(None, [*verdicts, *assumptions(summary), *errors]):
        print(text)


def _labelled(title: str, summary: "Summary") -> str:
    title += f", money in {summary['currency']}" if summary["currency"] else ""
    return f"{title}, with synthetic wind" if summary["synthetic_wind"] else title


def _cell(value: float | list[str] | None) -> float | str | None:
    if isinstance(value, list):
        return ", ".join(value)
    return None if value is None else round(value, 4)
