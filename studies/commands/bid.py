from typing import TYPE_CHECKING, Annotated

import typer

from ._options import AsJson, Out, Overwrite, PlanSolver, ScenarioFile

if TYPE_CHECKING:
    from ...data.summary import Summary
    from ..bidding import NextBid

_POINT = "{quantity:,.1f} at {price:,.2f}"


def command(
    file: ScenarioFile,
    producer: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A unit or a firm. At an exchange, by default the only one."
        ),
    ] = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Estimate rivals' speed and costs from the history.")
    ] = False,
    solver: PlanSolver = "ipopt",
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a producer's bid for the day after the data ends.

    --out saves it as an order book too, which `gridbid clear` accepts.
    """
    from ...data.errors import located
    from .. import load_scenario
    from ..bidding import NextBid, next_bid
    from ..report import require_free, save
    from ._exchange_tables import show_bid
    from ._terminal import print_json, progress_bar

    scenario = load_scenario(file)
    require_free(out, "exchange_bid" if scenario.market.exchange else "bid", overwrite=overwrite)
    with located(file), progress_bar("Bidding") as progress:
        result = next_bid(scenario, producer, estimate=estimate, solver=solver, progress=progress)
    if out:
        save(result, out, overwrite=overwrite)
    if as_json:
        print_json(result.summary)
    elif isinstance(result, NextBid):
        _show(result)
    else:
        show_bid(result.summary, result.table)


def _show(result: "NextBid") -> None:
    from ...data.observed_price import in_words
    from ..report.runs import caveats
    from ._terminal import print_table

    summary, table = result.summary, result.table
    if "estimates" in summary:
        _show_estimates(summary["estimates"])
    unit = "MW" if summary["competition"] == "cournot" else "slope"
    headers = ["time", f"bid ({unit})", "output (MW)", "of it wind", "price", "profit"]
    expected = (table[name].round(3).tolist() for name in ("output", "wind", "price", "profit"))
    values = _offered(summary["bids"]), *expected
    title = "Bid of {producer} ({strategy}) for {date} ({timezone}), and what to expect"
    rows = zip(table["time"].dt.strftime("%H:%M"), *values, strict=True)
    print_table(title.format(**summary), headers, rows)
    if len(summary["units"]) > 1:
        bids = (_offered(each["bids"]) for each in summary["units"].values())
        rows = zip(table["time"].dt.strftime("%H:%M"), *bids, strict=True)
        print_table(f"Bids of its units ({unit})", ["time", *summary["units"]], rows)
    if summary["competition"] != "cournot":  # a quantity is sold at any price
        points = ("; ".join(map(_POINT.format_map, curve)) for curve in summary["curves"])
        rows = zip(table["time"].dt.strftime("%H:%M"), points, strict=True)
        print_table(
            "The bid as a curve, straight between its points", ["time", "MW at price"], rows
        )
    print(
        "Expected mean price {expected_price:,.2f}, profit {expected_profit:,.2f}".format(**summary)
    )
    print("History: {history}; the last round is {looks_back_to}".format(**summary))
    for field, source in summary["forecasts"].items():
        print(f"Forecast of {field}: {source}")
    for text in caveats(summary):
        print(text)
    if "observed" in summary:
        print(in_words(summary["observed"]))


def _offered(bids: list[float | None]) -> list[float | str]:
    return ["no offer" if bid is None else bid for bid in bids]


def _show_estimates(estimates: "Summary") -> None:
    from ..bidding.estimation import PARAMETERS
    from ._terminal import print_table

    def shown(row: "Summary", name: str) -> str:
        known = row[name] is not None
        return f"{row[name]:.4g} +/- {row[f'{name}_error']:.2g}" if known else "not determined"

    fit = {"r_squared": "R squared", "rmse": "error (MW)", "scenario_rmse": "as in the scenario"}
    rows = [
        (row["rival"], *(shown(row, name) for name in PARAMETERS), *(row[key] for key in fit))
        for row in estimates["rivals"]
    ]
    title = f"Rivals, estimated from {estimates['days']} days"
    print_table(title, ["rival", *PARAMETERS, *fit.values()], rows)
