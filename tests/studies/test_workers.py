"""Studies in local processes, and on a Dask scheduler with two workers on loopback."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import sapg_opt

distributed = pytest.importorskip("distributed")

KEY = "design.solar_multiple"
VALUES = [*(round(1 + 0.1 * n, 1) for n in range(14)), -1.0]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def saved_runs(folder):
    return list((folder / "runs").glob("*.json"))


class Cluster:
    def __init__(self, folder):
        self.folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        return subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)

    def with_two_workers(self):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        for _ in range(2 - len(self.workers)):
            self.workers.append(
                self._start("worker", self.address, "--nthreads", "1", "--no-nanny")
            )
        with distributed.Client(self.address) as client:
            client.wait_for_workers(2, timeout=180)
        return self

    def stop(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def _cluster(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.stop()


@pytest.fixture
def cluster(_cluster):
    return _cluster.with_two_workers()


@pytest.fixture
def weather(tmp_path, write_weather):
    return write_weather(tmp_path / "site.csv", 0.9)


def study(weather, **options):
    return sapg_opt.study("trough-330", sweep={KEY: VALUES}, weather=weather, **options)


@pytest.fixture(scope="module")
def expected(tmp_path_factory, write_weather):
    table = study(write_weather(tmp_path_factory.mktemp("site") / "site.csv", 0.9), workers=1).table
    assert table["status"].tolist() == [*["ok"] * 14, "failed"]
    return table


def test_local_processes_survive_the_death_of_one(expected, weather, tmp_path):
    others = set(multiprocessing.active_children())
    with ThreadPoolExecutor() as thread:
        running = thread.submit(study, weather, workers=2, out=tmp_path)
        wait_for(lambda: running.done() or saved_runs(tmp_path))
        os.kill((set(multiprocessing.active_children()) - others).pop().pid, signal.SIGKILL)
        assert len(saved_runs(tmp_path)) < 14
        pd.testing.assert_frame_equal(running.result().table, expected, rtol=1e-9)


def test_a_cluster_gives_the_same_table(expected, cluster, weather):
    table = study(weather, scheduler=cluster.address).table
    pd.testing.assert_frame_equal(table, expected, rtol=1e-9)


def test_a_cluster_needs_no_shared_file_and_survives_a_killed_worker(
    expected, cluster, weather, tmp_path
):
    with ThreadPoolExecutor() as thread:
        running = thread.submit(study, weather, scheduler=cluster.address, out=tmp_path)
        wait_for(lambda: running.done() or saved_runs(tmp_path))
        weather.unlink()
        cluster.workers[0].kill()
        cluster.workers[0].wait()
        assert len(saved_runs(tmp_path)) < 14
        pd.testing.assert_frame_equal(running.result().table, expected, rtol=1e-9)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_study_resumes(expected, cluster, weather, tmp_path, stop):
    command = [
        sys.executable,
        "-m",
        "sapg_opt",
        "study",
        "trough-330",
        "--sweep",
        f"{KEY}={VALUES}",
    ]
    command += ["--weather", weather, "--scheduler", cluster.address, "--out", tmp_path]
    # A shell's background job ignores SIGINT, and so would its children.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, usual)
    wait_for(lambda: process.poll() is not None or len(saved_runs(tmp_path)) >= 2)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    finished = len(saved_runs(tmp_path))
    assert 2 <= finished < 14

    resumed = study(weather, scheduler=cluster.address, out=tmp_path)
    assert resumed.reused == finished
    pd.testing.assert_frame_equal(resumed.table, expected, rtol=1e-9)
