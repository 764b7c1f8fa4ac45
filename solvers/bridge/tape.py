"""Record scalar operations, then build them in CasADi a whole layer at a time.

Each call into CasADi costs far more than the operation it builds, so calls are kept few.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca


class Tape:
    """Nodes are numbered from zero. The same operation on the same nodes is recorded once."""

    def __init__(self) -> None:
        self._depths: list[int] = []
        self._symbols: list[int] = []
        self._constants: dict[float, int] = {}
        self._operations: dict[tuple[Callable[..., ca.SX], int, int | None], int] = {}
        self._layers: dict[tuple[int, Callable[..., ca.SX]], list[Any]] = defaultdict(list)

    def symbol(self) -> int:
        self._symbols.append(self._new(depth=0))
        return self._symbols[-1]

    def constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = self._new(depth=0)
        return self._constants[value]

    def apply(self, function: Callable[..., ca.SX], left: int, right: int | None = None) -> int:
        node = self._operations.get((function, left, right))
        if node is None:
            depths = self._depths
            node = self._operations[function, left, right] = len(depths)
            depth = depths[left] if right is None or depths[left] > depths[right] else depths[right]
            depths.append(depth + 1)
            self._layers[depth, function].append((node, left, right))
        return node

    def fold(self, function: Callable[..., ca.SX], nodes: Sequence[int]) -> int:
        """Combine `nodes` in pairs, which keeps a long sum shallow."""
        if len(nodes) <= 2:
            return self.apply(function, *nodes) if len(nodes) == 2 else nodes[0]
        half = len(nodes) // 2
        halves = self.fold(function, nodes[:half]), self.fold(function, nodes[half:])
        return self.apply(function, *halves)

    def build(self) -> Callable[[Sequence[int]], ca.SX]:
        """Return a function from node numbers to the column of their expressions."""
        store = ca.SX.zeros(max(2, len(self._depths)))  # a single entry would index as a row

        def pick(nodes: Sequence[int]) -> ca.SX:
            return store.nz[list(nodes)] if nodes else ca.SX(0, 1)

        if self._symbols:
            store.nz[self._symbols] = ca.SX.sym("v", len(self._symbols))
        store.nz[list(self._constants.values())] = ca.DM(list(self._constants))
        for (_, function), entries in sorted(self._layers.items(), key=lambda layer: layer[0][0]):
            nodes, *operands = zip(*entries, strict=True)
            store.nz[list(nodes)] = function(*(pick(o) for o in operands if o[0] is not None))
        return pick

    def _new(self, depth: int) -> int:
        self._depths.append(depth)
        return len(self._depths) - 1
