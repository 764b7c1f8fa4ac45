"""Fail if a folder imports from one below it. The arguments are the folders, top first."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

# Solvers know nothing of markets, although `data` stands above them.
ALSO_FORBIDDEN = {("solvers", "data")}


def imported_modules(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each import's line and its absolute name, split at the dots."""
    package = ["gridbid", *path.parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ((node.lineno, [*base, *module, alias.name]) for alias in node.names)


def violations(layers: list[str]) -> Iterator[str]:
    for rank, layer in enumerate(layers):
        for path in sorted(Path(layer).rglob("*.py")):
            for line, name in imported_modules(path):
                target = name[1] if name[0] == "gridbid" and len(name) > 1 else None
                if target in layers[rank + 1 :] or (layer, target) in ALSO_FORBIDDEN:
                    yield f"{path}:{line}: {layer} must not import {target}"


if __name__ == "__main__":
    sys.exit("\n".join(violations(sys.argv[1:])) or 0)
