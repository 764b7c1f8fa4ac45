"""A page for each package, from the docstrings of its public names, which are Markdown."""

import ast
import dataclasses
import inspect
import json
import re
import textwrap
import typing
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

from sphinx.pycode import ModuleAnalyzer
from sphinx.util.typing import stringify_annotation

LAYERS = ["data", "solvers", "clearing", "formulations", "formulations.forwards"]
PACKAGES = [f"gridbid.{layer}" for layer in (*LAYERS, "strategies", "studies")]

# A method or property is public if a release has promised it, or if it is named here.
RELEASED = {
    entry.rpartition(".")[2]
    for record in Path(__file__).parents[2].glob("tests/released/*/interface.json")
    for entry in json.loads(record.read_text(encoding="utf-8"))
}
UNRELEASED = {
    "Exchange:replace",
    "Fit:read",
    "Fit:replace",
    "FitResult:errors",
    "FitResult:save",
    "FitResult:summary",
    "ForwardMarket:model",
    "Fuel:replace",
    "Ipopt:compilations",
    "NetworkResult:make_whole",
    "OrderBook:orders_of",
    "OrderBook:with_orders",
    "OrderBook:without",
    "Producer:marginal_cost",
    "Producer:variable_cost",
    "Rule:next_output",
    "Rule:next_slope",
    "SupplyCurveProblem:model",
}


def directive(kind: str, heading: str, *body: str) -> str:
    text = "\n\n".join(body)
    if kind in ("attribute", "method", "property"):
        text = f":no-contents-entry:\n{text}"  # they would swamp the page's table of contents
    fence = "`" * (1 + max(map(len, re.findall("`+", text + " ``"))))  # longer than any inside
    return f"{fence}{{py:{kind}}} {heading}\n{text}\n{fence}"


def prose(docstring: str | None) -> str:
    """The docstring, with its examples set as code."""
    text = inspect.cleandoc(docstring or "")
    return "\n" + re.sub(r"^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", text, flags=re.M)


class WithoutValidators(ast.NodeTransformer):
    """Shortens `Annotated[T, ...]` to `T`."""

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        if ast.unparse(node.value) == "Annotated":
            return self.visit(node.slice.elts[0])
        return self.generic_visit(node)


def signature(function: Callable[..., object], *, returns: bool = True) -> str:
    """As it stands in the source, where types still have their short names."""
    source = ast.parse(textwrap.dedent(inspect.getsource(function)))
    definition = WithoutValidators().visit(source).body[0]
    arguments = re.sub(r"^(self|cls)\b(, /)?(, )?", "", ast.unparse(definition.args))
    result = f" -> {ast.unparse(definition.returns)}" if returns and definition.returns else ""
    return f"({arguments}){result}"


def defaults(kind: type) -> dict[str, str | None]:
    """Each field, with its default as text. That is empty if computed, and None if required."""
    if hasattr(kind, "model_fields"):
        return {
            name: None if each.is_required() else "" if each.default_factory else repr(each.default)
            for name, each in kind.model_fields.items()
        }
    if dataclasses.is_dataclass(kind) or issubclass(kind, tuple):
        return {
            name: None if each.default is each.empty else repr(each.default)
            for name, each in inspect.signature(kind).parameters.items()
            if not name.startswith("_")
        }
    return {}


def spelt_out(annotation: object) -> str:
    """The type of an input, without the aliases and validators that only the source knows."""
    holder = SimpleNamespace(__annotations__={"field": annotation})
    text = stringify_annotation(typing.get_type_hints(holder)["field"])
    text = re.sub(r"\bpandas\.(\w+\.)*", "pd.", text)
    return re.sub(r"\b(gridbid|pyomo|numpy|collections|typing|pathlib)\.(\w+\.)*", "", text)


def declared(kind: type, name: str) -> tuple[str, str]:
    """A field's type and docstring, each from the nearest class that gives it."""
    annotation = docstring = ""
    for base in kind.__mro__:
        if base.__module__.startswith("gridbid"):
            source, key = ModuleAnalyzer.for_module(base.__module__), (base.__qualname__, name)
            source.analyze()
            annotation = annotation or source.annotations.get(key, "")
            docstring = docstring or "\n".join(source.attr_docs.get(key, []))
    if name in getattr(kind, "model_fields", ()):
        annotation = spelt_out(kind.model_fields[name].annotation)
    return annotation, docstring


def attribute(kind: type, name: str, default: str | None = None) -> str:
    annotation, docstring = declared(kind, name)
    options = {"type": annotation, "value": "" if default == "<factory>" else default}
    lines = "".join(f":{key}: {json.dumps(text)}\n" for key, text in options.items() if text)
    return directive("attribute", name, lines + prose(docstring))


def members(kind: type) -> Iterator[str]:
    fields = defaults(kind)
    yield from (attribute(kind, name, default) for name, default in fields.items())
    for entry in sorted(RELEASED | UNRELEASED):
        owner, _, name = entry.partition(":")
        if owner != kind.__name__ or not name or name in fields:
            continue
        member = getattr(kind, name)
        if callable(member):
            yield directive("method", name + signature(member), prose(inspect.getdoc(member)))
        elif hasattr(member, "__get__"):
            yield directive("property", name, prose(inspect.getdoc(member)))
        else:
            yield attribute(kind, name)


def entry(name: str, thing: Callable[..., object]) -> str:
    if not inspect.isclass(thing):
        return directive("function", name + signature(thing), prose(thing.__doc__))
    if not defaults(thing) and inspect.isfunction(thing.__init__):
        name += signature(thing.__init__, returns=False)
    return directive("class", name, prose(thing.__doc__), *members(thing))


def package_page(name: str) -> str:
    package = import_module(name)
    entries = (entry(each, getattr(package, each)) for each in sorted(package.__all__))
    return "\n\n".join([f"# {name}", directive("module", name), prose(package.__doc__), *entries])


def with_links(public_names: str) -> str:
    """The page of public names, with each name linked to its entry."""
    lines, package = [], ""
    for line in public_names.splitlines():
        if line.startswith("## "):
            package = line.removeprefix("## ")
        names, bar, rest = line.partition(" | ")
        if bar:
            names = re.sub(r"`(\w+)`", rf"[`\1`](#{package}.\1)", names)
        lines.append(names + bar + rest)
    return "\n".join(lines)
