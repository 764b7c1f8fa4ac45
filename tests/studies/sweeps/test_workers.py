import os
import sys
from pathlib import Path

import pandas as pd
import pytest
import threadpoolctl

from gridbid.formulations.planning import compiled
from gridbid.strategies import Strategy
from gridbid.studies import load_scenario
from gridbid.studies.sweeps import sweep

GRID = {
    "producers.A.wind.scale": [0, 1, 2],
    "producers.A.horizon": [0, 2, 3],
    "competition": ["cournot", "supply-function"],
}


class Fragile(Strategy):
    fault: str = ""
    folder: str = ""

    def bid(self, view):
        if self.fault == "raises":
            raise KeyError("of its own")
        mark = Path(self.folder, self.fault)
        if self.fault == "dies" or (self.fault == "dies once" and not mark.exists()):
            mark.touch()
            os._exit(7)
        threads = {library["num_threads"] for library in threadpoolctl.threadpool_info()}
        assert threads == {1}
        return view.last.bid


def fragile(file, tmp_path):
    return load_scenario(file).replace(strategies={"A": Fragile(folder=str(tmp_path))})


def test_results_do_not_depend_on_the_workers(file):
    alone = sweep(file, GRID, workers=1)
    assert len(alone.failed) == 6
    pd.testing.assert_frame_equal(sweep(file, GRID, workers=3).runs, alone.runs, check_exact=True)


def test_each_structure_is_compiled_once(file, monkeypatch):
    built, engine = [], compiled.SealedIpopt
    monkeypatch.setattr(compiled, "SealedIpopt", lambda: built.append(1) or engine())
    monkeypatch.setattr(compiled, "_MOST_MODELS", 1)
    monkeypatch.setattr(compiled._KEPT, "models", {})
    sweep(file, {"producers.A.wind.scale": [0, 1, 2], "producers.A.horizon": [1, 2]}, workers=1)
    assert len(built) == 2


def test_one_run_stays_in_this_process_on_one_thread(file, tmp_path, monkeypatch):
    before = threadpoolctl.threadpool_info()  # its first call starts a process, to find libc
    monkeypatch.delattr("subprocess.Popen")
    assert sweep(fragile(file, tmp_path), {"seed": [0]}, workers=4).failed.empty
    assert all(library in threadpoolctl.threadpool_info() for library in before)


def test_a_dead_worker_is_a_retry_and_then_a_row(file, tmp_path):
    vary = {"producers.A.fault": ["dies", "", "dies once", "raises"]}
    runs = sweep(fragile(file, tmp_path), vary, workers=2, out=tmp_path / "out").runs
    assert list(runs["status"]) == ["crashed", "done", "done", "error"]
    assert "exit status 7" in runs["reason"][0]
    assert runs["reason"][3] == "KeyError: 'of its own'"
    assert "crashed" not in (tmp_path / "out" / "runs.jsonl").read_text()


def test_without_dask_the_error_names_the_extra(gridbid, file, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    options = "--vary", "seed=1", "--scheduler", "tcp://127.0.0.1:1", "--out", tmp_path / "out"
    finished = gridbid("sweep", file, *options)
    assert finished.status == 2
    assert "gridbid[dask]" in finished.err


def test_a_cluster_whose_workers_cannot_see_the_inputs(file, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    dask = pytest.importorskip("dask")
    expected = sweep(file, GRID, workers=1).runs
    options = {"host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
    ):
        monkeypatch.chdir(file.parent)  # the workers stay where they were started
        with distributed.Client(cluster) as client:
            assert not any(client.run(os.path.exists, "data.csv").values())
        runs = sweep(file.name, GRID, scheduler=cluster.scheduler_address).runs
        pd.testing.assert_frame_equal(runs, expected, check_exact=True)

        vary = {"producers.A.fault": ["dies", "", "raises"]}
        runs = sweep(fragile(file, tmp_path), vary, scheduler=cluster.scheduler_address).runs
        assert list(runs["status"]) == ["crashed", "done", "error"]
