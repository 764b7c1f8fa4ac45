"""A formula with symbolic indices, apart from how it is written out."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Formula:
    """A leaf is a "number", an index's "letter" or a set's "label", with that as its `value`.

    A "symbol" has its name as `value` and its indices as `parts`. A "sum" has the letters that it
    binds as `value`, and as `parts` its body and then the conditions on them. Any other `kind`
    is an operator or a function of its `parts`.
    """

    kind: str
    parts: tuple["Formula", ...] = ()
    value: Hashable = None

    @property
    def size(self) -> int:
        return 1 + sum(part.size for part in self.parts)


def apply(kind: str, *parts: Formula) -> Formula:
    return Formula(kind, parts)


def number(value: float) -> Formula:
    return apply("neg", number(-value)) if value < 0 else Formula("number", value=value)


def letter(name: str) -> Formula:
    return Formula("letter", value=name)


def label(value: Hashable) -> Formula:
    return Formula("label", value=value)


def symbol(name: str, indices: Sequence[Formula] = ()) -> Formula:
    return Formula("symbol", tuple(indices), name)


def listed(members: Sequence[Hashable]) -> Formula:
    """A set by its members: a span of integers, or a list that is cut short if it is long."""
    whole = [member for member in members if isinstance(member, int)]
    if len(whole) == len(members) > 2 and max(whole) - min(whole) == len(whole) - 1:
        return apply("span", label(min(whole)), label(max(whole)))
    labels = [label(member) for member in members]
    return apply("list", *(labels if len(labels) < 7 else [*labels[:3], apply("…"), labels[-1]]))


def total(terms: Sequence[Formula]) -> Formula:
    """The sum of `terms`, in which neighbouring Σs over the same range become one."""
    if terms and terms[0].kind == "neg":  # Pyomo does not always keep the order that was written
        terms = sorted(terms, key=lambda term: term.kind == "neg")
    merged: list[Formula] = []
    for term in terms:
        sign, new = unsigned(term)
        last_sign, last = unsigned(merged[-1]) if merged else (1, new)
        same = new.kind == "sum" and (new.value, new.parts[1:]) == (last.value, last.parts[1:])
        if merged and same and last.kind == "sum":
            earlier = last.parts[0].parts if last.parts[0].kind == "add" else last.parts[:1]
            body = apply("add", *earlier, signed(sign * last_sign, new.parts[0]))
            merged[-1] = signed(last_sign, Formula("sum", (body, *new.parts[1:]), new.value))
        else:
            merged.append(term)
    return apply("add", *merged) if len(merged) > 1 else merged[0] if merged else number(0)


def unsigned(formula: Formula) -> tuple[int, Formula]:
    return (-1, formula.parts[0]) if formula.kind == "neg" else (1, formula)


def signed(sign: int, formula: Formula) -> Formula:
    return formula if sign > 0 else apply("neg", formula)


def product(factors: Sequence[Formula]) -> Formula:
    """With any factor 1/x written as a division by x."""
    below = [f.parts[1] for f in factors if f.kind == "div" and f.parts[0] == number(1)]
    above = [f for f in factors if f.kind != "div" or f.parts[0] != number(1)] or [number(1)]
    top, *bottom = (f[0] if len(f) == 1 else apply("mul", *f) for f in (above, below) if f)
    return apply("div", top, *bottom) if bottom else top


def _divisor(factor: Formula) -> int | None:
    """The n of a factor 1/n that is a half, or has no short decimal."""
    if (
        factor.kind != "number"
        or not isinstance(value := factor.value, float)
        or not 1e-3 < value < 1
    ):
        return None
    n = round(1 / value)
    exact = abs(n * value - 1) < 1e-11
    return n if exact and (n == 2 or 10**6 % n) else None


def times(factor: Formula, formula: Formula) -> Formula:
    """The product, written as by hand: -x and not -1·x, x/2 and not 0.5·x, c/x and not c·1/x."""
    sign, factor = unsigned(factor)
    if factor == number(1):
        return signed(sign, formula)
    if (divisor := _divisor(factor)) and formula.kind != "div":
        return signed(sign, apply("div", formula, number(divisor)))
    if formula.kind == "div" and factor.kind != "div":
        top, bottom = formula.parts
        top = factor if top == number(1) else times(factor, top)
        return signed(sign, apply("div", top, bottom))
    return signed(sign, product([factor, *(formula.parts if formula.kind == "mul" else [formula])]))
