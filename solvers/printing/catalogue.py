"""A model's components by family, with a letter for each of their indices."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from inspect import isfunction
from itertools import chain, count, repeat
from typing import TypeAlias

import pyomo.environ as pyo
from pyomo.core.base.component import Component
from pyomo.core.base.set import SetData

from ..pyomo_types import Member, Model

Key: TypeAlias = tuple[Hashable, ...]
SETS = (pyo.Set, pyo.RangeSet, pyo.SetOf)


@dataclass(eq=False)
class Axis:
    """The values that one place in an index can take."""

    members: tuple[Hashable, ...]
    source: "Family | None" = None
    """The named set that they come from, if any."""
    letter: str = ""

    @cached_property
    def labels(self) -> frozenset[Hashable]:
        """Its members, unless they are numbers, which could be anything's."""
        return frozenset(m for m in self.members if not isinstance(m, int | float))

    @cached_property
    def is_whole(self) -> bool:
        return all(isinstance(member, int) for member in self.members)

    def is_within(self, other: "Axis") -> bool:
        return bool(self.labels) and self.labels <= other.labels


@dataclass(eq=False)
class Family:
    """A component, or its namesakes across an indexed block, whose indices come first."""

    name: str
    component: Component
    members: dict[Key, Member] = field(default_factory=dict)
    axes: list[Axis] = field(default_factory=list)
    letters: list[str] = field(default_factory=list)
    aliases: list[str] = field(default_factory=list)
    """The names of references to some of its members."""

    @property
    def doc(self) -> str:
        return " ".join(str(self.component.doc or "").split())

    @property
    def is_list(self) -> bool:
        return isinstance(self.component, pyo.ConstraintList)

    @property
    def is_set(self) -> bool:
        return isinstance(self.component, (*SETS, SetData))


class Catalogue:
    def __init__(self, model: Model) -> None:
        by_path: dict[tuple[str, ...], Family] = {}
        owners: dict[Family, list[Component]] = {}
        for component, blocks, key in _components(model, [], ()):
            path = tuple(each.local_name for each in [*blocks, component])
            family = by_path.setdefault(path, Family(".".join(path), component))
            family.members.update((key + own, member) for own, member in _members(component))
            owners[family] = [*blocks, component]
        namesakes = Counter(path[-1] for path in by_path)
        for path, family in by_path.items():
            family.name = path[-1] if namesakes[path[-1]] == 1 else family.name
        self.families = [family for family in by_path.values() if family.members]
        self.sets = [family for family in self.families if family.is_set]
        self._plain_sets = {id(f.members[()]): f for f in self.sets if () in f.members}
        self._axes: dict[Hashable, Axis] = {}
        self._places = {
            id(member): (family, key)
            for family in self.families
            for key, member in family.members.items()
        }
        for family in self.families:
            family.axes = self._axes_of(family, owners[family])
        for family in self._plain_sets.values():  # those that only sums run over
            members = family.members[()]
            if members.isfinite() and members.dimen == 1 and Axis(tuple(members)).labels:
                self._axes.setdefault((family, 0), Axis(tuple(members), family))
        self._choose_letters({family: _argument_names(owners[family]) for family in self.families})
        for component in model.component_objects(pyo.Var):
            if component.is_reference() and len(component):
                self.place(next(iter(component.values())))[0].aliases.append(component.local_name)

    def place(self, member: Member) -> tuple[Family, Key]:
        """A member's family and index. One from outside the model is a family of its own."""
        if id(member) not in self._places:
            self._places[id(member)] = Family(member.name, member, {(): member}), ()
        return self._places[id(member)]

    def axes_from(self, source: Family) -> list[Axis]:
        """One for each dimension of a set, unless it holds numbers and indexes nothing."""
        return [axis for axis in self._axes.values() if axis.source is source]

    def usual_axis(self, letter: str) -> Axis | None:
        """The one that a letter runs over, unless something else is said."""
        return self._usual.get(letter)

    def letter_for(self, members: Collection[Hashable]) -> str | None:
        """The letter that usually runs over just these labels."""
        return next((k for k, axis in self._usual.items() if axis.labels == set(members)), None)

    def _axes_of(self, family: Family, owners: list[Component]) -> list[Axis]:
        sets = [
            each
            for owner in owners
            if owner.is_indexed()
            for each in owner.index_set().subsets(expand_all_set_operators=False)
        ]
        places = [(s, n) for s in sets if isinstance(s.dimen, int) for n in range(s.dimen)]
        if any(len(key) != len(places) for key in family.members):  # indices of unequal length
            width = max(map(len, family.members))
            family.members = {(*k, *[""] * (width - len(k))): m for k, m in family.members.items()}
            self._places.update((id(m), (family, key)) for key, m in family.members.items())
            places = [(None, 0)] * width
        axes = []
        for (index_set, n), used in zip(places, zip(*family.members, strict=True), strict=True):
            source = self._plain_sets.get(id(index_set))
            if source and index_set.isfinite():
                values = tuple(dict.fromkeys(as_key(member)[n] for member in index_set))
                axes.append(self._axes.setdefault((source, n), Axis(values, source)))
            else:
                values = tuple(dict.fromkeys(used))
                twins = [f for f in self._plain_sets.values() if _holds_just(f, values)]
                source = twins[0] if len(twins) == 1 else None
                key = (source, 0) if source else values
                axes.append(self._axes.setdefault(key, Axis(values, source)))
        return axes

    def _choose_letters(self, named: dict[Family, list[str]]) -> None:
        """The rules' own names for their arguments, and failing those a set's initial."""
        votes = defaultdict[Axis, Counter[str]](Counter)
        for family, names in named.items():
            for axis, name in zip(family.axes, names, strict=False):
                if name:
                    votes[axis][name] += 1
        for axis, tally in votes.items():
            axis.letter = tally.most_common(1)[0][0]
        for axis in self._axes.values():
            if axis not in votes:
                kin = [other for other in votes if axis.is_within(other)]
                kin = kin or [other for other in votes if other.is_within(axis)]
                axis.letter = self._new_letter(axis, kin)
        self._usual: dict[str, Axis] = {}
        named_axes = [axes[0] for axes in map(self.axes_from, self.sets) if len(axes) == 1]
        for axis in sorted(named_axes, key=lambda axis: -len(axis.members)):
            self._usual.setdefault(axis.letter, axis)
        for family in self.families:
            for axis, name in zip(family.axes, chain(named[family], repeat("")), strict=False):
                family.letters.append(free_letter(name or axis.letter, family.letters))

    def _new_letter(self, axis: Axis, kin: list[Axis]) -> str:
        if kin:
            return min(kin, key=lambda other: abs(len(other.members) - len(axis.members))).letter
        initial = axis.source.name[0].lower() if axis.source else "i"
        return free_letter(initial, {other.letter for other in self._axes.values()})


