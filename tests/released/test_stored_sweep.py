"""A stored sweep whose figures are known by hand."""

import shutil
from pathlib import Path

import pytest

from gridbid.data import InputError
from gridbid.studies import load_results, plot, save, sweep

STORED = Path(__file__).parent / "0.1.0/results/sweep_by_hand"
VARY = {"producers.=1+1.first_bid": [30, 40], "demand.slope": [1.0, -1.0], "seed": [7]}


def test_it_loads_plots_and_gets_its_report(tmp_path):
    loaded = load_results(STORED)
    assert (loaded.kind, loaded.summary["vary"]) == ("sweep", VARY)
    assert list(loaded.runs["status"]) == ["done", "invalid"] * 2
    # The rival repeats its 20 MW, and the price is 100 less the load.
    assert list(loaded.runs["mean_price"].dropna()) == [50, 40]
    assert list(plot(loaded)["Mean price against producers.=1+1.first_bid"].data[0].y) == [50, 40]
    save(loaded, tmp_path)
    assert (tmp_path / "sweep.csv").read_text() == (STORED / "sweep.csv").read_text()


def test_its_journal_is_understood(tmp_path):
    out, file = Path(shutil.copytree(STORED, tmp_path / "out")), STORED / "scenario.toml"
    with pytest.raises(InputError, match=r"changed: .*varied values"):
        sweep(file, {"seed": [0]}, out=out)

    # Digests change with every release, so the stored runs get today's header.
    today = sweep(file, VARY, workers=1, out=tmp_path / "today")
    assert "seed" not in today.summary
    header = (tmp_path / "today/runs.jsonl").read_text().splitlines(keepends=True)[0]
    runs = (STORED / "runs.jsonl").read_text().splitlines(keepends=True)[1:]
    (out / "runs.jsonl").write_text(header + "".join(runs))
    calls = []
    resumed = sweep(file, VARY, out=out, progress=lambda *counts: calls.append(counts))
    assert calls == [(4, 4)]
    assert resumed.runs.equals(load_results(STORED).runs)
