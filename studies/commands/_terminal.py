"""What commands print: tables and JSON on standard output, progress on standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from ._streams import for_styles, printable


def print_json(content: object) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text goes to the left and is never read as markup; numbers go to the right."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for column, header in enumerate(headers):
        numeric = any(isinstance(row[column], int | float) for row in rows)
        table.add_column(_text(header), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(_text(_shown(cell)) for cell in row))
    console = Console(file=for_styles(sys.stdout))
    if not console.is_terminal:
        console.width = 1000  # a file or a pipe has no edge to wrap at
    console.print(_text(title, style="bold"), table, "", sep="\n")


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text, sys.stdout), style)


def _shown(cell: object) -> str:
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if 0 < abs(cell) < 0.1:
        return f"{cell:.3g}"
    return f"{cell + 0.0:,.{0 if abs(cell) >= 1e5 else 2}f}"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws a bar, if standard error is a terminal."""
    console = Console(file=for_styles(sys.stderr))
    if not console.is_terminal:
        yield lambda done, total: None
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