def as_key(index: Hashable) -> Key:
    return index if isinstance(index, tuple) else (index,)


def free_letter(wanted: str, taken: Collection[str]) -> str:
    spare = chain([wanted], "kmnruvw", (f"k{n}" for n in count(2)))
    return next(letter for letter in spare if letter not in taken)


def _holds_just(family: Family, values: tuple[Hashable, ...]) -> bool:
    members = family.members[()]
    return members.isfinite() and len(members) == len(values) and set(members) == set(values)


def _components(
    block: Model, blocks: list[Component], key: Key
) -> Iterator[tuple[Component, list[Component], Key]]:
    """Each active component, with the blocks around it and their indices."""
    for component in block.component_objects(active=True, descend_into=False):
        if component.ctype is pyo.Suffix or component.is_reference():
            continue
        if component.ctype is not pyo.Block:
            yield component, blocks, key
            continue
        for own, inner in _members(component):
            yield from _components(inner, [*blocks, component], key + own)


def _members(component: Component) -> list[tuple[Key, Member]]:
    if not component.is_indexed():
        empty = component.ctype in (pyo.Constraint, pyo.Objective) and not len(component)
        return [] if empty else [((), component)]
    if component.ctype is pyo.Param and not component.mutable and component.index_set().isfinite():
        return [(as_key(index), value) for index, value in component.items()]
    # Not `items()`, which would create the members that a default stands for.
    members = component._data.items()
    return [(as_key(index), each) for index, each in members if getattr(each, "active", True)]


def _argument_names(owners: list[Component]) -> list[str]:
    """What the rules of a component and of its blocks call each index, or "" if they do not."""
    names = []
    for owner in owners:
        rule = getattr(getattr(owner, "_rule", None), "_fcn", None)
        width = (owner.dim() or 0) if owner.is_indexed() else 0
        own = rule.__code__.co_varnames[1 : rule.__code__.co_argcount] if isfunction(rule) else ()
        usable = own[:width] if len(own) >= width else [""] * width
        names += ["" if name.startswith("_") else name for name in usable]
    return names
