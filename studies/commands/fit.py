from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._options import AsJson

if TYPE_CHECKING:
    from ..analyses.fitting.validation import FitSummary


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="SCENARIO...", help="One market's past years (TOML).")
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
        _print(result.summary)
    if out:  # after printing, so that a full disk does not lose the values
        result.save(out)
    if not as_json:
        print(f"Use it with --fit {out}" if out else "To keep the values, add --out FILE.")


def _print(summary: "FitSummary") -> None:
    from ._terminal import print_table

    print_table("Fitted on all the days", ["key", "value"], summary["values"].items())
    unit = f", {summary['currency']}/MWh" if summary["currency"] else ""
    print_table(
        f"Mean absolute error on days left out of the fit{unit}",
        ["days left out", "fitted", "same as yesterday", "not fitted", "bias of fitted"],
        [list(row.values()) for row in summary["held_out"]],
    )
    if set_aside := ", ".join(summary["set_aside"]):
        print(f"The fit clears each period by itself. Set aside: {set_aside}.")
