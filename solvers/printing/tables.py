"""Names for the numbers, labels and subsets that a rule took from Python, and that vary by index."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from .catalogue import Catalogue, Key
from .formula import Formula, number, signed, symbol, times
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
            scaled = [_rounded(value / factor) for value in column]
            if abs(factor) == 1 and scaled in scope.columns:
                return signed(int(factor), scope.letters()[scope.columns.index(scaled)])
            if found := self._parameter(scope, scaled):
                return times(number(factor), found)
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


def _rounded(value: Hashable) -> Hashable:
    return float(f"{value:.12g}") if isinstance(value, float) else value
