from pathlib import Path
from typing import Annotated

import typer

from ._options import AsJson, Out, Overwrite

File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="A MATPOWER case (.m), a scenario (.toml) or an order book."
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
    price_rule: Annotated[
        str | None,
        typer.Option(
            metavar="RULE", help="For orders: the midpoint, lowest or highest of a range."
        ),
    ] = None,
    period_hours: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="For orders: a period's length, such as 0.25."),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For orders: seconds to search for the best blocks."),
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
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Clear a network, a zonal market or an order book."""
    from ..clearing_files import clear_file, sources
    from ..report import require_free, save
    from ._clearing_tables import show
    from ._terminal import print_json

    options = {
        "solver": solver,
        "shedding_price": shedding_price,
        "price_rule": price_rule,
        "period_hours": period_hours,
        "time_limit": time_limit,
        "matched": matched or None,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
    }
    require_free(out, "network", "order_book", overwrite=overwrite)
    result = clear_file(file, **{key: value for key, value in options.items() if value is not None})
    if out:
        save(result, out, overwrite=overwrite, about=sources(file))
    if as_json:
        print_json(result.summary)
    else:
        show(result)
