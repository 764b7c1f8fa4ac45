"""Pyomo expressions as nodes of a tape."""

import operator
from collections.abc import Callable, Iterator
from functools import cache

import casadi as ca
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo

from ..pyomo_models.refusals import unsupported
from ..pyomo_types import Expression, Member, Parameter, Variable
from .tape import Tape

_SMOOTH = {"exp", "log", "log10", "sqrt"} | {
    f"{inverse}{name}{hyperbolic}"
    for inverse in ("", "a")
    for name in ("sin", "cos", "tan")
    for hyperbolic in ("", "h")
}
_ARITHMETIC = {
    pyomo.SumExpression: operator.add,
    pyomo.ProductExpression: operator.mul,
    pyomo.DivisionExpression: operator.truediv,
    pyomo.PowExpression: operator.pow,
}
_STEPS = {"floor": ca.floor, "ceil": ca.ceil}
_EXTREMES = {"min": ca.fmin, "max": ca.fmax}


class Translator:
    """Translates expressions, and collects the symbols that they turn out to need.

    Free variables become decision symbols. Mutable parameters and fixed variables become
    parameter symbols. Each `abs` becomes a symbol too, so that the solver may choose its form.
    """

    def __init__(self) -> None:
        self.tape = Tape()
        self.variables: list[Variable] = []
        self.parameters: list[Parameter | Variable] = []
        self.kinks: dict[int, int] = {}  # from the argument of an abs to its symbol
        self.named: list[Member] = []
        self._owner: Member = None
        self._nodes: dict[int, int] = {}
        self._roots: list[Expression] = []  # held, so that no id is used twice

    def __call__(self, root: Expression, owner: Member = None) -> int:
        """Translate `root`. `owner` is the component to name if that cannot be done."""
        self._roots.append(root)
        self._owner = owner
        try:
            return self._node(root)
        except RecursionError:
            return [self._node(item) for item in _inside_out(root)][-1]

    def _node(self, item: Expression) -> int:
        node = self._nodes.get(id(item))
        if node is not None:
            return node
        if function := _arithmetic(item.__class__):
            parts = item.args
            if len(parts) == 2:  # by far the commonest case
                node = self.tape.apply(function, self._node(parts[0]), self._node(parts[1]))
            else:
                node = self.tape.fold(function, [self._node(part) for part in parts or (0.0,)])
        elif _is_leaf(item):
            node = self._leaf(item, self._owner)
        else:
            node = self._operation(item, [self._node(part) for part in item.args], self._owner)
        self._nodes[id(item)] = node
        return node

    def _leaf(self, item: Expression, owner: Member) -> int:
        if item is None or isinstance(item, str):
            raise unsupported(owner, f"it holds {item!r} where a number belongs")
        if type(item) in native_types:
            return self.tape.constant(float(item))
        if item.is_variable_type() and not item.fixed:
            if not item.is_continuous():
                raise unsupported(item, "it is an integer variable")
            self.variables.append(item)
        elif item.is_variable_type() or item.is_parameter_type():
            self.parameters.append(item)
        else:
            return self.tape.constant(float(item()))  # a constant or a unit
        return self.tape.symbol()

    def _operation(self, item: Expression, parts: list[int], owner: Member) -> int:
        tape = self.tape
        if isinstance(item, pyomo.NegationExpression):
            return tape.apply(operator.neg, *parts)
        if item.is_named_expression_type():
            self.named.append(item)
            return parts[0]
        if isinstance(item, pyomo.AbsExpression):
            if parts[0] not in self.kinks:
                self.kinks[parts[0]] = tape.symbol()
            return self.kinks[parts[0]]
        if isinstance(item, pyomo.UnaryFunctionExpression) and item.getname() in _SMOOTH:
            return tape.apply(getattr(ca, item.getname()), *parts)
        return self._switch(item, parts, owner)

    def _switch(self, item: Expression, parts: list[int], owner: Member) -> int:
        """Steps and conditions, which are smooth only while no variable is among them."""
        tape = self.tape
        if isinstance(item, pyomo.Expr_ifExpression):
            test, then, otherwise = parts  # the test was checked when it was translated
            branches = (test, then), (tape.apply(ca.logic_not, test), otherwise)
            return tape.fold(operator.add, [tape.apply(_only_if, *b) for b in branches])
        if isinstance(item, pyomo.RelationalExpression):
            if not item.is_fixed():
                raise unsupported(owner, f"the condition {item} depends on a variable")
            if isinstance(item, pyomo.EqualityExpression):
                return tape.apply(operator.eq, *parts)
            strict = item.strict if isinstance(item.strict, tuple) else (item.strict,)
            tests = [operator.lt if sharp else operator.le for sharp in strict]
            return tape.fold(operator.mul, list(map(tape.apply, tests, parts, parts[1:])))
        name = item.getname()
        if name in _STEPS and item.is_fixed():
            return tape.apply(_STEPS[name], *parts)
        if name in _EXTREMES and item.is_fixed():
            return tape.fold(_EXTREMES[name], parts)
        raise unsupported(owner, f"it uses {name}(), which has no derivative to give IPOPT")


def _only_if(test: ca.SX, value: ca.SX) -> ca.SX:
    return ca.if_else(test, value, 0)


def _is_leaf(item: Expression) -> bool:
    return type(item) in native_types or not item.is_expression_type()


def _inside_out(root: Expression) -> Iterator[Expression]:
    """Every part of an expression, after its own parts, without recursion."""
    stack, seen = [(root, False)], set()
    while stack:
        item, opened = stack.pop()
        if opened or _is_leaf(item):
            yield item
        elif id(item) not in seen:
            seen.add(id(item))
            stack += [(item, True), *((part, False) for part in item.args)]


@cache
def _arithmetic(kind: type) -> Callable[..., ca.SX] | None:
    return next(
        (function for base, function in _ARITHMETIC.items() if issubclass(kind, base)), None
    )
