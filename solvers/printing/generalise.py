"""Find the one formula, with symbolic indices, that gives every row of a family.

It is built from all the rows side by side, so it holds for each of them. Where no one formula
does, the rows are split, and each part has its own.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from .catalogue import Axis, Catalogue, Family, Key, free_letter
from .formula import Formula, apply, number, product, symbol, times, total, unsigned
from .ranges import Ranges
from .scope import Index, Scope
from .tables import Tables
from .terms import Atom, Place, Sum, Term

_MOST_WRITTEN_OUT = 3  # more terms of one shape than this are always folded into a Σ
_ROOT = Scope((), [()], [0])


class Form(NamedTuple):
    formula: Formula
    scope: Scope
    """The rows that it gives."""
    conditions: list[Formula]


class _RowsDiffer(Exception):
    def __init__(self, rows: set[int]) -> None:
        self.rows = rows


class Generaliser:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self.tables = catalogue, Tables(catalogue)
        self._ranges = Ranges(catalogue, self.tables)

    def forms(self, family: Family, rows: dict[Key, Atom]) -> Iterator[Form]:
        """Formulas that together give `rows`, roughly the commonest first."""
        atoms = list(rows.values())
        if family.is_list:
            waiting = [self._unindexed(atoms, part) for part in _grouped([a.shape for a in atoms])]
        else:
            indices = tuple(map(Index, family.letters, family.axes))
            scope = Scope(indices, list(rows), list(range(len(atoms))))
            waiting = [*map(scope.only, _grouped([(a.head, len(a.arguments)) for a in atoms]))]
        while waiting:
            scope = waiting.pop(max(range(len(waiting)), key=lambda n: len(waiting[n].rows)))
            named = len(self.tables.made_up)
            try:
                formula = self._atom(scope, [atoms[row] for row in scope.rows])
            except _RowsDiffer as odd:
                del self.tables.made_up[named:]
                waiting += map(scope.only, _grouped([row in odd.rows for row in scope.rows]))
            else:
                conditions = self._ranges.conditions(_ROOT, scope.indices, [scope.keys])
                yield Form(formula, scope, conditions)

    def _unindexed(self, atoms: list[Atom], rows: list[int]) -> Scope:
        """Rows of a ConstraintList, whose numbers mean nothing, by the indices within them."""
        indices, (keys,) = self._running(_ROOT, [[Term(1.0, atoms[row]) for row in rows]])
        return Scope(tuple(indices), keys, rows)

    def _atom(self, scope: Scope, atoms: list[Atom]) -> Formula:
        head = atoms[0].head
        if isinstance(head, Family):
            columns = zip(*(atom.key for atom in atoms), strict=True)
            return symbol(head.name, [*map(partial(self._index, scope), columns, head.axes)])
        parts = [self._sum(scope, sums) for sums in zip(*(a.arguments for a in atoms), strict=True)]
        if head == "mul":
            return product(parts)
        return parts[0] if head == "group" else apply(head, *parts)

    def _index(self, scope: Scope, column: Sequence[Hashable], axis: Axis) -> Formula:
        if found := scope.index(column, axis):
            return found
        _split(scope, scope.exceptions(column, axis))
        return self.tables.label(scope, column)

    def _sum(self, scope: Scope, sums: Sequence[Sum]) -> Formula:
        by_shape: dict[int | None, list[list[Term]]] = {}
        for terms in (max(sums, key=len), *sums):  # the longest gives the order
            for term in terms:
                if term.shape not in by_shape:
                    by_shape[term.shape] = [[] for _ in sums]
        for case, terms in enumerate(sums):
            for term in terms:
                by_shape[term.shape][case].append(term)
        parts = []
        for shape, alike in by_shape.items():
            if shape is not None:
                parts += self._alike(scope, alike)
            elif any(constants := [sum(term.factor for term in terms) for terms in alike]):
                parts.append(self.tables.number(scope, constants))
        return total(parts)

    def _alike(self, scope: Scope, alike: list[list[Term]]) -> list[Formula]:
        """Terms of one shape, of which each case has any number: written out, or as a Σ."""
        counts, factors = set(map(len, alike)), [t.factor for terms in alike for t in terms]
        if not any(factors):
            return []
        mixed = min(factors) < 0 < max(factors)
        if mixed and max(counts) > 1 and len(set(map(abs, factors))) <= 2:  # inflows less outflows
            return [
                part
                for negative in (factors[0] < 0, factors[0] >= 0)
                for part in self._alike(
                    scope, [[t for t in terms if (t.factor < 0) == negative] for terms in alike]
                )
            ]
        indices, keys = self._running(scope, alike)
        few = len(counts) == 1 and max(counts) <= _MOST_WRITTEN_OUT
        if few and not (indices and self._ranges.by_name(scope, indices, keys)):
            columns = list(zip(*alike, strict=True))
            if len(columns) == 1 or all(_is_plain(scope, terms) for terms in columns):
                return [self._term(scope, terms) for terms in columns]
        if not indices:  # a term that some rows lack
            _split(scope, {row for row, terms in zip(scope.rows, alike, strict=True) if not terms})
            indices, keys = _counted(scope, alike)
        conditions = self._ranges.conditions(scope, indices, keys)
        terms = [term for terms in alike for term in terms]
        common = factors[0] if len(set(factors)) == 1 and abs(factors[0]) != 0.5 else 1.0
        if common != 1:
            terms = [Term(1.0, term.atom) for term in terms]
        sign, body = unsigned(self._term(scope.inner(indices, keys), terms))
        folded = Formula("sum", (body, *conditions), tuple(index.letter for index in indices))
        return [times(number(sign * common), folded)]

    def _term(self, scope: Scope, terms: Sequence[Term]) -> Formula:
        factor = self.tables.number(scope, [term.factor for term in terms])
        return times(factor, self._atom(scope, [term.atom for term in terms if term.atom]))

    def _running(
        self, scope: Scope, alike: list[list[Term]]
    ) -> tuple[list[Index], list[list[Key]]]:
        """The indices that a Σ of these terms runs over, and their keys in each case."""
        places = sorted(
            _places([term for terms in alike for term in terms]),
            key=lambda place: not all(each.steady for each in place),
        )
        firsts = {tuple(place): n for n, place in reversed(list(enumerate(places)))}
        for n in sorted(firsts.values()):  # any of them may be the one that the rule looped over
            indices, keys = self._chosen(scope, alike, places[n:] + places[:n])
            if not indices or self._ranges.by_name(scope, indices, keys):
                return indices, keys
        return self._chosen(scope, alike, places)

    def _chosen(
        self, scope: Scope, alike: list[list[Term]], places: list[tuple[Place, ...]]
    ) -> tuple[list[Index], list[list[Key]]]:
        """The first of `places` that together tell the terms of each case apart."""
        indices: list[Index] = []
        keys: list[list[Key]] = [[() for _ in terms] for terms in alike]
        count = sum(map(len, alike))
        for place in places:
            axis, column = place[0].axis, [each.value for each in place]
            values = iter(column)
            longer = [[(*key, next(values)) for key in own] for own in keys]
            if _distinct(keys) < count:
                runs = _distinct(longer) > _distinct(keys)  # it tells some terms apart
            elif indices:  # the rest of a pair, such as a line's other end
                last = indices[-1].axis
                runs = bool(axis.source) and axis.source is last.source and axis is not last
                runs = runs and not scope.inner(indices, keys).index(column, axis)
            else:
                runs = place[0].steady and _is_summed(scope, alike, column, axis)
            if runs:
                taken = [index.letter for index in (*scope.indices, *indices)]
                wanted = self._catalogue.letter_for(column) or axis.letter
                indices.append(Index(free_letter(wanted, taken), axis))
                keys = longer
        return (indices, keys) if _distinct(keys) == count else _counted(scope, alike)


def _places(terms: Sequence[Term]) -> list[tuple[Place, ...]]:
    """Each index within terms of one shape, as it is in each of them."""
    return list(zip(*(term.atom.places for term in terms if term.atom), strict=True))


def _is_plain(scope: Scope, terms: Sequence[Term]) -> bool:
    """Whether a term can be written without looking up any of its indices."""
    columns = ((place[0].axis, [each.value for each in place]) for place in _places(terms))
    return all(scope.index(c, axis) or scope.exceptions(c, axis) for axis, c in columns)


def _is_summed(scope: Scope, alike: list[list[Term]], column: list[Hashable], axis: Axis) -> bool:
    """Whether an index of a term that no case has twice may still be that of a Σ."""
    present = scope.only([case for case, terms in enumerate(alike) if terms])
    found = present.index(column, axis)
    if found is None:
        return not present.exceptions(column, axis)
    along = any(index.runs_along(axis) for index in scope.indices)
    return found.kind == "label" and not along and not all(alike)


def _counted(scope: Scope, alike: list[list[Term]]) -> tuple[list[Index], list[list[Key]]]:
    """An index that merely counts the terms."""
    name = free_letter("k", [index.letter for index in scope.indices])
    # The axis starts at 0 and the count at 1, so that it is not taken for a whole set.
    axis = Axis(tuple(range(max(map(len, alike)) + 1)), letter=name)
    return [Index(name, axis)], [[(n + 1,) for n in range(len(terms))] for terms in alike]


def _distinct(keys: list[list[Key]]) -> int:
    return sum(len(set(own)) for own in keys)


def _split(scope: Scope, rows: set[int]) -> None:
    """Start again with `rows` apart from the others, unless that divides nothing."""
    if rows and rows != set(scope.rows):
        raise _RowsDiffer(rows)


def _grouped(labels: Sequence[Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for n, each in enumerate(labels):
        groups.setdefault(each, []).append(n)
    return list(groups.values())
