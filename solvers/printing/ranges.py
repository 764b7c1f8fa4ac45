"""Say what values an index runs through: in a Σ, or over a family's rows."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import product

from .catalogue import Catalogue, Family, Key, as_key
from .formula import Formula, apply, label, letter, listed, symbol
from .scope import Index, Scope
from .tables import SUBSETS, Tables

_Members = frozenset[Hashable]
_LONGEST_LIST = 36  # characters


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

    @cached_property
    def _sets_of_tuples(self) -> list[tuple[Family, list[Key], list[set[Hashable]]]]:
        """Each with its members, led by the set's own indices, and the values in each place."""
        found = []
        for family, members in self._sets.items():
            tuples = [key + as_key(member) for key, each in members.items() for member in each]
            if len(set(map(len, tuples))) == 1 and len(tuples[0]) >= len(family.axes) + 2:
                found.append((family, tuples, [*map(set, zip(*tuples, strict=True))]))
        return found

    def by_name(
        self, scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]]
    ) -> bool:
        """Whether the model's own sets are enough to say it."""
        steps = _one_by_one(scope, indices, keys)
        return all(self._named(*s) is not None for s in steps) or bool(
            self._tuples(scope, indices, keys)
        )

    def conditions(
        self, scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]]
    ) -> list[Formula]:
        steps = _one_by_one(scope, indices, keys)
        named = [self._named(*step) for step in steps]
        if None in named and (joint := self._tuples(scope, indices, keys)):
            return [joint]
        found = [
            _spelled_out(*step) if conditions is None else conditions
            for step, conditions in zip(steps, named, strict=True)
        ]
        if None not in found:
            return [condition for each in found for condition in each or ()]
        # One made-up set serves for all the indices from the first to the last that needs one.
        first, last = found.index(None), len(found) - found[::-1].index(None)
        inner, column = _grouped(scope, indices, keys, first, last)
        letters = [letter(index.letter) for index in indices[first:last]]
        subset = self._tables.named(inner, [tuple(each) for each in column], SUBSETS)
        joint = apply("∈", letters[0] if len(letters) == 1 else apply("tuple", *letters), subset)
        found[first:last] = [[joint]]
        return [condition for each in found for condition in each or ()]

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
            return _spelled_out(scope, index, column)
        return None

    def _tuples(
        self, scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]]
    ) -> Formula | None:
        """A set of pairs or triples, some of whose places may hold the scope's own indices."""
        if not self._sets_of_tuples:
            return None
        everyone, outer = [*scope.indices, *indices], len(scope.indices)
        columns = [set(column) for column in scope.inner(indices, keys).columns]
        for family, tuples, held in self._sets_of_tuples:
            fits = [[n for n, each in enumerate(columns) if each <= values] for values in held]
            for places in product(*fits):
                if len(set(places)) < len(places) or {*range(outer, len(everyone))} - {*places}:
                    continue
                given, found = [n for n in places if n < outer], defaultdict(set)
                for member in tuples:
                    values = dict(zip(places, member, strict=True))
                    rest = tuple(values[n] for n in range(outer, len(everyone)))
                    found[tuple(values[n] for n in given)].add(rest)
                if all(found[k] == set(v) for k, v in zip(scope.keys_at(given), keys, strict=True)):
                    letters = [letter(everyone[n].letter) for n in places]
                    name = symbol(family.name, letters[: len(family.axes)])
                    return apply("∈", apply("tuple", *letters[len(family.axes) :]), name)
        return None


def _grouped(
    scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]], first: int, last: int
) -> tuple[Scope, list[list[Hashable]]]:
    """The scope that the indices before `first` open, and in each case the values up to `last`."""
    groups: list[dict[Key, dict[Hashable, None]]] = [{} if first else {(): {}} for _ in keys]
    for group, own in zip(groups, keys, strict=True):
        for key in own:
            value = key[first] if last == first + 1 else key[first:last]
            group.setdefault(key[:first], {})[value] = None
    inner = scope.inner(indices[:first], [list(group) for group in groups])
    return inner, [list(values) for group in groups for values in group.values()]


def _one_by_one(
    scope: Scope, indices: Sequence[Index], keys: Sequence[Sequence[Key]]
) -> list[tuple[Scope, Index, list[_Members]]]:
    steps = []
    for n, index in enumerate(indices):
        inner, column = _grouped(scope, indices, keys, n, n + 1)
        steps.append((inner, index, [*map(frozenset, column)]))
    return steps


def _spelled_out(scope: Scope, index: Index, column: list[_Members]) -> list[Formula] | None:
    """By a short list, or by a span of integers whose ends may follow the scope's indices."""
    own = letter(index.letter)
    if len(set(column)) == 1:
        members = [member for member in index.axis.members if member in column[0]]
        if len(members) == 1:
            return [apply("=", own, label(members[0]))]
        shown = listed(members)
        short = shown.kind == "span" or (len(members) < 7 and len(str(members)) < _LONGEST_LIST)
        return [apply("∈", own, shown)] if short else None
    whole = [[member for member in each if isinstance(member, int)] for each in column]
    if any(not w or len(c) != max(w) - min(w) + 1 for c, w in zip(column, whole, strict=True)):
        return None
    low, high = (scope.index([*map(end, whole)], index.axis) for end in (min, max))
    return [apply("∈", own, apply("span", low, high))] if low and high else None
