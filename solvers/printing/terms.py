"""A Pyomo expression as a sum of terms, each a number times an atom, so that rows compare."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from pyomo.common.numeric_types import native_numeric_types, native_types
from pyomo.core import expr as pyomo

from ..pyomo_types import Expression
from .catalogue import Axis, Catalogue, Family, Key

_DEEPEST, _LARGEST = 40, 300  # beyond these, a part of an expression is shown as an ellipsis


class Term(NamedTuple):
    factor: float
    atom: "Atom | None"
    """None in a constant."""

    @property
    def shape(self) -> int | None:
        return self.atom.shape if self.atom else None


Sum: TypeAlias = tuple[Term, ...]


class Place(NamedTuple):
    axis: Axis
    value: Hashable
    steady: bool
    """False if it is the first of several values, in terms of one shape."""


@dataclass(eq=False)
class Atom:
    """A member of a family, or an operation on sums. Equal atoms are the same object."""

    head: Family | str
    key: Key
    arguments: tuple[Sum, ...]
    shape: int
    """Shared by atoms that differ only in indices, numbers and how often a term is repeated."""
    size: int
    """The number of symbols that it takes to write, with repeated terms folded."""

    @cached_property
    def places(self) -> list[Place]:
        """Every index within it, in an order that its shape fixes."""
        if isinstance(self.head, Family):
            return [Place(*each, True) for each in zip(self.head.axes, self.key, strict=True)]
        found = []
        for argument in self.arguments:
            for _, atoms in sorted(_by_shape(argument).items()):
                for first, *others in zip(*(atom.places for atom in atoms), strict=True):
                    same = all(first == other for other in others)
                    found.append(first if same else first._replace(steady=False))
        return found


class Reader:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._atoms: dict[Hashable, Atom] = {}
        self._shapes: dict[Hashable, int] = {}
        self._read: dict[int, tuple[Expression, Sum]] = {}

    def __call__(self, item: Expression, depth: int = 0) -> Sum:
        if type(item) in native_numeric_types:
            return (Term(float(item), None),)
        if depth > _DEEPEST:
            return self.operation("…")
        if id(item) not in self._read:
            self._read[id(item)] = item, self._sum(item, depth + 1)
        return self._read[id(item)][1]

    def operation(self, head: Family | str, *arguments: Sum, key: Key = ()) -> Sum:
        if (head, key, arguments) not in self._atoms:
            groups = [_by_shape(argument) for argument in arguments]
            size = 1 + sum(atoms[0].size for group in groups for atoms in group.values())
            if size > _LARGEST:
                return self.operation("…")
            shape = self._shapes.setdefault((head, *map(frozenset, groups)), len(self._shapes))
            self._atoms[head, key, arguments] = Atom(head, key, arguments, shape, size)
        return (Term(1.0, self._atoms[head, key, arguments]),)

    def _sum(self, item: Expression, depth: int) -> Sum:
        if type(item) in native_types:  # an external function's argument
            return self.operation(repr(item))
        if item.is_component_type():
            if item.is_parameter_type() and item.is_constant():
                return self(item())
            family, key = self._catalogue.place(item)
            return self.operation(family, key=key)
        if not item.is_expression_type():
            return self(item())  # a constant or a unit
        if isinstance(item, pyomo.SumExpression):
            return tuple(term for part in _addends(item) for term in self(part, depth))
        return self._node(item, [self(part, depth) for part in item.args])

    def _node(self, item: Expression, parts: list[Sum]) -> Sum:
        if isinstance(item, pyomo.NegationExpression):
            return self._scaled(parts[0], -1.0)
        if isinstance(item, pyomo.ProductExpression):
            return self._product(parts)
        if isinstance(item, pyomo.DivisionExpression):
            return self._quotient(*parts)
        if isinstance(item, pyomo.RelationalExpression):
            return self._relation(item, parts)
        if item.is_named_expression_type():  # one without a name
            return parts[0]
        return self.operation(item.getname(), *parts)

    def _relation(self, item: Expression, sides: list[Sum]) -> Sum:
        if isinstance(item, pyomo.EqualityExpression):
            return self.operation("=", *sides)
        strict = getattr(item, "strict", False) in (True, (True, True))
        if [*map(pyomo.is_potentially_variable, item.args)] == [False, True]:
            return self.operation(">" if strict else "≥", *sides[::-1])
        return self.operation("<" if strict else "≤", *sides)

    def _product(self, parts: list[Sum]) -> Sum:
        number, factors = 1.0, list[Sum]()
        for part in parts:
            factor, rest = _split(part)
            number *= factor
            if len(rest) > 1 or rest[0].atom:
                inner = rest[0].atom if len(rest) == 1 else None
                factors += inner.arguments if inner and inner.head == "mul" else [rest]
        if len(factors) > 1:
            return self._scaled(self.operation("mul", *factors), number)
        return self._scaled(factors[0], number) if factors else self(number)

    def _quotient(self, top: Sum, bottom: Sum) -> Sum:
        if len(bottom) == 1 and bottom[0].atom is None and bottom[0].factor:
            return self._scaled(top, 1 / bottom[0].factor)
        factor, top = _split(top)
        return self._scaled(self.operation("div", top, bottom), factor)

    def _scaled(self, terms: Sum, number: float) -> Sum:
        if number == 0.5 and (kink := self._kink(terms)):
            return kink
        alike = len({(term.factor, term.shape) for term in terms}) == 1
        if not alike and abs(number) != 1:
            terms = self.operation("group", terms)
        return tuple(Term(number * term.factor, term.atom) for term in terms)

    def _kink(self, terms: Sum) -> Sum | None:
        """The max, min or clip that is half of `terms`: max(a, b) = (a + b + |a - b|) / 2."""
        constants = [term for term in terms if term.atom is None]
        *others, last = [term for term in terms if term.atom] or [terms[0]]
        if not (z := _inside_abs(last)):
            return None
        y = (
            _inside_abs(others[-1])
            if others and (others[-1].factor, last.factor) == (1, -1)
            else ()
        )
        if y and others[-1].atom not in _atoms(z):
            rest = (*others[:-1], *constants)
            value = _combined((0.5, y), (0.5, z), (0.5, rest))
            if _atoms(_combined((1, y), (-1, z))) <= _atoms(rest):
                ends = [_combined((1, value), (-1, distance)) for distance in (y, z)]
                return self.operation("clip", value, *ends)
        rest = (*others, *constants)
        if not _atoms(z) <= _atoms(rest):
            return None
        both = [_combined((0.5, rest), (half, z)) for half in (0.5, -0.5)]
        return self.operation("max" if last.factor > 0 else "min", *both)


def _addends(item: Expression) -> Iterable[Expression]:
    """The parts of a sum, however deeply sums are nested in it."""
    stack = [item]
    while stack:
        part = stack.pop()
        if isinstance(part, pyomo.SumExpression):
            stack += reversed(part.args or [0])
        else:
            yield part


def _split(terms: Sum) -> tuple[float, Sum]:
    """A lone term's number, and what is left of it."""
    return (terms[0].factor, (Term(1.0, terms[0].atom),)) if len(terms) == 1 else (1.0, terms)


def _by_shape(terms: Sum) -> dict[int, list[Atom]]:
    groups = defaultdict(list)
    for term in terms:
        if term.atom:
            groups[term.atom.shape].append(term.atom)
    return groups


def _atoms(terms: Sum) -> set[Atom]:
    return {term.atom for term in terms if term.atom}


def _inside_abs(term: Term) -> Sum:
    is_abs = term.atom and term.atom.head == "abs" and abs(term.factor) == 1
    return term.atom.arguments[0] if term.atom and is_abs else ()


def _combined(*weighted: tuple[float, Sum]) -> Sum:
    """A weighted sum of sums, without the terms that cancel."""
    parts = defaultdict[Atom | None, list[float]](list)
    for weight, terms in weighted:
        for factor, atom in terms:
            parts[atom].append(weight * factor)
    left = [Term(sum(p), a) for a, p in parts.items() if abs(sum(p)) > 1e-13 * max(map(abs, p))]
    return tuple(left) or (Term(0.0, None),)
