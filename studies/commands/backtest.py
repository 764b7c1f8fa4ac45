from typing import TYPE_CHECKING, Annotated

import typer

from ._options import AsJson, Out, Overwrite, PlanSolver, ScenarioFile

if TYPE_CHECKING:
    from ...data.summary import Summary


def command(
    file: ScenarioFile,
    producer: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A unit or a firm. At an exchange, by default the only one."
        ),
    ] = None,
    strategy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="One to try; repeat it. By default naive, one-step, multi-step and its own; at an "
            "exchange, curves, schedule and price-taker.",
        ),
    ] = None,
    solver: PlanSolver = "ipopt",
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare strategies on what was known at gate closure, and with perfect foresight."""
    from ...data.errors import located
    from .. import load_scenario
    from ..bidding import backtest
    from ..report import require_free, save
    from ._exchange_tables import show_backtest
    from ._terminal import print_json, progress_bar

    require_free(out, "backtest", overwrite=overwrite)
    scenario = load_scenario(file)
    with located(file), progress_bar("Backtesting") as progress:
        result = backtest(scenario, producer, strategy or None, solver=solver, progress=progress)
    if out:
        save(result, out, overwrite=overwrite)
    show = show_backtest if scenario.market.exchange else _show
    (print_json if as_json else show)(result.summary)


def _show(summary: "Summary") -> None:
    from ...data.observed_price import in_words
    from ._terminal import print_table

    title = "Backtest of {producer}, {start} to {end}: {days} days after the warm-up"
    synthetic = " (with synthetic wind)" if summary["synthetic_wind"] else ""
    profits = ["daily profit", "with foresight", "value of foresight"]
    headers = ["strategy", *profits, "mean output (MW)", "mean price"]
    if "daily_profit_of_firm" in next(iter(summary["strategies"].values())):
        headers.append("daily profit of its firm")
    rows = [(name, *row.values()) for name, row in summary["strategies"].items()]
    print_table(title.format(**summary) + synthetic, headers, rows)
    for field, source in summary["forecasts"].items():
        print(f"Forecast of {field}: {source}")
    if seen := summary.get("observed"):
        print(f"With {seen['strategy']}: {in_words(seen)}")
