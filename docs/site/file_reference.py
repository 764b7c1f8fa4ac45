"""The page that lists the tables in each kind of result folder."""

import pkgutil

from gridbid.studies.report import kinds

INTRODUCTION = """# Result files

A [result folder](results.md) holds those of its kind's tables that apply. In Python, each table is
an attribute with the name of its file, or with the name in brackets. A study may have further
tables, `table_1.csv` and so on, in the order of `tables` in its summary.

| `kind` in `summary.json` | tables |
| --- | --- |
"""


def row(kind: str) -> str:
    tables = [
        f"`{file}`" if file == f"{attribute}.csv" else f"`{file}` (`{attribute}`)"
        for attribute, file in kinds.named(kind).FILES.items()
    ]
    return f"| `{kind}` | {', '.join(tables)} |\n"


def file_page() -> str:
    names = [module.name for module in pkgutil.iter_modules(kinds.__path__)]
    return INTRODUCTION + "".join(row(name) for name in names if not name.startswith("_"))
