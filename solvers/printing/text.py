"""The page as plain text."""

import textwrap

from ..pyomo_types import Model
from .notation import Notation
from .page import DECLARATIONS, Entry, Line, Page

_WIDTH, _HEIGHT = 140, 70
_MOST_LINES_OF_A_FORMULA = 5
_write = Notation()


def as_text(model: Model) -> str:
    """Sets, parameters, variables, the objective, and one equation for each family of rows.

    A model that would take more than 70 lines is set more tightly.
    """
    page, lines = Page(model), []
    for tightness in range(len(DECLARATIONS) + 2):
        lines = [_write.words(page.title)] if page.title else []
        for heading, entries in page.sections.items():
            lines.append(heading)
            if heading in DECLARATIONS[:tightness]:
                lines += _run_on(entries)
            else:
                lines += _listed(entries, every_form=tightness <= len(DECLARATIONS))
        if len(lines) <= _HEIGHT:
            break
    return "\n".join(lines)


def _statement(line: Line) -> str:
    name = f"{_write(line.name)}: " if line.name else ""
    conditions = f"  for {_write.together(line.conditions)}" if line.conditions else ""
    return name + _write(line.formula) + conditions


def _listed(entries: list[Entry], every_form: bool) -> list[str]:
    """A line for each entry, with the docs in a column where they fit."""
    rows = []
    for entry in entries:
        first, *others = entry.lines if every_form else entry.lines[:1]
        rows.append((_statement(first), _write.words(entry.remark(1 + len(others)))))
        rows += [(_statement(line), "") for line in others]
    widths = [len(text) for text, doc in rows if doc and len(text) + len(doc) + 6 <= _WIDTH]
    column, lines = max(widths, default=0) + 2, []
    for text, doc in rows:
        lines += _wrapped(text, "      ", _MOST_LINES_OF_A_FORMULA)
        room = _WIDTH - len(doc) - 4
        if doc and len(lines[-1]) <= room:
            lines[-1] = f"{lines[-1]:{min(column, room)}}  # {doc}"
        elif doc:
            lines += ["    " + line for line in textwrap.wrap(doc, _WIDTH - 4, **_COMMENT)]
    return lines


_COMMENT = {"initial_indent": "  # ", "subsequent_indent": "  # "}


def _run_on(entries: list[Entry]) -> list[str]:
    """As many entries on a line as it holds."""
    lines: list[str] = []
    for entry in entries:
        remark = _write.words(entry.remark(len(entry.lines)))
        text = ", ".join(map(_statement, entry.lines)) + (f" ({remark})" if remark else "")
        if lines and len(lines[-1]) + len(text) + 3 <= _WIDTH:
            lines[-1] += f";  {text}"
        else:
            lines += _wrapped(text, "      ")
    return lines


def _wrapped(text: str, indent: str, most: int | None = None) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, "  ", indent, break_on_hyphens=False)
    wrapper.max_lines, wrapper.placeholder = most, " …"
    return wrapper.wrap(text)
