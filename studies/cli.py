"""The `gridbid` command. Exit status: 0 done, 1 no solution, 2 bad input or no room for output."""

import pkgutil
import sys
import warnings
from functools import cache
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from . import commands
from .commands._streams import escaping, printable


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"gridbid {version('gridbid')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Strategic bidding in day-ahead electricity markets."""


app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    callback=_options,
)
for module in pkgutil.iter_modules(commands.__path__):
    if not module.name.startswith("_"):
        command = import_module(f"{commands.__name__}.{module.name}").command
        # Stated, because the list of commands would cut a long first line short.
        app.command(module.name, short_help=(command.__doc__ or "").split("\n")[0])(command)


def main(arguments: list[str] | None = None) -> None:
    @cache  # a command may solve one market several times
    def warn(text: str) -> None:
        print(f"warning: {text}", file=sys.stderr)

    try:
        with escaping(), warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: warn(str(text))
            app(arguments, prog_name="gridbid")
    except BrokenPipeError:
        sys.exit(1)  # the reader has seen enough, as `head` does
    except OSError as error:
        _fail(f"{error.filename or 'cannot write the output'}: {error.strerror or error}", 2)
    except MemoryError:
        _fail("out of memory; take fewer days, producers or scenarios", 2)
    except Exception as error:
        from ..data import InputError
        from ..solvers import SolveError

        if not isinstance(error, InputError | SolveError):
            raise
        _fail(str(error), 2 if isinstance(error, InputError) else 1)


def _fail(message: str, status: int) -> NoReturn:
    print(printable(f"error: {message}", sys.stderr), file=sys.stderr)
    sys.exit(status)
