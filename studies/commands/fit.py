from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._options import AsJson

if TYPE_CHECKING:
    from ..analyses.fitting.validation import FitSummary


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="SCENARIO", help="One market's past years (TOML).")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the values here, for --fit.")
    ] = None,
    as_json: AsJson = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Fit a fleet's offers to observed prices, and give the error on days left out."""
    from ...data.errors import InputError
    from ..analyses.fitting import fit
    from ..scenarios.scenario_file import load_scenario
    from ._terminal import print_json, progress_bar

    if out and out.exists():
        if out.is_dir() or any(file.exists() and out.samefile(file) for file in files):
            raise InputError(f"{out} is a folder or a scenario; name a file of its own", "--out")
        if not overwrite:
            raise InputError(f"{out} exists; add --overwrite to replace it", "--out")
    with progress_bar("Fitting") as progress:
        result = fit([load_scenario(file) for file in files], progress=progress)
    if as_json:
        print_json(result.summary)
    else:
        prices = result.prices
        _print(result.summary, float((prices["unfitted"] - prices["observed"]).abs().mean()))
    if out:  # after printing, so that a full disk does not lose the values
        result.save(out)
    if not as_json:
        print(f"Use it with --fit {out}" if out else "To keep the values, add --out FILE.")


def _print(fitted: "FitSummary", unfitted: float) -> None:
    import pandas as pd

    from ..report.parts import Table
    from ..report.units import amount, in_currency
    from ._terminal import show

    summary = dict(fitted)
    answer = "On days left out of the fit, the mean absolute error is "
    answer += f"{amount(fitted['mae'], summary, 'MWh')}. Without a fit it is {unfitted:,.2f}"
    if (naive := fitted["same_as_yesterday"]) is not None:
        answer += f", and yesterday's price has an error of {naive:,.2f}"
    headers = ["days left out", "fitted", "same as yesterday", "not fitted", "bias of fitted"]
    errors = pd.DataFrame(fitted["held_out"]).set_axis(headers, axis=1)
    values = pd.DataFrame(fitted["values"].items(), columns=["key", "value"])
    set_aside = ", ".join(fitted["set_aside"])
    show(
        f"{answer}." + " So the fit does not help here." * (fitted["mae"] >= unfitted),
        Table(in_currency("Mean absolute error", summary, "MWh"), errors, changes=headers[-1:]),
        Table("Fitted on all the days", values, mixed=["value"]),
        set_aside and f"The fit clears each period by itself. Set aside: {set_aside}.",
    )
