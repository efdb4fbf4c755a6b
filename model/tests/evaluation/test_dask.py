"""Sweeps on a real Dask cluster of worker processes, on loopback."""

import json
import os
import signal
import socket
import sys
import threading

import pytest
from distributed import LocalCluster

from unison_kv import InputError, SweepOptions, ToolError, compare
from unison_kv.cli import main
from unison_kv.paths import cache_dir
from unison_kv.policies.recency import Lru
from unison_kv.sweep import run_sweep, runner, workers
from unison_kv_tb.soak import campaign as soak

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("dask")]


def local_cluster(folder, workers):
    return LocalCluster(
        host="127.0.0.1",
        n_workers=workers,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=str(folder),
        env={"UNISON_KV_CACHE": str(cache_dir())},  # Also for a worker that replaces a lost one.
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), workers=2) as cluster:
        yield cluster


def on(cluster):
    return SweepOptions(scheduler=cluster.scheduler_address, progress=False)


def test_compare_gives_the_same_answer_on_a_cluster(cluster, trace_file, capsys, cell_cache):
    command = ["compare", trace_file, "--json", "--envelopes", "edge-tight,edge"]
    assert main([*command, "--jobs", "1", "--no-cache"]) == 0
    local = json.loads(capsys.readouterr().out)
    assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
    assert json.loads(capsys.readouterr().out) == local
    assert len(list(cell_cache.iterdir())) == len(local["rows"])


def test_a_worker_lost_in_mid_run_changes_nothing(cluster, small_trace, quietly, tmp_path):
    lost, test_process = tmp_path / "lost", os.getpid()

    class EndsItsWorker(Lru):
        def victim(self, tiers):
            if self.config.sram == 20_000 and os.getpid() != test_process and not lost.exists():
                lost.write_text(str(os.getpid()))
                os._exit(1)
            return super().victim(tiers)

    policies = ["unison", EndsItsWorker, "eta"]
    assert (
        compare(small_trace, policies, sweep=on(cluster)).rows
        == compare(small_trace, policies, sweep=quietly).rows
    )
    assert int(lost.read_text()) != test_process


def test_the_soak_survives_a_lost_worker(cluster, tmp_path, monkeypatch):
    def summary(name):
        words = "--seeds 8 --events 500 --slots 5 --ranker tree --no-cache --scheduler"
        assert (
            soak.main([*words.split(), cluster.scheduler_address, "--out", str(tmp_path / name)])
            == 0
        )
        return json.loads((tmp_path / name / "soak.json").read_text())

    undisturbed = summary("undisturbed")
    cluster.wait_for_workers(2, timeout=120)
    doomed, finished = [cluster.workers[0].pid], runner._finished

    def kill_one_while_seeds_run(running):
        if doomed:
            os.kill(doomed.pop(), signal.SIGKILL)
        return finished(running)

    monkeypatch.setattr(runner, "_finished", kill_one_while_seeds_run)
    assert summary("disturbed") == undisturbed
    assert undisturbed["events"] == 4000 and not doomed


def test_a_cells_error_reaches_the_caller(cluster):
    def refuse(cell):
        raise InputError("no good", "cells", cell)

    with pytest.raises(InputError, match="cells, line 7: no good"):
        run_sweep(refuse, [7], on(cluster))


def test_a_scheduler_lost_in_mid_run_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 3)
    with local_cluster(tmp_path, workers=0) as doomed:
        waiting = workers.Workers

        def close_once_connected(*arguments):
            threading.Timer(1, doomed.close).start()
            return waiting(*arguments)

        monkeypatch.setattr(workers, "Workers", close_once_connected)
        with pytest.raises(ToolError, match="run again to resume"):
            run_sweep(abs, [1, 2, 3], on(doomed))


def test_a_scheduler_that_does_not_answer_exits_3(trace_file, capsys, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Bound, but not listening.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main(["compare", trace_file, "--scheduler", address]) == 3
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err


def test_without_dask_the_error_names_the_extra(trace_file, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["compare", trace_file, "--scheduler", "inproc://unused"]) == 3
    assert 'pip install ".[dask]"' in capsys.readouterr().err
