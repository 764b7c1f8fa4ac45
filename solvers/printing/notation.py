"""Write a formula out, with no more brackets than it needs."""

from collections.abc import Hashable, Sequence
from itertools import chain

from .formula import Formula, unsigned

_RELATIONS = ("=", "≤", "≥", "<", ">", "≠", "∈")
# How tightly each kind holds together. All others cannot be split.
_SUM, _SIGMA, _PRODUCT, _POWER, _WHOLE = range(5)
_BINDING = {
    "add": _SUM,
    "neg": _SUM,
    "sum": _SIGMA,
    "mul": _PRODUCT,
    "div": _PRODUCT,
    "pow": _POWER,
}


class Notation:
    """Plain text. A subclass may change how each piece looks."""

    signs = {"mul": "·", "…": "…", "span": "..", "and": ", "}  # noqa: RUF012
    brackets = {"tuple": "()", "list": "{}", "interval": "[]", "abs": "||"}  # noqa: RUF012

    def __call__(self, formula: Formula) -> str:
        kind, parts = formula.kind, formula.parts
        if writer := getattr(self, f"_{kind}", None):
            return writer(formula)
        if kind in _RELATIONS:
            return f" {self.signs.get(kind, kind)} ".join(map(self, parts))
        if kind in self.brackets:
            return self.enclosed(self.together(parts), self.brackets[kind])
        if not parts:
            return self.signs.get(kind) or self.words(kind)
        return self.name(kind) + self.enclosed(self.arguments(parts), "()")

    def arguments(self, formulas: Sequence[Formula]) -> str:
        return self.together(formulas)

    def together(self, formulas: Sequence[Formula]) -> str:
        return self.signs["and"].join(map(self, formulas))

    def words(self, text: str) -> str:
        return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)

    def name(self, text: str) -> str:
        return self.words(text)

    def enclosed(self, text: str, brackets: str) -> str:
        return brackets[0] + text + brackets[1]

    def indexed(self, name: str, indices: str) -> str:
        return f"{name}[{indices}]"

    def scientific(self, digits: str, exponent: int) -> str:
        return f"{digits}e{exponent}"

    def sigma(self, below: str) -> str:
        below = below.replace(" ∈ ", "∈").replace(" ≠ ", "≠").replace(", ", ",")
        return f"Σ_{below}" if below.isalnum() else f"Σ_{{{below}}}"

    def operand(self, formula: Formula, binding: int) -> str:
        loose = formula.kind in _RELATIONS or self.binding(formula) < binding
        return self.enclosed(self(formula), "()") if loose else self(formula)

    def terms(self, formula: Formula) -> list[str]:
        """Those of a sum, all but the first with a sign in front."""
        first, *others = formula.parts
        return [self(first)] + [
            f"{'+' if sign > 0 else '-'} {self.operand(term, _SIGMA)}"
            for sign, term in map(unsigned, others)
        ]

    def binding(self, formula: Formula) -> int:
        if formula.kind == "mul" and formula.parts[-1].kind == "sum":
            return _SIGMA  # its Σ would take in whatever followed
        return _BINDING.get(formula.kind, _WHOLE)

    def _number(self, formula: Formula) -> str:
        digits, _, exponent = f"{formula.value:.6g}".partition("e")
        if digits == "inf":
            return self.signs.get("∞", "∞")
        return self.scientific(digits, int(exponent)) if exponent else digits

    def _letter(self, formula: Formula) -> str:
        return self.name(str(formula.value))

    def _label(self, formula: Formula) -> str:
        return self.words(_spelled(formula.value))

    def _symbol(self, formula: Formula) -> str:
        name = self.name(str(formula.value))
        return self.indexed(name, ",".join(map(self, formula.parts))) if formula.parts else name

    def _shift(self, formula: Formula) -> str:
        sign, step = unsigned(formula.parts[1])
        return self(formula.parts[0]) + ("+" if sign > 0 else "-") + self(step)

    def _span(self, formula: Formula) -> str:
        return self.signs["span"].join(map(self, formula.parts))

    def _values(self, formula: Formula) -> str:
        return self.together(formula.parts)

    def _binary(self, formula: Formula) -> str:
        return self(formula.parts[0]) + self.words(" binary")

    def _integer(self, formula: Formula) -> str:
        return self.words("integer ") + self(formula.parts[0])

    def _neg(self, formula: Formula) -> str:
        return "-" + self.operand(formula.parts[0], _SIGMA)

    def _add(self, formula: Formula) -> str:
        return " ".join(self.terms(formula))

    def _mul(self, formula: Formula) -> str:
        *first, last = formula.parts
        factors = [self.operand(factor, _POWER) for factor in first]
        return self.signs["mul"].join([*factors, self.operand(last, _SIGMA)])

    def _div(self, formula: Formula) -> str:
        top, bottom = formula.parts
        return f"{self.operand(top, _PRODUCT)}/{self.operand(bottom, _POWER)}"

    def _pow(self, formula: Formula) -> str:
        base, exponent = (self.operand(part, _WHOLE) for part in formula.parts)
        return base + {"2": "²", "3": "³"}.get(exponent, f"^{exponent}")

    def _sum(self, formula: Formula) -> str:
        body, *conditions = formula.parts
        assert isinstance(formula.value, tuple)
        letters = [Formula("letter", value=name) for name in formula.value]
        if all(condition.parts[0] in letters for condition in conditions):
            each = [[c for c in conditions if c.parts[0] == own] or [own] for own in letters]
            below = self.together([part for parts in each for part in parts])
        elif [*chain(*(c.parts[0].parts or c.parts[:1] for c in conditions))] == letters:
            below = self.together(conditions)
        else:
            below = f"{self.together(letters)}: {self.together(conditions)}"
        return f"{self.sigma(below)} {self.operand(body, _SIGMA)}"


def _spelled(value: Hashable) -> str:
    if isinstance(value, tuple):
        return f"({','.join(map(_spelled, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)
