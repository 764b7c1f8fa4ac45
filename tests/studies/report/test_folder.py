import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from gridbid.data import InputError
from gridbid.studies import Figure, Study, load_scenario, run
from gridbid.studies.report import folder, load_results, plot, save

STORED = Path(__file__).parents[2] / "released/0.1.0/results/run_by_hand"
EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
SMALL = Study("small", [Figure("1", "price", 2.0, 2.1)])
LARGE = Study("large", [Figure("1", "price", 3.0, 3.1)], tables={"more": pd.DataFrame({"x": [1]})})


def everything_in(path):
    return {str(each): each.is_file() and each.read_bytes() for each in path.rglob("*")}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "stored"))


def change_summary(path, **changes):
    summary = json.loads((path / "summary.json").read_text())
    (path / "summary.json").write_text(json.dumps(summary | changes))


def test_a_stored_folder_of_version_1_loads_plots_and_gets_its_report(tmp_path):
    """Never regenerate this folder: it stands for those that users have kept."""
    loaded = load_results(STORED)
    assert (loaded.kind, loaded.buses) == ("run", None)
    assert list(loaded.table["producer"][:2]) == ["=1+1", "001"]
    assert str(loaded.periods["time"][0]) == "2021-03-28 00:00:00+02:00"
    assert len(loaded.periods) == 23
    # Both repeat their first bids, 30 and 20 MW, and the price is 100 less the load.
    assert set(loaded.table["price"]) == {loaded.summary["mean_price"]} == {50.0}
    assert list(plot(loaded)["Output"].data[1].y) == [20.0] * 23
    save(loaded, tmp_path / "again")
    assert (tmp_path / "again/results.csv").read_text() == (STORED / "results.csv").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "format version 2, but this gridbid reads up to version 1"),
        ({"format_version": "1"}, "not the summary of a saved result"),
        ({"kind": "unheard_of"}, "no result of kind 'unheard_of'"),
        ({"files": {"../other.csv": {}}}, "not the summary of a saved result"),
        ({"files": {"results.csv": {}}}, "results.csv does not match summary.json"),
    ],
)
def test_a_summary_that_cannot_be_used_is_refused(stored, changes, message):
    change_summary(stored, **changes)
    with pytest.raises(InputError, match=message):
        load_results(stored)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "".join(text.splitlines(True)[:5]), "it has 4 rows, but 46 were saved"),
        (lambda text: text.replace("bid,output", "output,bid"), "its columns are not those"),
        (lambda text: text.replace("50.0", "fifty"), "results.csv does not match"),
        (lambda text: "", "results.csv does not match"),
    ],
)
def test_a_damaged_table_is_named(stored, damage, message):
    (stored / "results.csv").write_text(damage((stored / "results.csv").read_text()))
    with pytest.raises(InputError, match=message):
        load_results(stored)


def test_what_is_missing_is_named(stored):
    (stored / "periods.csv").unlink()
    with pytest.raises(InputError, match=r"cannot read .*periods\.csv"):
        load_results(stored)
    with pytest.raises(InputError, match="holds no saved result"):
        load_results(stored.parent)


def test_other_line_ends_and_a_byte_order_mark_change_nothing(stored):
    for path in stored.iterdir():
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    pd.testing.assert_frame_equal(load_results(stored).table, load_results(STORED).table)


def test_overwriting_removes_the_old_result_and_nothing_else(tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    save(LARGE, tmp_path)
    before = everything_in(tmp_path)
    with pytest.raises(InputError, match="already holds a result"):
        save(SMALL, tmp_path)
    assert everything_in(tmp_path) == before
    save(SMALL, tmp_path, overwrite=True)
    left = {"mine.csv", "results.csv", "findings.csv", "summary.json", "report.html"}
    assert {path.name for path in tmp_path.iterdir()} == left
    assert load_results(tmp_path).summary == SMALL.summary


@pytest.mark.parametrize("name", ["results.csv", "table_1.csv", "summary.json", "report.html"])
def test_a_file_of_the_users_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=name):
        save(LARGE, tmp_path, overwrite=True)
    assert everything_in(tmp_path) == {str(tmp_path / name): b"{}"}


def test_a_full_disk_leaves_nothing_behind(tmp_path, monkeypatch):
    def fill(table, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(folder, "write_table", fill)
    with pytest.raises(InputError, match="No space left"):
        save(SMALL, tmp_path / "new" / "result")
    assert not everything_in(tmp_path)


@pytest.mark.parametrize("step", range(9))
def test_an_interrupted_overwrite_leaves_the_old_result(tmp_path, monkeypatch, step):
    save(LARGE, tmp_path)
    before, moves, move = everything_in(tmp_path), iter(range(99)), Path.replace

    def interrupted(source, target):
        move(source, target)
        if next(moves) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(SMALL, tmp_path, overwrite=True)
    assert everything_in(tmp_path) == before


@pytest.mark.parametrize(
    "command", ["run", "study", "clear", "equilibrium", "power", "game", "stability"]
)
def test_a_command_refuses_a_taken_folder_before_it_reads_its_input(gridbid, stored, command):
    finished = gridbid(command, "absent.toml", "--out", stored)
    assert (finished.status, finished.out) == (2, "")
    assert "--overwrite" in finished.err
    assert "is not a folder" in gridbid(command, "absent", "--out", stored / "results.csv/x").err


def test_an_order_book_survives_being_cleared_into_its_own_folder(gridbid, tmp_path):
    book = Path(shutil.copy(EXAMPLES / "clearing/orders.csv", tmp_path))
    for _ in range(2):
        assert gridbid("clear", book, "--out", tmp_path, "--overwrite").status == 0
    assert book.read_bytes() == (EXAMPLES / "clearing/orders.csv").read_bytes()


def test_only_results_are_saved(tmp_path):
    with pytest.raises(TypeError, match="a DataFrame is not a result"):
        save(pd.DataFrame(), tmp_path)
    with pytest.raises(InputError, match="'kind' is the folder's own key"):
        save(SMALL, tmp_path, about={"kind": "mine"})


@pytest.mark.parametrize(
    ("command", "file", "key"),
    [("run", "congested_grid.toml", "network"), ("clear", "clearing/five_bus_day.toml", "case")],
)
def test_the_inputs_include_the_grid_that_a_file_names(gridbid, tmp_path, command, file, key):
    assert gridbid(command, EXAMPLES / file, "--out", tmp_path).status == 0
    digest = hashlib.sha256((EXAMPLES / "clearing/five_bus.m").read_bytes()).hexdigest()
    assert load_results(tmp_path).summary["inputs"][key] == {"file": "five_bus.m", "sha256": digest}


@pytest.mark.parametrize("change", [Path.unlink, lambda file: file.write_text("edited")])
def test_inputs_keep_the_hashes_that_they_had_when_they_were_read(tmp_path, change):
    folder = Path(shutil.copytree(EXAMPLES / "bidding", tmp_path / "inputs"))
    files = [folder / "tomorrow.toml", folder / "synthetic_market.csv"]
    hashes = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    scenario = load_scenario(files[0])
    for file in files:
        change(file)
    inputs = run(scenario).summary["inputs"].values()
    assert {(each["file"], each["sha256"]) for each in inputs} == set(hashes.items())
