"""Batches on real Dask processes, which listen on loopback only and serve no dashboard."""

import csv
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import dask
import numpy as np
import psutil
import pytest

import napari_shapesmooth as ss
from napari_shapesmooth.batch import cluster
from napari_shapesmooth.pipeline.task import Task
from napari_shapesmooth.simulation.rendered_capture import write_rendering

# Has a worker stop at the end of its first save, with all written but nothing in place, and say so.
STALL = """
import pathlib, time
from napari_shapesmooth.result import writing

def write_report(*arguments):
    pathlib.Path("stalled").touch()
    time.sleep(600)

writing.write_report = write_report
"""


def summary(out):
    return list(csv.DictReader((out / "summary.csv").read_text("utf-8-sig").splitlines()))


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def start(tmp_path):
    """Starts ``dask scheduler`` or ``dask worker``, and ends it after the test."""
    processes = []

    def launch(role, *words):
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", "dask.json", *private]
        silent = {f"DASK_DISTRIBUTED__{part}__HTTP__ROUTES": "[]" for part in ("SCHEDULER", "WORKER")}
        processes.append(subprocess.Popen([*command, *words], cwd=tmp_path, env=os.environ | silent))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


def test_a_killed_worker_changes_no_height(shapesmooth, tiny_scene, tmp_path, start):
    captures = [tmp_path / name for name in ("a/coin", "b/coin", "seal")]
    for k, folder in enumerate(captures):
        write_rendering(folder, replace(tiny_scene, height=np.roll(tiny_scene.height, 5 * k, 1)), tuple("abcdef"))
    singles = [ss.reconstruct(ss.read_capture(folder)).height for folder in captures]
    (tmp_path / "stall.py").write_text(STALL)
    start("scheduler", "--port", "0")
    start("worker", "--nthreads", "1", "--no-nanny")
    doomed = start("worker", "--nthreads", "1", "--no-nanny", "--preload", "stall.py")
    wait_for(lambda: (tmp_path / "dask.json").exists() and (tmp_path / "dask.json").read_text().endswith("}"))
    address = json.loads((tmp_path / "dask.json").read_text())["address"]
    with cluster.connect(str(tmp_path / "dask.json")) as client:
        client.wait_for_workers(2, timeout=240)

    def kill_in_mid_run():
        try:
            wait_for((tmp_path / "stalled").exists)
        finally:
            doomed.kill()

    with ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_in_mid_run)
        run = shapesmooth("batch", *captures, "--out", tmp_path / "out", "--scheduler", address)
        killing.result()
    assert run.status == 0, run.err
    assert [(row["result"], row["status"]) for row in summary(tmp_path / "out")] == [
        (name, "done") for name in ("a-coin", "b-coin", "seal")
    ]
    for name, height in zip(("a-coin", "b-coin", "seal"), singles, strict=True):
        # A kernel rounds otherwise once it is cached, and the descent magnifies that. The captures differ by far more.
        np.testing.assert_allclose(ss.read_result(tmp_path / "out" / name).height, height, atol=0.03 * np.ptp(height))


def test_a_local_batch_goes_on_past_a_bad_capture_and_resumes(shapesmooth, tiny_capture, snapshot, monkeypatch):
    monkeypatch.chdir(tiny_capture.parent)
    out, listening = tiny_capture.with_name("out"), set()
    shutil.copytree(tiny_capture, "=bad")
    os.truncate("=bad/light02.png", 900)
    shutil.move(tiny_capture / "lights.csv", "dome.csv")
    words = ["--out", "out", "--lights", "dome.csv", "--workers", 1]

    def watched(dispatcher, client, patience, original=cluster.Dispatcher.run):
        for process in (psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())):
            listening.update(link.laddr.ip for link in process.net_connections() if link.status == "LISTEN")
        return original(dispatcher, client, patience)

    monkeypatch.setattr(cluster.Dispatcher, "run", watched)
    run = shapesmooth("batch", "=bad", "hills", *words)
    assert listening == {"127.0.0.1"}
    assert run.status == 2 and "light02.png" in run.err and "[2/2]" in run.out
    bad, good = summary(out)
    assert (bad["result"], bad["status"]) == ("'=bad", "bad input") and "light02.png" in bad["message"]
    assert (good["status"], good["photographs"], good["unit"]) == ("done", "6", "mm")
    assert float(good["relief"]) == pytest.approx(np.ptp(ss.read_result(out / "hills").height), rel=1e-4)

    before = snapshot(out / "hills")
    run = shapesmooth("batch", "hills", *words)
    assert (run.status, run.err) == (0, "")
    assert summary(out) == [good | {"status": "skipped", "seconds": ""}]
    assert shapesmooth("batch", "hills", *words, "--pixel-size", "50um").err == ""
    for other in ("--method=spline", "--pixel-size=20um", "--invert", "--crop=0,0,9,9", "--encoding=srgb"):
        assert shapesmooth("batch", "hills", *words, other).status == 0
        assert "other options" in summary(out)[0]["message"]
    (tiny_capture / "light01.png").write_bytes((tiny_capture / "light02.png").read_bytes())
    assert shapesmooth("batch", "hills", *words).status == 0
    assert "changed" in summary(out)[0]["message"]
    assert snapshot(out / "hills") == before


def test_a_fault_in_one_task_is_an_outcome(tiny_capture, tmp_path, monkeypatch):
    monkeypatch.setattr(Task, "run", lambda _: 1 / 0)
    outcome = cluster.attempt(Task(tiny_capture, tmp_path / "result"))
    assert outcome.status == "failed" and "ZeroDivisionError" in outcome.messages[0]


def test_a_scheduler_that_does_not_answer(shapesmooth, tiny_capture, tmp_path):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        run = shapesmooth("batch", tiny_capture, "--out", tmp_path / "out", "--scheduler", address)
    assert run.status == 2 and f"{address}: no Dask scheduler" in run.err


def test_the_users_own_summary_is_not_replaced(shapesmooth, tiny_capture, tmp_path):
    (tmp_path / "summary.csv").write_text("coin,weight\n")
    assert shapesmooth("batch", tiny_capture, "--out", tmp_path).status == 2
    assert (tmp_path / "summary.csv").read_text() == "coin,weight\n"
