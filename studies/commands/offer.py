from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from ._options import AsJson, Out, Overwrite

if TYPE_CHECKING:
    from ...clearing.pool import Competition
    from ...formulations import StrategicOffer


def command(
    file: Annotated[
        Path,
        typer.Argument(metavar="CASE", help="A MATPOWER case (.m), or offers and loads (.toml)."),
    ],
    producer: Annotated[
        list[str],
        typer.Option(metavar="NAME", help="An owner, or an offer. Repeat it for several."),
    ],
    competition: Annotated[
        str,
        typer.Option(
            metavar="KIND", help="cournot to bid quantities, or supply-function to bid slopes."
        ),
    ] = "cournot",
    solver: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="ipopt for a local optimum, scip for a global one, or auto: scip if cheap.",
        ),
    ] = "auto",
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Seconds to search. For scip, 60 by default."),
    ] = None,
    shedding_price: Annotated[
        float | None,
        typer.Option(metavar="PRICE", help="Shed load at this price, which caps the others."),
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the best bids of a firm that foresees how a network will clear."""
    from ...data.errors import located
    from ...data.grid import read_case
    from ...formulations import PriceMaker
    from ..report import require_free, save
    from ..scenarios import provenance
    from ._terminal import print_json

    require_free(out, "offer", overwrite=overwrite)
    case = read_case(file)
    if shedding_price is not None:
        case = case.replace(shedding_price=shedding_price)
    with located(file):
        kind = cast("Competition", competition)
        problem = PriceMaker(case=case, producer=producer, competition=kind)
    offer = problem.solve(solver, time_limit=time_limit)
    if out:
        save(offer, out, overwrite=overwrite, about=provenance.of_files({"file": file}))
    if as_json:
        print_json(offer.summary)
    else:
        _show(offer, "MW" if competition == "cournot" else "slope")


def _show(offer: "StrategicOffer", unit: str) -> None:
    from ._terminal import print_table

    cleared, summary = offer.cleared, offer.summary
    buses = {each.name: each.bus for each in cleared.case.offers}
    rows = [
        (str(t), name, bid, cleared.output.at[t, name], cleared.prices.at[t, buses[name]])
        for (t, name), bid in offer.bids.stack().items()
    ]
    headers = ["period", "offer", f"bid ({unit})", "output (MW)", "price"]
    print_table("Bids, and how they clear", headers, rows)
    keys = ["profit", "truthful_profit", "optimum"]
    keys += ["bound", "gap"] if offer.certificate else []
    print_table("Profit", [key.replace("_", " ") for key in keys], [[summary[key] for key in keys]])
    print(_proved(offer), offer.ties, sep="\n")


def _proved(offer: "StrategicOffer") -> str:
    if offer.status.optimum == "global":
        return "Proved: no other bids earn over 0.01% more."
    if offer.certificate is None:
        return "Not proved best: other bids may earn more. --solver scip looks for them."
    advice = (
        "" if offer.certificate.finished else " --solver scip --time-limit searches for longer."
    )
    return f"Not proved best: other bids may earn more, up to the bound.{advice}"
