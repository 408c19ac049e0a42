"""Deaths of workers and schedulers, on real Dask processes on loopback. The tasks are stand-ins that take no time."""

import csv
import os
import signal
import time
from pathlib import Path

import dask
import psutil
import pytest

from napari_shapesmooth.batch import cluster
from napari_shapesmooth.batch.summary import DONE, Outcome
from tests.batch.test_cluster import start, wait_for  # noqa: F401


@pytest.fixture
def batch(shapesmooth, tmp_path, monkeypatch):
    """Runs a batch of empty folders, whose names say what their tasks do. Gives the statuses and the calls too."""

    def attempt(task):
        name, log = task.capture.name, task.capture.with_name("calls")
        with log.open("a") as file:
            file.write(f"{name}\n")
        if name == "fatal":
            os._exit(1)
        if name == "interrupt" and log.read_text().count(name) == 1:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)
            os._exit(0)
        if name == "scheduler":
            psutil.Process(int(log.with_name("pid").read_text())).kill()
        return Outcome(DONE)

    def run(names, *words):
        for name in names:
            (tmp_path / name).mkdir()
        done = shapesmooth("batch", *(tmp_path / name for name in names), "--out", tmp_path / "out", *words)
        done.statuses = [
            row["status"] for row in csv.DictReader(Path(tmp_path, "out/summary.csv").read_text().splitlines())
        ]
        done.calls = (tmp_path / "calls").read_text().split() if (tmp_path / "calls").exists() else []
        assert "Traceback" not in done.err
        return done

    monkeypatch.setattr(cluster, "attempt", attempt)
    monkeypatch.setattr(cluster, "PATIENCE", 5)
    return run


def test_a_capture_that_kills_its_worker_harms_no_other(batch):
    run = batch(["a", "fatal", "b", "c"], "--workers", 1, "--overwrite")
    assert (run.status, run.statuses) == (1, ["done", "failed", "done", "done"])
    assert sorted(run.calls) == ["a", "b", "c", "fatal", "fatal", "fatal"]


@pytest.mark.skipif(os.name == "nt", reason="needs a signal")
def test_the_only_worker_is_interrupted(batch):
    run = batch(["interrupt", "a"], "--workers", 1)
    assert (run.status, run.statuses) == (0, ["done", "done"])


@pytest.mark.parametrize("starts", [0, 1], ids=["at first", "after a death"])
def test_workers_that_cannot_start(batch, tmp_path, monkeypatch, starts):
    monkeypatch.setattr(cluster, "MOST_DEATHS", 2)
    allowed = f"{bool(starts)} and not os.path.exists({str(tmp_path / 'calls')!r})"
    with dask.config.set({"distributed.worker.preload": [f"import os\nif not ({allowed}): os._exit(1)"]}):
        run = batch(["fatal", "a"], "--workers", 1)
    assert (run.status, run.statuses) == (1, ["not run", "not run"]) and "could not be started" in run.err


def test_a_scheduler_that_is_killed(batch, start, tmp_path):  # noqa: F811
    (tmp_path / "pid").write_text(str(start("scheduler", "--port", "0").pid))
    start("worker", "--nthreads", "1", "--no-nanny")
    wait_for(lambda: (tmp_path / "dask.json").exists() and (tmp_path / "dask.json").read_text().endswith("}"))
    run = batch(["a", "scheduler", "b"], "--scheduler", tmp_path / "dask.json")
    assert (run.status, run.statuses) == (1, ["done", "not run", "not run"]) and "scheduler went away" in run.err
