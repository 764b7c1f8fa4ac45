"""The kinds of result. Each is a module here, is found by itself, and holds three things:

    RESULT = "Stability"                # the name of the result's class, which is not imported
    FILES = {"chains": "chains.csv"}    # each table's attribute, and its file

    def report(saved: SavedResults) -> Report:
        radii = saved.chains.pivot(index="time", columns="day_type", values="spectral_radius")
        return Report(
            "Stability",
            [Section("Chains", [Table("Radii", radii), "A paragraph."])],
            answer="The loop is stable: a disturbance halves in 3 rounds.",
            lead=[lines("Spectral radius", radii, "per round")],
            headline={"spectral radius": saved.summary["spectral_radius"]},
            printed=[Table("Radii", radii)],
        )

What is saved is the result's `summary`, a dict of plain values without the keys `format_version`,
`kind` and `files`, and those of its tables that are not None. A result of another shape adds
`def contents(result) -> tuple[summary, tables by name]`. The module's name is stored as the
folder's kind, and so never changes.

`report` sees only what is saved, so a loaded result plots like a fresh one. It builds on
`parts.py` (`Report`, `Section`, `Table`) and `charts.py` (`over_time`, `lines`, `bars`, `stacked`,
`heatmap`), which escape names, bound the page's size, and leave out what is empty. A summary's
`synthetic_wind`, `inputs`, `seed` and `versions` are shown without being asked for. A chart's title
is its key in `plot`, so a released one stays, if need be in `only_plotted`.

A command takes `out: Out = None, overwrite: Overwrite = False` from `_options.py`, and then:

    require_free(out, "stability", overwrite=overwrite)    # before the work
    ...
    finish(result, out, overwrite=overwrite, as_json=as_json)    # from _terminal.py
"""

import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from types import ModuleType

from ....data.errors import InputError
from ..folder import SavedResults


def named(name: str) -> ModuleType:
    if name not in _names():
        raise InputError(f"this gridbid knows no result of kind {name!r}, and needs an upgrade")
    return import_module(f"{__name__}.{name}")


def as_saved(result: object, about: Mapping[str, object] | None = None) -> SavedResults:
    """`about` adds to the summary, and replaces nothing in it."""
    saved = _contents(result)
    added = {key: value for key, value in (about or {}).items() if key not in saved.summary}
    return replace(saved, summary=saved.summary | added)


def _contents(result: object) -> SavedResults:
    if isinstance(result, SavedResults):
        return result
    classes = [each.__name__ for each in type(result).__mro__]
    for name in _names():
        if (kind := named(name)).RESULT in classes:
            if hasattr(kind, "contents"):
                summary, tables = kind.contents(result)
            else:
                tables = {key: getattr(result, key) for key in ("summary", *kind.FILES)}
                summary = tables.pop("summary")
            present = {key: table for key, table in tables.items() if table is not None}
            return SavedResults(name, summary, present)
    raise TypeError(f"a {classes[0]} is not a result that can be saved or plotted")


def _names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
