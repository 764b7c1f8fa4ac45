"""The README, the docs and the examples run as they stand, and say what the package has."""

import ast
import doctest
import filecmp
import re
import runpy
import shutil
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from gridbid.data import Demand, Market, Producer
from gridbid.strategies.names import STRATEGIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
LAYERS = ["data", "solvers", "clearing", "formulations", "strategies", "studies"]
PUBLIC = [*LAYERS, "formulations.forwards"]


def text_of(*pages):
    return "\n".join(page.read_text(encoding="utf-8") for page in pages)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.M | re.S)


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


RELEASED = ROOT / "tests/released/0.1.0"
RELEASED_PROGRAMS = {ast.dump(ast.parse(text_of(script))) for script in RELEASED.rglob("*.py")}


def program_of(page):
    return "\n".join(blocks(page, "python"))


def is_released(program):
    """Whether `tests/released` runs this very program already, on the same inputs."""
    named = re.findall(r"[\w-]+\.(?:toml|csv|m)\b", program)
    inputs = [file for name in named for file in RELEASED.glob(f"examples/**/{name}")]
    return ast.dump(ast.parse(program)) in RELEASED_PROGRAMS and all(
        filecmp.cmp(file, ROOT / file.relative_to(RELEASED), shallow=False) for file in inputs
    )


NEW_SAMPLES = [
    page
    for page in PAGES
    if page not in TUTORIALS and program_of(page) and not is_released(program_of(page))
]
NEW_SCRIPTS = [
    file for file in sorted(ROOT.glob("examples/*.py")) if not is_released(text_of(file))
]


@pytest.mark.parametrize("page", NEW_SAMPLES, ids=lambda page: page.name)
def test_code_samples_run(page, beside_the_examples):
    script = Path("sample.py")
    script.write_text(program_of(page), encoding="utf-8")
    names = runpy.run_path(str(script), run_name="__main__")
    assert any(
        str(getattr(value, "__module__", "")).startswith("gridbid") for value in names.values()
    )


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_runs_and_quotes_its_real_files_and_output(page, beside_the_examples, capsys):
    pictures = runpy.run_path(str(ROOT / "docs/make_pictures.py"))["follow"](page)
    assert pictures
    assert [name for name in pictures if not Path(name, "report.html").exists()] == []

    printed = " ".join(capsys.readouterr().out.split())
    quoted = [line for sample in blocks(page, "text") for line in sample.splitlines()]
    assert [line for line in quoted if " ".join(line.split()) not in printed] == []
    results = printed + text_of(*Path().glob("*/summary.json"))
    numbers = {f"{float(number):.2f}" for number in re.findall(r"\d+\.\d+", results)}
    prose = re.sub(r"^```.*?^```", "", text_of(page), flags=re.M | re.S)
    assert set(re.findall(r"\b\d+\.\d\d\b", prose)) - numbers == set()

    for session in blocks(page, "console"):
        command, *shown = session.splitlines()
        assert text_of(Path(command.split()[-1])).splitlines()[: len(shown)] == shown
    scenario = text_of(Path(re.search(r"examples/\S+\.toml", prose)[0]))
    assert set("".join(blocks(page, "toml")).splitlines()) <= set(scenario.splitlines())


@pytest.mark.parametrize("script", NEW_SCRIPTS, ids=lambda path: path.name)
def test_example_scripts_run(script, beside_the_examples, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(f"examples/{script.name}", run_name="__main__")
    assert capsys.readouterr().out


def modules_with_examples():
    files = (file for layer in LAYERS for file in ROOT.glob(f"{layer}/**/*.py"))
    return sorted(
        ".".join(file.relative_to(ROOT).with_suffix("").parts)
        for file in files
        if ">>> " in text_of(file)
    )


@pytest.mark.parametrize("module", modules_with_examples())
def test_docstring_examples_run(module):
    outcome = doctest.testmod(import_module(f"gridbid.{module}"))
    assert outcome.attempted > outcome.failed == 0


def test_the_manual_and_the_examples_import_public_names_only():
    scripts = [text_of(script) for script in ROOT.glob("examples/**/*.py")]
    samples = [sample for page in PAGES for sample in blocks(page, "python")]
    imported = {
        f"{node.module}.{alias.name}"
        for source in scripts + samples
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gridbid")
        for alias in node.names
    }
    packages = [import_module(f"gridbid.{name}") for name in PUBLIC]
    public = {f"{package.__name__}.{name}" for package in packages for name in package.__all__}
    assert len(imported) > 20
    assert imported - public == set()


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_samples_parse(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    assert all(tomllib.loads(sample) for sample in blocks(page, "toml"))


@pytest.mark.parametrize("layer", PUBLIC)
def test_the_public_names_are_those_in_the_docs(layer):
    package = import_module(f"gridbid.{layer}")
    section = text_of(ROOT / "docs" / "api.md").split(f"## gridbid.{layer}\n")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", section, re.M))
    assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(package.__all__)
    docstrings = {name: getattr(package, name).__doc__ or "" for name in package.__all__}
    # A dataclass without one gets its signature instead.
    assert [
        name for name, text in docstrings.items() if not text or text.startswith(f"{name}(")
    ] == []


def test_every_scenario_key_is_documented():
    keys = {
        key
        for kind in (Market, Demand, Producer, *STRATEGIES.values())
        for key in kind.model_fields
    }
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text_of(*PAGES)))))
    assert keys - documented == set()


def test_the_files_that_the_docs_name_exist():
    folders = "|".join([*LAYERS, "tests", "benchmarks", "examples"])
    named = set(re.findall(rf"\b(?:{folders})/[\w/.-]+\.(?:py|toml|csv|m)\b", text_of(*PAGES)))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
