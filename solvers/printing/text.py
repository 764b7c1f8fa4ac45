"""The page as plain text."""

import re
import textwrap
from collections.abc import Collection
from itertools import accumulate
from typing import NamedTuple

from ..pyomo_types import Model
from .notation import Notation
from .page import DECLARATIONS, Entry, Line, Page

_WIDTH, _HEIGHT = 140, 70
_GLUE = "\0"  # a space at which no line may break
_write = Notation()


class _Setting(NamedTuple):
    run_on: Collection[str] = ()
    """The sections whose entries share lines."""
    every_form: bool = True
    """If not, a family of equations shows more than one only as far as there is room."""
    bare: Collection[str] = ()
    """The sections that go without docs."""
    longest: int = 720
    """The characters after which a formula is cut short."""


_ALL = (*DECLARATIONS, "subject to", "where")
_EVER_TIGHTER = [
    *(_Setting(DECLARATIONS[:n]) for n in range(4)),
    _Setting(DECLARATIONS, every_form=False),
    _Setting(DECLARATIONS, every_form=False, bare=DECLARATIONS[:2]),
    _Setting(_ALL, every_form=False, bare=DECLARATIONS[:2]),
    _Setting(_ALL, every_form=False, bare=DECLARATIONS[:2], longest=240),
    _Setting(_ALL, every_form=False, bare=(*DECLARATIONS[:2], *_ALL[3:]), longest=120),
]


def as_text(model: Model) -> str:
    """Any Pyomo model as a page of text: its sets, parameters, variables and equations.

    An indexed constraint or expression is shown as one equation. That equation is built from all
    its rows side by side, so it holds for each row that it covers, to six digits.

    - Index letters, such as `t`, are the names of your rules' arguments. A letter runs over the set
      that declares it, unless `for` or the Σ says otherwise.
    - The text after `#` is the component's `doc`.
    - `price[t] ∈ [20, 80]` gives the range of a parameter's values.
    - `c₁[g]`, `f₁[g]` and `S₁[g]` are numbers, indices and subsets that a rule took from Python.
      Declare a `Param` or an indexed `Set` to see your own name there.
    - `max`, `min` and `clip` are written with `abs` in the model, as in `(a + b + abs(a - b)) / 2`.
    - Several lines with one name are rows that differ in form, such as the first hour's. Up to
      eight forms are shown, the fullest first, and the other rows are counted.
    - `…` ends a formula that was cut short.
    - `not shown` lists components of other kinds, such as disjunctions.

    Lines have at most 140 characters. A long model is shortened if that makes it fit into 70 lines.
    First the declarations are run together, then further forms are shown only as far as there is
    room, and at last docs are left out and long formulas cut. `as_latex` is never shortened to fit,
    and Pyomo's `model.pprint()` lists every row.
    """
    page = Page(model)
    entries = [
        e for key, section in page.sections.items() if key not in DECLARATIONS for e in section
    ]
    further = [line for entry in entries for line in entry.lines[1:]]
    for setting in _EVER_TIGHTER:
        hidden = set() if setting.every_form else set(map(id, further))
        if len(_set(page, setting, hidden)) <= _HEIGHT:
            for line in sorted(further, key=lambda line: -line.rows) if hidden else ():
                if len(_set(page, setting, hidden - {id(line)})) <= _HEIGHT:
                    hidden.remove(id(line))
            break
    else:
        setting, hidden = _Setting(), set()
    return "\n".join(_set(page, setting, hidden)).replace(_GLUE, " ")


def _set(page: Page, setting: _Setting, hidden: set[int]) -> list[str]:
    """The page's lines, without the forms whose ids are `hidden`."""
    lines = _wrapped(_write.words(page.title), indent="")
    for heading, entries in page.sections.items():
        rows = []
        for entry in entries:
            shown = [line for line in entry.lines if id(line) not in hidden]
            doc = "" if heading in setting.bare else entry.doc
            remark = _write.words(Entry(shown, doc, entry.rows).remark)
            for n, line in enumerate(shown):
                rows.append((_statement(line, setting.longest), "" if n else remark))
        lines += [heading, *(_run_on if heading in setting.run_on else _listed)(rows)]
    return lines


def _statement(line: Line, longest: int) -> str:
    text = (f"{_write(line.name)}: " if line.name else "") + _write(line.formula)
    text = re.sub(r"( [-+=≤≥]|Σ_\S+|,(?= [^ ()]{1,20}\))) ", rf"\1{_GLUE}", text)
    if len(text) > longest:
        text = text[:longest].rpartition(" ")[0] + " …"
    if line.conditions:
        clause = f"for {_write.together(line.conditions)}"
        text += "  " + (clause.replace(" ", _GLUE) if len(clause) < 50 else clause)
    return text


def _listed(rows: list[tuple[str, str]]) -> list[str]:
    """A line for each statement, with the docs in a column where they fit."""
    widths = [len(text) for text, doc in rows if doc and len(text) + len(doc) + 6 <= _WIDTH]
    column, lines = max((width for width in widths if width < 90), default=0) + 2, []
    for text, doc in rows:
        lines += _wrapped(text)
        room = _WIDTH - len(doc) - 4
        if doc and len(lines[-1]) <= room:
            lines[-1] = f"{lines[-1]:{min(column, room)}}  # {doc}"
        elif doc:
            lines += [f"      # {line}" for line in textwrap.wrap(doc, _WIDTH - 8)]
    return lines


def _run_on(rows: list[tuple[str, str]]) -> list[str]:
    """As many statements on a line as it holds."""
    lines: list[str] = []
    for statement, doc in rows:
        text = f"{statement} ({doc})" if doc else statement
        if lines and len(lines[-1]) + len(text) + 3 <= _WIDTH:
            lines[-1] += f";  {text}"
        else:
            lines += _wrapped(text)
    return lines


def _wrapped(text: str, indent: str = "  ") -> list[str]:
    """Broken where the fewest brackets are open, at a space or a product near the end of a line."""
    lines, text, rest = [], indent + text if text else "", len(indent) + 4
    while len(text) > _WIDTH:
        depths = list(accumulate((c in "([{") - (c in ")]}") for c in text))
        spaces = [n for n in range(_WIDTH, _WIDTH - 50, -1) if text[n] in " ·"]
        end = min(
            spaces,
            key=lambda n: (depths[n], text[n] == "·"),
            default=text.rfind(" ", 2 * rest, _WIDTH),
        )
        end = end if end > 0 else _WIDTH
        lines.append(text[:end].rstrip())
        text = " " * rest + text[end:].lstrip()
    return [*lines, text] if text else lines
