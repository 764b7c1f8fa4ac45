"""Stored results open whole, and the commands that wrote them still write all that they did."""

import json
import shlex
import tomllib
from pathlib import Path

import pytest
from pytest import approx

from gridbid.studies import load_results, plot, save

HERE = Path(__file__).parent
FOLDERS = sorted(HERE.glob("*/results/*"))
WRITTEN = [folder for folder in FOLDERS if not folder.name.endswith("_by_hand")]


def label(folder):
    return f"{folder.parents[1].name}/{folder.name}"


@pytest.mark.parametrize("folder", FOLDERS, ids=label)
def test_a_stored_folder_loads_plots_and_is_saved_again_unchanged(folder, tmp_path):
    stored = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    loaded = load_results(folder)
    assert loaded.kind == stored.pop("kind")
    for layout in stored.pop("files").values():
        assert len(getattr(loaded, layout["table"])) == layout["rows"]
    del stored["format_version"]
    assert stored.items() <= loaded.summary.items()
    titles = json.loads((folder.parents[1] / "chart_titles.json").read_text())[folder.name]
    assert set(titles) - set(plot(loaded)) == set()

    save(loaded, tmp_path)
    for file in folder.glob("*.csv"):
        assert (tmp_path / file.name).read_text("utf-8") == file.read_text("utf-8"), file.name


def keys(value, path=""):
    """The paths to all that a JSON value holds."""
    if isinstance(value, list):
        return {key for each in value for key in keys(each, f"{path}[]")}
    if isinstance(value, dict):
        return {path}.union(*(keys(each, f"{path}.{key}") for key, each in value.items()))
    return {path}


@pytest.mark.parametrize("folder", WRITTEN, ids=label)
def test_a_command_keeps_its_keys_files_columns_and_figures(folder, beside_the_inputs, gridbid):
    release = folder.parents[1]
    entry = tomllib.loads((release / "commands.toml").read_text())[folder.name]
    beside_the_inputs(release)
    printed = gridbid(*shlex.split(entry["command"]), "--json", "--out", "out").json
    promised = json.loads((release / "printed_keys.json").read_text())[folder.name]
    assert set(promised) - set(printed) == set()

    old, new = load_results(folder), load_results("out")
    assert new.kind == old.kind
    assert keys(old.summary) - keys(new.summary) == set()
    assert [file.name for file in folder.iterdir() if not Path("out", file.name).exists()] == []
    for name, table in old.tables.items():
        assert list(table.columns.difference(new.tables[name].columns)) == [], name
    for figure in entry["figures"]:
        was = old.summary[figure]
        assert new.summary[figure] == (approx(was, rel=1e-4) if isinstance(was, float) else was)
