"""Say how an index or a number depends on the indices around it, in all rows at once."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations
from typing import NamedTuple, Self

from .catalogue import Axis, Key
from .formula import Formula, apply, label, letter, number


class Index(NamedTuple):
    letter: str
    axis: Axis

    def runs_along(self, axis: Axis) -> bool:
        own = self.axis
        if own.labels or axis.labels:
            return own.is_within(axis) or axis.is_within(own)
        return axis is own or axis.letter in (self.letter, own.letter)


@dataclass(frozen=True)
class Scope:
    """The cases that one formula must cover: a family's rows, or the terms of a sum within them.

    A column is a list with an entry for each case.
    """

    indices: tuple[Index, ...]
    keys: list[Key]
    """The indices' values in each case."""
    rows: list[int]
    """The row that each case belongs to."""

    @cached_property
    def columns(self) -> list[list[Hashable]]:
        return [list(column) for column in zip(*self.keys, strict=True)]

    def letters(self, places: Sequence[int] | None = None) -> list[Formula]:
        places = range(len(self.indices)) if places is None else places
        return [letter(self.indices[n].letter) for n in places]

    def inner(self, indices: Sequence[Index], keys: Sequence[Sequence[Key]]) -> Self:
        """With more indices, which in each case run through that case's `keys`."""
        return type(self)(
            (*self.indices, *indices),
            [outer + key for outer, own in zip(self.keys, keys, strict=True) for key in own],
            [row for row, own in zip(self.rows, keys, strict=True) for _ in own],
        )

    def only(self, cases: Sequence[int]) -> Self:
        return type(self)(
            self.indices, [self.keys[n] for n in cases], [self.rows[n] for n in cases]
        )

    def index(self, column: Sequence[Hashable], axis: Axis) -> Formula | None:
        """`column` as a letter, a letter's neighbour or one label, if it is any of these."""
        constant = len(set(column)) == 1
        places = sorted(
            range(len(self.indices)), key=lambda n: not self.indices[n].runs_along(axis)
        )
        if constant and isinstance(column[0], int):  # it would match any other constant
            places = [n for n in places if self.indices[n].runs_along(axis)]
        for n in places:
            if self.columns[n] == list(column):
                return letter(self.indices[n].letter)
        for n in places:
            steps, own = set(self._steps(n, column, axis)), letter(self.indices[n].letter)
            if len(steps) > 1 or (step := steps.pop()) is None:
                continue
            if axis.is_whole and (abs(step) == 1 or not constant):
                return apply("shift", own, number(step))
            if abs(step) == 1 and not constant and len(axis.members) > 2:
                return apply("next" if step > 0 else "prev", own)
        return label(column[0]) if constant else None

    def exceptions(self, column: Sequence[Hashable], axis: Axis) -> set[int]:
        """The rows in which `column` is not at the distance from a letter that it mostly keeps."""
        for n, index in enumerate(self.indices):
            if index.runs_along(axis):
                steps = self._steps(n, column, axis)
                usual, times = Counter(steps).most_common(1)[0]
                if usual is not None and times > 1 and 2 * times >= len(steps):
                    return {
                        row for row, step in zip(self.rows, steps, strict=True) if step != usual
                    }
        return set()

    def table(self, column: Sequence[Hashable]) -> tuple[tuple[int, ...], dict[Key, Hashable]]:
        """The fewest indices that determine `column`, and its value for each key of theirs."""
        for size in range(len(self.indices) + 1):
            for places in combinations(range(len(self.indices)), size):
                table: dict[Key, Hashable] = {}
                pairs = zip(self.keys_at(places), column, strict=True)
                if all(table.setdefault(key, value) == value for key, value in pairs):
                    return places, table
        raise AssertionError("two cases have the same indices")

    def arrangements(self, axes: Sequence[Axis]) -> list[tuple[int, ...]]:
        """The ways to index something that has these axes, the likeliest first."""

        def misfits(places: tuple[int, ...]) -> int:
            return sum(not self.indices[n].runs_along(a) for n, a in zip(places, axes, strict=True))

        return sorted(permutations(range(len(self.indices)), len(axes)), key=misfits)

    def keys_at(self, places: Sequence[int]) -> Iterator[Key]:
        return (tuple(key[n] for n in places) for key in self.keys)

    def _steps(self, place: int, column: Sequence[Hashable], axis: Axis) -> list[int | None]:
        """How far each entry is ahead of an index: by value for integers, else along `axis`."""
        ranks = {member: n for n, member in enumerate(axis.members)}

        def step(a: Hashable, b: Hashable) -> int | None:
            if axis.is_whole:
                return b - a if isinstance(a, int) and isinstance(b, int) else None
            return ranks[b] - ranks[a] if a in ranks and b in ranks else None

        return list(map(step, self.columns[place], column))
