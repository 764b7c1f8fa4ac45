"""Names for the numbers, labels and subsets, varying by index, that a rule took from Python."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from .catalogue import Catalogue, Key
from .formula import Formula, apply, number, signed, symbol, times
from .scope import Scope

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
NUMBERS, LABELS, SUBSETS = "c", "f", "S"


@dataclass(frozen=True)
class Table:
    symbol: Formula
    stem: str
    values: dict[Key, Hashable]


class Tables:
    """Uses the model's own parameter where one has the right values, and else makes up a name."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.made_up: list[Table] = []
        # Pyomo puts an immutable parameter's value into an expression, and forgets its name.
        self._constants = [
            (family, {key: _rounded(value) for key, value in family.members.items()})
            for family in catalogue.families
            if family.component.ctype is pyo.Param and family.component.is_indexed()
            if not family.component.mutable
        ]

    def number(self, scope: Scope, column: Sequence[float]) -> Formula:
        values = [float(f"{value:.12g}") for value in column]
        if len(set(values)) == 1:
            return number(values[0])
        for factor in (1, -1, 0.5, -0.5):
            if found := self._parameter(scope, [_rounded(value / factor) for value in column]):
                return times(number(factor), found)
            inverses = [_rounded(factor / value) for value in column if value]
            if len(inverses) == len(column) and (found := self._parameter(scope, inverses)):
                return times(number(factor), apply("div", number(1), found))
        for own, index in zip(scope.letters(), scope.columns, strict=True):
            if (factor_of_index := _ratio(column, index)) is not None:
                return times(number(factor_of_index), own)
        sign = -1 if max(values) <= 0 else 1
        return signed(sign, self.named(scope, [sign * value + 0 for value in values], NUMBERS))

    def label(self, scope: Scope, column: Sequence[Hashable]) -> Formula:
        return self._parameter(scope, column) or self.named(scope, column, LABELS)

    def named(self, scope: Scope, column: Sequence[Hashable], stem: str) -> Formula:
        places, values = scope.table(column)
        kin = [table for table in self.made_up if table.stem == stem]
        for table in kin:
            if values.items() <= table.values.items():
                return symbol(str(table.symbol.value), scope.letters(places))
        name = stem + str(len(kin) + 1).translate(_SUBSCRIPTS)
        self.made_up.append(Table(symbol(name, scope.letters(places)), stem, values))
        return self.made_up[-1].symbol

    def _parameter(self, scope: Scope, column: Sequence[Hashable]) -> Formula | None:
        for family, values in self._constants:
            for places in scope.arrangements(family.axes):
                pairs = zip(scope.keys_at(places), column, strict=True)
                if all(values.get(key) == value for key, value in pairs):
                    return symbol(family.name, scope.letters(places))
        return None


def _ratio(column: Sequence[float], index: Sequence[Hashable]) -> float | None:
    """The k for which `column` is k times a numerical index."""
    pairs = [(v, i) for v, i in zip(column, index, strict=True) if isinstance(i, int | float)]
    ratios = {float(f"{v / i:.12g}") if i else None for v, i in pairs if v or i}
    enough = len(pairs) == len(column) and len(set(index)) > 2
    return ratios.pop() if enough and len(ratios) == 1 else None


def _rounded(value: Hashable) -> Hashable:
    return float(f"{value:.12g}") if isinstance(value, float) else value
