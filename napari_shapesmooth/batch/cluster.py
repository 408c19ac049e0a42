"""Running tasks on Dask: one for each capture, and only paths and outcomes cross the network."""

import logging
import os
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed

from ..capture.read import read_capture
from ..common.errors import InputError, InputWarning
from ..common.parallel import threads
from ..pipeline.job import memory_needed
from ..pipeline.memory import GIB, memory_available
from ..pipeline.task import Task
from .plan import is_finished
from .summary import DONE, FAILED, REFUSED, Outcome

LOOPBACK = "127.0.0.1"
LOCAL_SETTINGS = {
    # Dask always opens an HTTP port. Without routes it serves nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    # Dask's value has every large array mapped afresh, which costs a page fault for each 4 KiB.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}

# A task uses all of its worker's cores and much of its memory, so a worker with many threads still runs one at a time.
_ALONE = threading.Lock()


def attempt(task: Task) -> Outcome:
    """Run a task on a worker. Whatever goes wrong is an outcome, so that the batch goes on."""
    with _ALONE, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        start = time.perf_counter()
        try:
            # A worker may have died after it saved this result and before it could say so.
            known = [] if not task.overwrite and is_finished(task.capture, task.out) else task.run().report["warnings"]
        except InputError as error:
            return Outcome(REFUSED, (str(error),))
        except Exception as error:
            logging.getLogger("distributed.worker").warning("%s failed", task.capture, exc_info=True)
            return Outcome(FAILED, (f"{task.capture}: {type(error).__name__}: {error}",))
    messages = dict.fromkeys([*known, *(str(note.message) for note in caught if note.category is InputWarning)])
    return Outcome(DONE, tuple(messages), round(time.perf_counter() - start, 2))


def run_tasks(client: Client, tasks: Sequence[Task]) -> Iterator[tuple[int, Outcome]]:
    """Each task's index and outcome, as it ends. Dask hands the task of a worker that dies to another."""
    indices = {future: k for k, future in enumerate(client.map(attempt, tasks, pure=False))}
    for future in as_completed(indices):
        capture = tasks[indices[future]].capture
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = Outcome(FAILED, (f"{capture}: each worker that took it died, perhaps for lack of memory",))
        except CancelledError:
            outcome = Outcome(FAILED, (f"{capture}: the scheduler went away or cancelled it; run the batch again",))
        except Exception as error:
            outcome = Outcome(FAILED, (f"{capture}: the cluster could not run it ({type(error).__name__}: {error})",))
        yield indices[future], outcome


@contextmanager
def connect(scheduler: str) -> Iterator[Client]:
    """A client of the scheduler at an address, or of the one that a scheduler file names."""
    is_file = scheduler.endswith(".json")
    if is_file and not Path(scheduler).is_file():
        raise InputError(f"{scheduler}: no such scheduler file")
    try:
        client = Client(scheduler_file=scheduler) if is_file else Client(scheduler)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler answers there ({error})") from error
    with client:
        yield client


@contextmanager
def local_cluster(tasks: Sequence[Task], workers: int | None = None) -> Iterator[Client]:
    """A client of new worker processes on this machine, which listen on loopback only."""
    memory = memory_available()
    asked = threads() if "SHAPESMOOTH_THREADS" in os.environ else None
    count = min(workers or worker_count(list(map(_need, tasks)), CPU_COUNT // (asked or 1), memory), len(tasks))
    variables = {"SHAPESMOOTH_THREADS": asked or max(CPU_COUNT // count, 1), "SHAPESMOOTH_MEMORY": memory / count / GIB}
    with (
        dask.config.set(LOCAL_SETTINGS),
        LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            processes=True,
            host=LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
            memory_limit=0,  # Each task checks its own need, where Dask would pause or kill a worker that fits.
            silence_logs=logging.CRITICAL,
            env=variables,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def worker_count(needs: Sequence[int], cores: int, memory: int) -> int:
    """A worker a core, or fewer if that many of the largest capture that fits at all would not fit together."""
    largest = max((need for need in needs if 0 < need <= memory), default=memory)
    return max(min(cores, memory // max(largest, 1)), 1)


def _need(task: Task) -> int:
    """The bytes that a task needs, from its photographs' headers, or 0 if they cannot be read."""
    with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
        return memory_needed(read_capture(task.capture, **asdict(task.reading) | {"align": False}).images.shape)
    return 0
