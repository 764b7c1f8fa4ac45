"""Keep what the installed release promises: `python tests/released/record.py CHECKOUT FOLDER`.

FOLDER holds `commands.toml` and `inputs` already. Never record a release a second time: its folder
stands for the programs and results that users have kept.
"""

import inspect
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

interface = SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "support/interface.py"))

# The manual has these words, but not as members of a problem or a strategy.
NAMESAKES = {"check", "clearing", "first_bid", "load", "outcome", "read", "rivals", "rule", "start"}


def record_programs(checkout, folder):
    """Copy the samples and examples. Return the words of code in them and in the manual."""
    unwanted = shutil.ignore_patterns("__pycache__", "make_*.py")
    shutil.copytree(checkout / "examples", folder / "examples", ignore=unwanted, dirs_exist_ok=True)
    (folder / "samples").mkdir(exist_ok=True)
    words = set()
    for page in (checkout / "README.md", *checkout.glob("docs/*.md")):
        text = page.read_text(encoding="utf-8")
        words.update(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
        if samples := re.findall(r"^```python\n(.*?)^```", text, re.M | re.S):
            (folder / "samples" / f"{page.stem}.py").write_text("\n".join(samples), "utf-8")
    for script in folder.rglob("*.py"):
        words.update(re.findall(r"\.(\w+)", script.read_text(encoding="utf-8")))
    return words


def entries(documented):
    for package in interface.PACKAGES:
        for name in import_module(f"gridbid.{package}").__all__:
            full, thing = f"{package}.{name}", interface.find(f"{package}.{name}")
            yield full, interface.parameters(thing)
            if inspect.isclass(thing):
                for member, parameters in members(thing, documented):
                    yield f"{full}:{member}", parameters
    for name, flags in interface.commands().items():
        yield f"gridbid {name}", flags


def members(kind, documented):
    """Its documented methods with their parameters, and its documented properties with None."""
    own = {name for base in kind.__mro__ if "gridbid" in base.__module__ for name in vars(base)}
    if kind.__name__.endswith("Problem") or ".strategies." in kind.__module__:
        own -= NAMESAKES
    for name in sorted(own & documented - set(interface.fields(kind))):
        if not name.startswith("_"):
            member = getattr(kind, name)
            yield name, interface.parameters(member) if callable(member) else None


def record_results(folder):
    program = [sys.executable, "-c", "from gridbid.studies.cli import main; main()"]
    printed = {}
    for name, entry in tomllib.loads((folder / "commands.toml").read_text()).items():
        arguments = [*shlex.split(entry["command"]), "--json", "--out", f"results/{name}"]
        output = subprocess.run(program + arguments, cwd=folder, check=True, stdout=subprocess.PIPE)
        printed[name] = list(json.loads(output.stdout))
        for file in "report.html", ".sweep.lock":  # neither is read back, and a report has 2 MB
            (folder / "results" / name / file).unlink(missing_ok=True)
    return printed


def chart_titles(folder):
    studies = import_module("gridbid.studies")
    for result in sorted(folder.glob("results/*")):
        yield result.name, list(studies.plot(studies.load_results(result)))


def write_lines(path, entries):
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries)
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    checkout, folder = map(Path, sys.argv[1:])
    write_lines(folder / "interface.json", entries(record_programs(checkout, folder)))
    write_lines(folder / "printed_keys.json", record_results(folder).items())
    write_lines(folder / "chart_titles.json", chart_titles(folder))
