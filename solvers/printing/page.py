"""What the page shows of a model: an entry for each family, under a heading for each kind."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData

from ..pyomo_types import Member, Model, Variable
from .catalogue import Catalogue, Family, Key
from .formula import Formula, apply, label, letter, listed, number, symbol
from .generalise import Generaliser
from .tables import LABELS, NUMBERS, SUBSETS, Table
from .terms import Atom, Reader, Sum

_MOST_FORMS = 8
_MADE_UP = {
    SUBSETS: ("sets", "picked out by the rules"),
    NUMBERS: ("parameters", "numbers written into the rules"),
    LABELS: ("parameters", "indices that the rules look up"),
}
DECLARATIONS = ("sets", "parameters", "variables")


class Line(NamedTuple):
    name: Formula | None
    formula: Formula
    conditions: list[Formula]
    rows: int = 1


class Entry(NamedTuple):
    lines: list[Line]
    """More than one where a family's rows differ in form, the fullest first."""
    doc: str
    rows: int = 1

    @property
    def remark(self) -> str:
        """The doc, and how many rows the lines leave out."""
        left = self.rows - sum(line.rows for line in self.lines)
        note = f"{left} of {self.rows} rows {'has' if left == 1 else 'have'} another form"
        return _joined(self.doc, note if left else "")


class Page:
    def __init__(self, model: Model) -> None:
        if not isinstance(model, BlockData) or not model.is_constructed():
            raise TypeError("only a ConcreteModel, or an AbstractModel's instance, can be printed")
        self.title = "" if model.local_name == "unknown" else model.local_name
        self._catalogue = catalogue = Catalogue(model)
        self._read, self._generalise = Reader(catalogue), Generaliser(catalogue)
        headings = (*DECLARATIONS, "maximise", "minimise", "subject to", "where", "not shown")
        sections: dict[str, list[Entry]] = {heading: [] for heading in headings}
        with PauseGC():
            for family in catalogue.families:
                for heading, entry in self._entries(family):
                    sections[heading].append(entry)
        for stem, (heading, doc) in _MADE_UP.items():
            tables = [table for table in self._generalise.tables.made_up if table.stem == stem]
            formulas = [_table(table) for table in tables]
            if len(tables) > 3:
                formulas = [apply("values", *(table.symbol for table in tables))]
            sections[heading] += [_entry(formula, doc) for formula in formulas]
        self.sections = {heading: entries for heading, entries in sections.items() if entries}

    def _entries(self, family: Family) -> Iterator[tuple[str, Entry]]:
        kind, read, members = family.component.ctype, self._read, family.members
        if family.is_set:
            if not all(each.isfinite() and not len(each) for each in members.values()):
                yield "sets", self._set(family)
        elif kind is pyo.Param:
            values = [getattr(each, "_value", each) for each in members.values()]
            yield "parameters", _entry(_valued(_symbol(family), values), family.doc)
        elif isinstance(family.component, pyo.Var):
            yield "variables", self._variable(family)
        elif kind is pyo.Constraint:
            rows = {key: read(row.expr) for key, row in members.items()}
            yield "subject to", self._rows(family, rows, named=True)
        elif kind is pyo.Expression:
            yield "where", self._rows(family, self._definitions(members))
        elif kind is pyo.Objective:
            for heading, sense in ("maximise", pyo.maximize), ("minimise", pyo.minimize):
                if goals := {key: goal for key, goal in members.items() if goal.sense == sense}:
                    yield heading, self._rows(family, self._definitions(goals))
        else:
            yield "not shown", _entry(_symbol(family), _joined(family.doc, kind.__name__))

    def _definitions(self, members: dict[Key, Member]) -> dict[Key, Sum]:
        read = self._read
        return {key: read.operation("=", read(m), read(m.expr)) for key, m in members.items()}

    def _variable(self, family: Family) -> Entry:
        members = family.members
        entry = self._rows(family, {key: self._bounds(each) for key, each in members.items()})
        fixed = sum(variable.fixed for variable in members.values())
        held = "" if not fixed else "fixed" if fixed == len(members) else f"{fixed} fixed"
        aliases = f"also named, in part, {', '.join(family.aliases)}" if family.aliases else ""
        return entry._replace(doc=_joined(family.doc, held, aliases))

    def _bounds(self, variable: Variable) -> Sum:
        read = self._read
        if variable.is_binary():
            return read.operation("binary", read(variable))
        own = read(variable)
        own = own if variable.is_continuous() else read.operation("integer", own)
        low, high = (None if end is None else read(end) for end in (variable.lower, variable.upper))
        if high:
            return read.operation("≤", *filter(None, [low, own, high]))
        return read.operation("≥", own, low) if low else read.operation("group", own)

    def _rows(self, family: Family, rows: dict[Key, Sum], named: bool = False) -> Entry:
        atoms: dict[Key, Atom] = {key: row[0].atom for key, row in rows.items() if row[0].atom}
        lines = []
        for formula, scope, conditions in islice(
            self._generalise.forms(family, atoms), _MOST_FORMS
        ):
            name = symbol(family.name, [] if family.is_list else scope.letters())
            lines.append(Line(name if named else None, formula, conditions, len(scope.rows)))
        lines.sort(key=lambda line: -line.formula.size)
        return Entry(lines, family.doc, len(rows))

    def _set(self, family: Family) -> Entry:
        formula, members = _symbol(family), family.members.get(())
        if members is not None:
            shown = listed(list(members)) if members.isfinite() else apply("…")
            axes = self._catalogue.axes_from(family)
            if len(axes) == 1 and self._catalogue.usual_axis(axes[0].letter) is axes[0]:
                formula = apply("∈", letter(axes[0].letter), formula)
            formula = apply("=", formula, shown)
        return _entry(formula, family.doc)


def _joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def _symbol(family: Family) -> Formula:
    return symbol(family.name, [*map(letter, family.letters)])


def _entry(formula: Formula, doc: str) -> Entry:
    return Entry([Line(None, formula, [])], doc)


def _table(table: Table) -> Formula:
    if table.stem != SUBSETS:
        return _valued(table.symbol, table.values.values())
    members = table.values.get(())
    return apply("=", table.symbol, listed(members)) if isinstance(members, tuple) else table.symbol


def _valued(name: Formula, values: Iterable[Hashable]) -> Formula:
    """The name with its few values, or with their range."""
    known = [value for value in values if value is not None and value is not pyo.Param.NoValue]
    numbers = [float(value) for value in known if isinstance(value, int | float)]
    if not known:
        return name
    if len(numbers) < len(known):
        few = len(known) <= 4 and len(name.parts) <= 1
        return apply("=", name, apply("values", *map(label, known))) if few else name
    if min(numbers) == max(numbers):
        return apply("=", name, number(numbers[0]))
    if len(numbers) <= 4 and len(name.parts) == 1:
        return apply("=", name, apply("values", *map(number, numbers)))
    return apply("∈", name, apply("interval", number(min(numbers)), number(max(numbers))))
