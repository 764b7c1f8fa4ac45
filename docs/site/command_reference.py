"""The page of commands and flags, from the same texts as `--help`."""

import inspect
import re

import typer
from typer.core import TyperArgument, TyperCommand, TyperOption

from gridbid.studies.cli import app

INTRODUCTION = """# Commands

`gridbid COMMAND --help` prints the same text, and `gridbid --version` the release. The exit status
is 0 when the work is done, 1 when there is no solution, and 2 for bad input.
"""


def literal(text: str) -> str:
    """A help text is not Markdown, apart from its `code`."""
    parts = re.split(r"(`[^`]*`)", text.replace("\b", ""))
    parts[::2] = [re.sub(r"([*_<$\[])", r"\\\1", part) for part in parts[::2]]
    return "".join(parts)


def row(parameter: TyperArgument | TyperOption, context: typer.Context) -> str:
    name, meaning = parameter.get_help_record(context) or (parameter.make_metavar(context), "")
    cells = f"`{name}`", " ".join(literal(meaning).split())
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def section(name: str, command: TyperCommand) -> str:
    context = typer.Context(command)
    usage = " ".join(["gridbid", name, *command.collect_usage_pieces(context)])
    rows = [row(parameter, context) for parameter in command.params if not parameter.hidden]
    return "\n\n".join(
        [
            f"## gridbid {name}",
            f"```text\n{usage}\n```",
            literal(inspect.cleandoc(command.help or "")),
            "\n".join(["| argument or flag | meaning |", "| --- | --- |", *rows]),
            literal(command.epilog or ""),
        ]
    )


def command_page() -> str:
    commands = typer.main.get_command(app).commands
    return "\n".join([INTRODUCTION, *(section(name, each) for name, each in commands.items())])
