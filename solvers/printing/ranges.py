"""Say what values an index runs through: in a Σ, or over a family's rows."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import permutations

from .catalogue import Catalogue, Key, as_key
from .formula import Formula, apply, label, letter, listed, symbol
from .scope import Index, Scope
from .tables import SUBSETS, Tables

_Members = frozenset[Hashable]


class Ranges:
    """Finds conditions under which new `indices` take, in each case of a scope, just its `keys`.

    An index that runs through its letter's usual set needs no condition.
    """

    def __init__(self, catalogue: Catalogue, tables: Tables) -> None:
        self._catalogue, self._tables = catalogue, tables
        self._sets = {
            family: {key: frozenset(each) for key, each in family.members.items()}
            for family in catalogue.sets
            if all(each.isfinite() for each in family.members.values())
        }

    def by_name(
        self, scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]]
    ) -> bool:
        """Whether the model's own sets are enough to say it."""
        if self._tuples(scope, indices, keys):
            return True
        return all(self._named(*step) is not None for step in _one_by_one(scope, indices, keys))

    def conditions(
        self, scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]]
    ) -> list[Formula]:
        steps = _one_by_one(scope, indices, keys)
        named = [self._named(*step) for step in steps]
        if None in named and (joint := self._tuples(scope, indices, keys)):
            return [joint]
        found = []
        for step, conditions in zip(steps, named, strict=True):
            found += [self._unnamed(*step)] if conditions is None else conditions
        return found

    def _named(self, scope: Scope, index: Index, column: list[_Members]) -> list[Formula] | None:
        own, usual = letter(index.letter), self._catalogue.usual_axis(index.letter)
        numbers = any(isinstance(member, int) for member in index.axis.members)
        for family in sorted(self._sets, key=lambda family: family is not index.axis.source):
            members = self._sets[family]
            if () not in members:
                for places in scope.arrangements(family.axes):
                    if [members.get(key) for key in scope.keys_at(places)] == column:
                        return [apply("∈", own, symbol(family.name, scope.letters(places)))]
                continue
            axes = self._catalogue.axes_from(family)
            if numbers and axes and not any(map(index.runs_along, axes)):
                continue  # the same numbers, but of something else
            within = [] if usual in axes else [apply("∈", own, symbol(family.name))]
            if all(each == members[()] for each in column):
                return within
            for other, values in zip(scope.letters(), scope.columns, strict=True):
                if all(each == members[()] - {v} for each, v in zip(column, values, strict=True)):
                    return [*within, apply("≠", own, other)]
        if index.axis.source is None and set(column) == {frozenset(index.axis.members)}:
            return [apply("∈", own, listed(index.axis.members))]
        return None

    def _tuples(
        self, scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]]
    ) -> Formula | None:
        """A set of pairs or triples, some of whose places may hold the scope's own indices."""
        everyone, outer = [*scope.indices, *indices], len(scope.indices)
        for family, members in self._sets.items():
            width = family.members[()].dimen if () in members else None
            if not isinstance(width, int) or width < 2:
                continue
            for places in permutations(range(len(everyone)), width):
                if not set(places) >= set(range(outer, len(everyone))):
                    continue
                given, found = [n for n in places if n < outer], defaultdict(set)
                for member in members[()]:
                    values = dict(zip(places, as_key(member), strict=True))
                    rest = tuple(values[n] for n in range(outer, len(everyone)))
                    found[tuple(values[n] for n in given)].add(rest)
                if all(found[k] == set(v) for k, v in zip(scope.keys_at(given), keys, strict=True)):
                    pattern = apply("tuple", *(letter(everyone[n].letter) for n in places))
                    return apply("∈", pattern, symbol(family.name))
        return None

    def _unnamed(self, scope: Scope, index: Index, column: list[_Members]) -> Formula:
        own = letter(index.letter)
        if len(set(column)) == 1:
            members = _in_order(column[0], index)
            if len(members) == 1:
                return apply("=", own, label(members[0]))
            if (shown := listed(members)).kind == "span" or apply("…") not in shown.parts:
                return apply("∈", own, shown)
        elif span := _span(scope, index, column):
            return apply("∈", own, span)
        ordered = [_in_order(each, index) for each in column]
        return apply("∈", own, self._tables.named(scope, ordered, SUBSETS))


def _in_order(members: _Members, index: Index) -> tuple[Hashable, ...]:
    return tuple(member for member in index.axis.members if member in members)


def _one_by_one(
    scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]]
) -> list[tuple[Scope, Index, list[_Members]]]:
    """Each index, with its values in each case of the scope that the indices before it open."""
    steps = []
    for n, index in enumerate(indices):
        groups = [defaultdict[Key, set[Hashable]](set, {} if n else {(): set()}) for _ in keys]
        for group, own in zip(groups, keys, strict=True):
            for key in own:
                group[key[:n]].add(key[n])
        column = [frozenset(values) for group in groups for values in group.values()]
        steps.append((scope.inner(indices[:n], [list(group) for group in groups]), index, column))
    return steps


def _span(scope: Scope, index: Index, column: list[_Members]) -> Formula | None:
    """Consecutive integers between ends that follow the scope's indices."""
    whole = [[member for member in each if isinstance(member, int)] for each in column]
    if any(not w or len(c) != max(w) - min(w) + 1 for c, w in zip(column, whole, strict=True)):
        return None
    low, high = (scope.index([*map(end, whole)], index.axis) for end in (min, max))
    return apply("span", low, high) if low and high else None
