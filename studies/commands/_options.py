"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file (TOML).")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Save the tables and a report in this folder.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a result already in DIR.")]
PlanSolver = Annotated[
    str,
    typer.Option(
        "--solver",
        metavar="NAME",
        help="The solver of firms that plan ahead: ipopt, riccati, cvxpy, spsa, scip or "
        "ipopt-executable.",
    ),
]
AllowDivergence = Annotated[
    bool, typer.Option("--allow-divergence", help="Do not stop when bids swing wildly.")
]
FitFile = Annotated[
    Path | None,
    typer.Option("--fit", metavar="FILE", help="Use the values that `gridbid fit` wrote to FILE."),
]
