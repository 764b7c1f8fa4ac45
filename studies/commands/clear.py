from pathlib import Path
from typing import Annotated

import typer

from ._options import AsJson, Out, Overwrite

File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A MATPOWER case (.m), a scenario (.toml), an order book, or a folder of bid curves.",
    ),
]


def command(
    file: File,
    solver: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For a case: highs, clarabel or another CVXPY back end."),
    ] = None,
    shedding_price: Annotated[
        float | None,
        typer.Option(metavar="PRICE", help="For a case: shed load at this price when it is short."),
    ] = None,
    relaxed: Annotated[
        bool, typer.Option("--relaxed", help="For a case: let units be partly on.")
    ] = False,
    price_rule: Annotated[
        str | None,
        typer.Option(
            metavar="RULE", help="For orders: midpoint, lowest or highest of a range of prices."
        ),
    ] = None,
    linked_rule: Annotated[
        str | None,
        typer.Option(
            metavar="RULE", help="For linked block orders: who may not lose, the family or each."
        ),
    ] = None,
    period_hours: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="For orders: a period's length, such as 0.25."),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Seconds to search for the best block orders or on/off decisions.",
        ),
    ] = None,
    matched: Annotated[
        bool, typer.Option("--matched", help="For an OMIE file: matched orders, not offered ones.")
    ] = False,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="For orders: the decimal mark.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="For orders: the file's encoding.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="For orders: the workbook's sheet.")
    ] = None,
    day_first: Annotated[
        bool | None,
        typer.Option("--day-first/--month-first", help="For orders: how to read 01/02/2025."),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="For orders: the zone of the file's times.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Clear a network, a zonal market or an order book."""
    from ..analyses.clearing_files import clear_file, sources
    from ..report import require_free
    from ._terminal import finish

    require_free(out, "network", "order_book", overwrite=overwrite)
    result = clear_file(
        file,
        solver=solver,
        relaxed=relaxed,
        shedding_price=shedding_price,
        time_limit=time_limit,
        price_rule=price_rule,
        linked_rule=linked_rule,
        period_hours=period_hours,
        matched=matched or None,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        day_first=day_first,
        timezone=timezone,
    )
    finish(result, out, overwrite=overwrite, as_json=as_json, about=sources(file) if out else None)
