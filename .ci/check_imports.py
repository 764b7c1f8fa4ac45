"""Fail on an import that runs against the layout, or closes a circle.

The arguments are the top folders, in their order. Every import counts, wherever it stands: inside
a function, or under `if TYPE_CHECKING`.
"""

import ast
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise
from pathlib import Path

Imports = dict[Path, dict[Path, int]]  # for each file, those that it imports and on which line

STUDIES = ["loop", "scenarios", "analyses", "bidding", "published", "report", "sweeps", "commands"]

# Besides the order of the top folders: what a folder knows nothing of.
FORBIDDEN = [
    ("solvers", "data"),
    ("formulations/models", "solvers"),
    ("formulations/models", "formulations/planning"),
    ("formulations/models", "formulations/problems"),
    ("formulations/planning", "formulations/problems"),
    *combinations([f"studies/{folder}" for folder in STUDIES], 2),
]
FOR_MODELS = Path("solvers/pyomo_types.py")  # an exception: it only names Pyomo's types


def imported_names(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each import's line and its absolute name, split at the dots."""
    package = ["gridbid", *path.parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ((node.lineno, [*base, *module, alias.name]) for alias in node.names)


def read_imports(folders: list[str]) -> Imports:
    files = sorted(path for folder in folders for path in Path(folder).rglob("*.py"))
    modules = {
        ("gridbid", *(path.parent if path.stem == "__init__" else path.with_suffix("")).parts): path
        for path in files
    }
    imports: Imports = {path: {} for path in files}
    for path in files:
        for line, name in imported_names(path):
            # The last part is a module, or a name inside one.
            if target := modules.get(tuple(name)) or modules.get(tuple(name[:-1])):
                imports[path].setdefault(target, line)
    return imports


def against_the_layout(imports: Imports, folders: list[str]) -> Iterator[str]:
    for importer, imported in [*combinations(folders, 2), *FORBIDDEN]:
        for path, targets in imports.items():
            for target, line in targets.items():
                forbidden = path.is_relative_to(importer) and target.is_relative_to(imported)
                if forbidden and (target != FOR_MODELS or importer in folders):
                    yield f"{path}:{line}: {importer} must not import {imported}"


def circles(imports: Imports) -> Iterator[str]:
    """Each circle that is found loses an import, until none is left."""
    left = {path: dict(targets) for path, targets in imports.items()}
    while True:
        try:
            return TopologicalSorter(left).prepare()
        except CycleError as error:
            steps = list(pairwise(reversed(error.args[1])))
        yield "a circle: " + " -> ".join(f"{path}:{left[path][target]}" for path, target in steps)
        path, target = steps[-1]
        del left[path][target]


if __name__ == "__main__":
    folders = sys.argv[1:]
    imports = read_imports(folders)
    sys.exit("\n".join([*against_the_layout(imports, folders), *circles(imports)]) or 0)
