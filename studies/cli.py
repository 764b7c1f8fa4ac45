"""The `gridbid` command. Exit status: 0 done, 1 no solution, 2 bad input."""

import pkgutil
import sys
import warnings
from importlib import import_module

import typer

from . import commands

app = typer.Typer(
    help="Strategic bidding in day-ahead electricity markets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    callback=lambda: None,
)
for module in pkgutil.iter_modules(commands.__path__):
    if not module.name.startswith("_"):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)


def main(arguments: list[str] | None = None) -> None:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            app(arguments, prog_name="gridbid")
    except Exception as error:
        from ..data import InputError
        from ..solvers import SolveError

        if not isinstance(error, InputError | SolveError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
