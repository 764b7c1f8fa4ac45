import json
import re
import shutil
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest

from gridbid.data import InputError
from gridbid.strategies import Strategy
from gridbid.studies import load_scenario, stability
from gridbid.studies.report import save
from gridbid.studies.sweeps import sweep

VARY = {"demand.responsiveness": [80, 100, 120]}
# A class and a closure in `__main__`, with no guard. Run 4 waits for as long as `gate` exists.
SCRIPT = """
import os, sys, time
from pathlib import Path
import pyomo.environ as pyo
from gridbid.strategies import MultiStep, Strategy
from gridbid.studies import load_scenario
from gridbid.studies.sweeps import sweep

class Steady(Strategy):
    level: int = 0

    def bid(self, view):
        if not view.memory:
            view.memory["started"] = True
            with open("started", "a") as log:
                print(self.level, os.getpid(), file=log)
            print("noise on standard output")
        while self.level == 4 and Path("gate").exists():
            Path("beat").write_text(str(time.time()))
            time.sleep(0.01)
        return 100.0 * self.level

def budget(most):
    def block(model, outlook):
        rule = lambda m, s: sum(m.output[s, :]) <= most
        model.budget = pyo.Constraint(model.steps, rule=rule)
    return block

strategies = {"A": MultiStep(horizon=2, constraints=[budget(24_000)]), "B. Co": Steady()}
scenario = load_scenario(sys.argv[1]).replace(strategies=strategies)
sweep(scenario, {"producers.B. Co.level": range(6)}, workers=int(sys.argv[2]), out="out")
"""


def recorded(folder):
    journal = folder / "runs.jsonl"
    lines = journal.read_bytes().split(b"\n")[1:-1] if journal.exists() else []
    return [json.loads(line) for line in lines if line.endswith(b"}")]


def test_a_killed_sweep_resumes(file, tmp_path):
    out, beat = tmp_path / "out", tmp_path / "beat"
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "gate").touch()
    command = [sys.executable, "script.py", file]
    with subprocess.Popen([*command, "2"], cwd=tmp_path) as process:
        try:
            deadline = time.monotonic() + 100
            while len(recorded(out)) < 5 or not beat.exists():
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.05)
            with pytest.raises(InputError, match="another sweep is writing"):
                sweep(file, VARY, out=out, overwrite=True)
        finally:
            process.kill()
    for _ in range(20):  # the worker that was in the middle of a run stops too
        last = beat.stat().st_mtime_ns
        time.sleep(0.3)
        if beat.stat().st_mtime_ns == last:
            break
    else:
        pytest.fail("a worker outlived the sweep")
    (tmp_path / "gate").unlink()
    before = recorded(out)
    with (out / "runs.jsonl").open("ab") as journal:
        journal.write(b'{"run": 4, "status": "do')

    subprocess.run([*command, "1"], cwd=tmp_path, check=True, timeout=100)
    started = [int(line.split()[0]) for line in (tmp_path / "started").read_text().splitlines()]
    assert sorted(started) == [0, 1, 2, 3, 4, 4, 5]
    assert recorded(out)[:5] == before
    by_run = {record["run"]: record["figures"] for record in recorded(out)}
    wind = 0.5 * pd.read_csv(file.with_name("data.csv"))["wind"][24:].mean()
    for level in range(6):
        assert by_run[level]["producers.B. Co.mean_output"] == pytest.approx(100 * level)
        assert by_run[level]["producers.A.mean_output"] == pytest.approx(1000 + wind, rel=1e-4)
    assert len((out / "sweep.csv").read_text().splitlines()) == 7


