"""What commands print: tables and JSON on standard output, progress on standard error."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from operator import add
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import rich.table
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.text import Text

from ._streams import for_styles, printable

if TYPE_CHECKING:
    from ...data.display.summary import Summary
    from ..report.parts import Table


class Result(Protocol):
    @property
    def summary(self) -> "Summary": ...


def print_json(content: object) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def show(*parts: "Table | str | None") -> None:
    """A report's tables and paragraphs. Text goes to the left and is never read as markup."""
    console = Console(file=for_styles(sys.stdout))
    if not console.is_terminal:
        console.width = 1000  # a file or a pipe has no edge to wrap at
    for part in filter(None, parts):
        if isinstance(part, str):
            console.print(_text(part), "", sep="\n")
        elif not part.rows.empty:
            caption = [_text(part.caption, "dim")] if part.caption else []
            console.print(
                _text(part.title, "bold"), _grid(part, console.width), *caption, "", sep="\n"
            )


def finish(
    result: "Result",
    out: Path | None,
    *,
    overwrite: bool,
    as_json: bool,
    about: Mapping[str, object] | None = None,
) -> None:
    """Save the result if asked. Then print its summary, or its report's answer and main tables."""
    from ..report import kinds, save
    from ..report.page import cautions

    if out or not as_json:
        saved = kinds.as_saved(result, about)
    if out:
        save(saved, out, overwrite=overwrite)
    if as_json:
        print_json(result.summary)
        return
    report = kinds.named(saved.kind).report(saved)
    heading = f"{report.title}\n{report.subtitle}".strip()
    show(heading, report.answer, *cautions(report, saved.summary), *report.printed)
    name_report(out)


def name_report(out: Path | None) -> None:
    """The last line of a command that saved its result, unless it prints JSON."""
    if out:
        print(f"Open the report: {out / 'report.html'}")


def _grid(table: "Table", room: int) -> rich.table.Table:
    """Where room is short, headers wrap first and then text, but never a number."""
    grid, columns = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False), table.columns()
    least = [max(map(_width, [*each.texts, *each.header.split()])) for each in columns]
    spare = [max(_width(each.header) - n, 0) for each, n in zip(columns, least, strict=True)]
    while any(spare) and sum(least) + sum(spare) + 3 * len(columns) - 1 > room:
        spare[spare.index(max(spare))] -= 1
    for (header, numeric, _), width in zip(columns, map(add, least, spare), strict=True):
        if numeric:
            grid.add_column(_text(header), justify="right", width=width)
        else:
            grid.add_column(_text(header), overflow="fold", max_width=width)
    for row in zip(*(column.texts for column in columns), strict=True):
        grid.add_row(*map(_text, row))
    return grid


def _width(text: str) -> int:
    return _text(text).cell_len


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text, sys.stdout), style)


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
