"""Running tasks on Dask: one for each capture, and only paths and outcomes cross the network."""

import logging
import multiprocessing
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from ..capture.folders import photographs_in
from ..capture.read import read_capture
from ..common.errors import InputError, InputWarning
from ..common.parallel import threads
from ..formats.names import is_film, is_folder
from ..formats.pictures.film import Film
from ..pipeline.memory import GIB, memory_available, peak_memory
from ..pipeline.task import Task
from .dispatch import MOST_DEATHS, POLL, ClusterLost, Dispatcher
from .plan import is_finished
from .summary import DONE, FAILED, REFUSED, Outcome

LOOPBACK = "127.0.0.1"
PATIENCE = 15  # seconds without any local worker, after which the cluster is started afresh
SPAWNING = 3  # seconds within which a worker's process exists
LONGEST_START = 60  # seconds, on a busy machine with a cold disk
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


def run_tasks(
    tasks: Sequence[Task], scheduler: str | None, workers: int | None, started: Callable[[int], object]
) -> Generator[tuple[int, Outcome], None, None]:
    """Each task's index and outcome, as it ends. ``started`` is told the number of workers. May raise `ClusterLost`.

    A cluster on this machine that has lost its workers is replaced, for as long as that gets the batch further.
    """
    dispatcher, fruitless = Dispatcher(tasks, attempt), 0
    while dispatcher.waiting:
        left = [tasks[k] for k in dispatcher.waiting]
        try:
            with _quiet_dask(), local_cluster(left, workers) if scheduler is None else connect(scheduler) as client:
                started(len(client.nthreads()))
                yield from dispatcher.run(client, PATIENCE if scheduler is None else None)
        except ClusterLost:
            fruitless = fruitless + 1 if len(dispatcher.waiting) == len(left) else 0
            if scheduler is not None or fruitless >= MOST_DEATHS:
                raise


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs each broken connection with a traceback. What it means for the batch is said once, by us."""
    logs = {
        log: log.level
        for log in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application", "asyncio"))
    }
    for log in logs:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in logs.items():
            log.setLevel(level)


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
    with _closed(client):
        yield client


@contextmanager
def local_cluster(tasks: Sequence[Task], workers: int | None = None) -> Iterator[Client]:
    """A client of new worker processes on this machine, which listen on loopback only."""
    memory = memory_available()
    asked = threads() if "SHAPESMOOTH_THREADS" in os.environ else None
    count = min(workers or worker_count(list(map(_need, tasks)), CPU_COUNT // (asked or 1), memory), len(tasks))
    variables = {"SHAPESMOOTH_THREADS": asked or max(CPU_COUNT // count, 1), "SHAPESMOOTH_MEMORY": memory / count / GIB}
    with dask.config.set(LOCAL_SETTINGS), ExitStack() as stack:
        try:
            cluster = LocalCluster(
                n_workers=0,  # Dask may wait for ever for a worker that dies as it starts.
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
                worker_dashboard_address=f"{LOOPBACK}:0",  # Older Dasks would open that port to the network.
                memory_limit=0,  # Each task checks its own need, where Dask would pause or kill a worker that fits.
                silence_logs=logging.CRITICAL + 1,
                death_timeout=LONGEST_START,
                env=variables,
            )
            client = stack.enter_context(_closed(Client(stack.enter_context(_closed(cluster)))))
        except (OSError, RuntimeError) as error:
            raise ClusterLost(f"the scheduler could not be started ({error.__cause__ or error})") from error
        _start_workers(client, count)
        yield client


def _start_workers(client: Client, count: int) -> None:
    """Wait until each worker's process has joined or died."""
    others, start = set(multiprocessing.active_children()), time.monotonic()
    client.cluster.scale(count)
    while (joined := len(client.nthreads())) < count and (waited := time.monotonic() - start) < LONGEST_START:
        if waited > SPAWNING and len(set(multiprocessing.active_children()) - others) <= joined:
            break
        time.sleep(POLL)
    if not joined:
        raise ClusterLost("the workers could not be started; shapesmooth reconstruct on one capture may show why")


@contextmanager
def _closed(part: Any) -> Iterator[Any]:
    """Close a client or a cluster afterwards. One that is broken may fail at that, which harms no result."""
    try:
        yield part
    finally:
        with suppress(Exception):
            part.close(timeout=PATIENCE)


def worker_count(needs: Sequence[int], cores: int, memory: int) -> int:
    """A worker a core, or fewer if that many of the largest capture that fits at all would not fit together."""
    largest = max((need for need in needs if 0 < need <= memory), default=memory)
    return max(min(cores, memory // max(largest, 1)), 1)


def _need(task: Task) -> int:
    """The bytes that a task needs, from its photographs' headers, or 0 if they cannot be read."""
    with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
        if is_film((place := photographs_in(task.capture) if is_folder(task.capture) else task.capture).name):
            frame = Film(place).first  # opening the capture would decode every frame
            rows, columns = (side // max(task.reading.downscale, 1) for side in frame.shape)
            return peak_memory((task.reading.frames, rows, columns), frame.workspace)
        unread = asdict(task.reading) | {"align": False, "register": False}
        images = read_capture(task.capture, **unread).images
        return peak_memory(images.shape, images.workspace)
    return 0