def counted(file, out, vary=VARY, **options):
    """The number of runs that this call did."""
    calls = []
    sweep(file, vary, workers=1, out=out, progress=lambda *done: calls.append(done), **options)
    return len(calls) - 1


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        (b".+", b"\0\xff"),
        (b'"done"', b'"Done"'),
        (b'"run": 1', b'"run": 7'),
        (b"mean_price", b"mean price"),
        (rb"\d+\.\d+", b"NaN"),
        (rb"\d+\.\d+", b'"n/a"'),
        (rb'\{"mean_price.*?\}', b"null"),
    ],
)
def test_only_a_damaged_record_is_done_again(file, tmp_path, pattern, damage):
    out = tmp_path / "out"
    assert counted(file, out) == 3
    table, lines = (out / "sweep.csv").read_bytes(), (out / "runs.jsonl").read_bytes().split(b"\n")
    lines[2] = re.sub(pattern, damage, lines[2], count=1)
    # As an editor may save it: with a byte-order mark, other line ends, and none at the end.
    (out / "runs.jsonl").write_bytes(b"\xef\xbb\xbf" + b"\r\n".join(lines[:-1]))
    (out / "summary.json").unlink()  # as after a kill while saving
    assert counted(file, out) == 1
    assert (out / "sweep.csv").read_bytes() == table
    assert counted(file, out) == 0


def test_comments_and_a_moved_folder_are_no_change(file, tmp_path):
    counted(file, tmp_path / "out")
    moved = shutil.move(file.parent, tmp_path / "elsewhere") / file.name
    moved.write_text("# A note.\n" + moved.read_text())
    assert counted(moved, tmp_path / "out", overwrite=True) == 0


@pytest.mark.parametrize(
    ("name", "old", "new", "options", "named"),
    [
        ("market.toml", "0.002", "0.0021", {}, "scenario"),
        ("data.csv", ":00,5", ":00,6", {}, "data files"),
        ("data.csv", "", "", {"solver": "riccati"}, "solver settings"),
        ("data.csv", "", "", {"vary": {"demand.responsiveness": [120, 80, 100]}}, "varied values"),
    ],
)
def test_changed_inputs_are_never_mixed(file, tmp_path, name, old, new, options, named):
    out, edited = tmp_path / "out", file.with_name(name)
    counted(file, out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    edited.write_text(edited.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"\(changed: {named}\)"):
        counted(file, out, **options)
    assert {path: path.read_bytes() for path in out.iterdir()} == before
    assert counted(file, out, overwrite=True, **options) == 3
    assert len(recorded(out)) == 3


def test_changed_code_is_noticed(file, tmp_path):
    def playing(rule):
        class Own(Strategy):
            def bid(self, view):
                return rule(view.last.bid)

        return load_scenario(file).replace(strategies={"A": Own()})

    def times(share):
        return lambda bid: bid * share

    assert counted(playing(times(0.9)), tmp_path / "out") == 3
    assert counted(playing(times(0.9)), tmp_path / "out") == 0
    share = 0.9
    for other in (times(0.8), lambda bid: bid + share):
        with pytest.raises(InputError, match="changed: scenario"):
            counted(playing(other), tmp_path / "out")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2}\n', "format version 2"),
        ('{"mine": 1}\n', "not the record of a sweep"),
        ("mine", "not the record of a sweep"),
    ],
)
def test_a_file_that_is_not_its_journal_is_never_overwritten(file, tmp_path, text, message):
    for name in ("runs.jsonl", "sweep.csv"):
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        counted(file, tmp_path, overwrite=True)
    assert (tmp_path / "runs.jsonl").read_text() == (tmp_path / "sweep.csv").read_text() == text


def test_another_result_is_left_alone(file, tmp_path):
    save(stability(load_scenario(file)), tmp_path / "other")
    with pytest.raises(InputError, match="already holds a result"):
        counted(file, tmp_path / "other")
    assert (tmp_path / "other" / "chains.csv").exists()


def test_what_cannot_be_sent_runs_on_one_worker(file):
    lock = threading.Lock()

    class Locking(Strategy):
        def bid(self, view):
            with lock:
                return view.last.bid

    scenario = load_scenario(file).replace(strategies={"A": Locking()})
    with pytest.raises(InputError, match="use one worker"):
        sweep(scenario, VARY, workers=2)
    assert sweep(scenario, VARY, workers=1).failed.empty
