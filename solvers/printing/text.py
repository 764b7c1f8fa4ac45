"""The page as plain text."""

import re
import textwrap
from itertools import accumulate

from ..pyomo_types import Model
from .notation import Notation
from .page import DECLARATIONS, Entry, Line, Page

_WIDTH, _HEIGHT = 140, 70
_MOST_LINES_OF_A_FORMULA = 6
_GLUE = "\0"  # a space at which no line may break
# Ever tighter settings: the sections whose entries share lines, and the most forms of a family.
_SETTINGS = [
    ((), None),
    (DECLARATIONS[:1], None),
    (DECLARATIONS[:2], None),
    (DECLARATIONS, None),
    (DECLARATIONS, 1),
    ((*DECLARATIONS, "where"), 1),
    ((*DECLARATIONS, "where", "subject to"), 1),
]
_write = Notation()


def as_text(model: Model) -> str:
    """Sets, parameters, variables, the objective, and one equation for each family of rows.

    A model is set more tightly if that makes it fit into 70 lines.
    """
    page, versions = Page(model), []
    for run_on, forms in _SETTINGS:
        lines = _wrapped(_write.words(page.title), indent="")
        for heading, entries in page.sections.items():
            shown = [entry._replace(lines=entry.lines[:forms]) for entry in entries]
            lines += [heading, *(_run_on if heading in run_on else _listed)(shown)]
        versions.append(lines)
    fitting = next((lines for lines in versions if len(lines) <= _HEIGHT), versions[0])
    return "\n".join(fitting).replace(_GLUE, " ")


def _statement(line: Line) -> str:
    text = (f"{_write(line.name)}: " if line.name else "") + _write(line.formula)
    text = re.sub(r"( [-+=≤≥]|Σ_\S+) ", rf"\1{_GLUE}", text)
    if len(text) > (most := _MOST_LINES_OF_A_FORMULA * (_WIDTH - 20)):
        text = text[:most].rpartition(" ")[0] + " …"
    if line.conditions:
        text += "  " + f"for {_write.together(line.conditions)}".replace(" ", _GLUE)
    return text


def _listed(entries: list[Entry]) -> list[str]:
    """A line for each entry, with the docs in a column where they fit."""
    rows = [
        (_statement(line), "" if n else _write.words(entry.remark))
        for entry in entries
        for n, line in enumerate(entry.lines)
    ]
    widths = [len(text) for text, doc in rows if doc and len(text) + len(doc) + 6 <= _WIDTH]
    column, lines = max(widths, default=0) + 2, []
    for text, doc in rows:
        lines += _wrapped(text)
        room = _WIDTH - len(doc) - 4
        if doc and len(lines[-1]) <= room:
            lines[-1] = f"{lines[-1]:{min(column, room)}}  # {doc}"
        elif doc:
            lines += [f"      # {line}" for line in textwrap.wrap(doc, _WIDTH - 8)]
    return lines


def _run_on(entries: list[Entry]) -> list[str]:
    """As many entries on a line as it holds."""
    lines: list[str] = []
    for entry in entries:
        for n, line in enumerate(entry.lines):
            remark = f" ({_write.words(entry.remark)})" if entry.remark and not n else ""
            text = _statement(line) + remark
            if lines and len(lines[-1]) + len(text) + 3 <= _WIDTH:
                lines[-1] += f";  {text}"
            else:
                lines += _wrapped(text)
    return lines


def _wrapped(text: str, indent: str = "  ") -> list[str]:
    """Broken where the fewest brackets are open, among the spaces near the end of a line."""
    lines, text, rest = [], indent + text if text else "", len(indent) + 4
    while len(text) > _WIDTH:
        depths = list(accumulate((c in "([{") - (c in ")]}") for c in text))
        spaces = [n for n in range(_WIDTH, _WIDTH - 50, -1) if text[n] == " "]
        end = min(spaces, key=depths.__getitem__, default=_WIDTH)
        lines.append(text[:end].rstrip())
        text = " " * rest + text[end:].lstrip()
    return [*lines, text] if text else lines
