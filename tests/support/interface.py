"""The public names and the commands, written down so that two releases can be compared."""

import inspect
from importlib import import_module

import typer

from gridbid.studies.cli import app

PACKAGES = ["data", "solvers", "clearing", "formulations", "formulations.forwards"]
PACKAGES += ["strategies", "studies"]
REQUIRED, COMPUTED = "required", "computed"
LEFT_OPEN = ("None", "'auto'")  # defaults that leave the choice to gridbid, which may choose better


def find(name):
    """What a name such as `data.Case` stands for."""
    package, _, attribute = name.rpartition(".")
    return getattr(import_module(f"gridbid.{package}"), attribute)


def shown(default):
    return repr(default) if isinstance(default, str | int | float | None) else COMPUTED


def parameters(function):
    """Names with their defaults, in order. Those after `*` cannot be given by position."""
    if fields := getattr(function, "model_fields", None):
        return {"*": ""} | {
            name: REQUIRED if field.is_required() else shown(field.default)
            for name, field in fields.items()
        }
    found = {}
    for name, each in inspect.signature(function).parameters.items():
        if each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL):
            found["*"] = ""
        if each.kind is each.VAR_KEYWORD:
            found["**"] = ""
        elif each.kind is not each.VAR_POSITIONAL and name != "self" and name[0] != "_":
            found[name] = REQUIRED if each.default is each.empty else shown(each.default)
    return found


def fields(kind):
    names = getattr(kind, "model_fields", None) or getattr(kind, "__dataclass_fields__", ())
    return [name for name in names if name[0] != "_"]


def commands():
    """Each command's arguments and flags, in the form of `parameters`."""
    return {name: _flags(command) for name, command in typer.main.get_command(app).commands.items()}


def _flags(command):
    arguments, flags = {}, {}
    for each in command.params:
        default = REQUIRED if each.required else shown(each.default)
        if each.param_type_name == "argument":
            arguments[f"argument {len(arguments) + 1}"] = default
        else:
            flags |= dict.fromkeys([*each.opts, *each.secondary_opts], default)
    return arguments | {"*": ""} | flags


def breaks(old, new):
    """How a call that fitted the `old` parameters could fail with the `new`."""
    for name, default in old.items():
        if name not in new and name != "*":
            yield f"{name} is gone"
        elif default not in (REQUIRED, COMPUTED, "") and new[name] not in (default, *LEFT_OPEN):
            yield f"the default of {name} was {default}, and is {new[name]}"
    for name, default in new.items():
        if default == REQUIRED and old.get(name) != REQUIRED:
            yield f"{name} is now required"
    was, now = _positional(old), _positional(new)
    if now[: len(was)] != was:
        yield f"the order was {was}, and is {now}"


def _positional(parameters):
    names = [name for name in parameters if name != "**"]
    return names[: names.index("*")] if "*" in names else names
