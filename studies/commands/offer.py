from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from ._options import AsJson, Out, Overwrite

if TYPE_CHECKING:
    from ...clearing.pool import Competition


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
        typer.Option(metavar="PRICE", help="Shed load at this price when it is short."),
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the best bids of a firm that foresees how a network will clear."""
    from ...data.errors import located
    from ...data.grid import read_case
    from ...formulations import PriceMaker
    from ..report import require_free
    from ..scenarios import provenance
    from ._terminal import finish

    require_free(out, "offer", overwrite=overwrite)
    case = read_case(file)
    if shedding_price is not None:
        case = case.replace(shedding_price=shedding_price)
    with located(file):
        kind = cast("Competition", competition)
        problem = PriceMaker(case=case, producer=producer, competition=kind)
    offer = problem.solve(solver, time_limit=time_limit)
    about = provenance.of_files({"file": file})
    finish(offer, out, overwrite=overwrite, as_json=as_json, about=about)
