"""Handing tasks to a cluster's workers, one to each at a time, so that a death has only one suspect."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError

from distributed import Client, Future, KilledWorker

from ..pipeline.task import Task
from .summary import FAILED, Outcome

MOST_DEATHS = 3  # of workers under one capture; one or two may be chance
POLL = 0.1  # seconds between looks at the workers
ANSWER = 30  # seconds in which a scheduler answers, if it is alive


class ClusterLost(Exception):
    """The cluster can run nothing more. The message says why."""


class Dispatcher:
    """The tasks that are still ``waiting``, by index. They outlast a cluster, so that another can go on with them."""

    def __init__(self, tasks: Sequence[Task], attempt: Callable[[Task], Outcome]) -> None:
        self._tasks, self._attempt = tasks, attempt
        self.waiting, self._deaths = deque(range(len(tasks))), Counter[int]()

    def run(self, client: Client, patience: float | None = None) -> Iterator[tuple[int, Outcome]]:
        """Each task's index and outcome, as it ends. It waits for ``patience`` seconds, or for ever, with no worker."""
        running: dict[str, tuple[int, Future]] = {}
        manned = time.monotonic()
        try:
            while self.waiting or running:
                workers = _workers(client)
                for address, (k, future) in list(running.items()):
                    try:
                        outcome = self._outcome(k, future, address in workers)
                    except TimeoutError:
                        continue
                    # Dask would run it again when its worker dies, to have the answer at hand.
                    running.pop(address)[1].release()
                    if outcome:
                        yield k, outcome
                    else:
                        self.waiting.append(k)
                for address in [address for address in workers if address not in running][: len(self.waiting)]:
                    k = self.waiting.popleft()
                    running[address] = k, client.submit(self._attempt, self._tasks[k], workers=[address], pure=False)
                manned = time.monotonic() if workers else manned
                if patience is not None and time.monotonic() - manned > patience:
                    raise ClusterLost("no worker is left, and none took its place")
                time.sleep(POLL)
        finally:
            self.waiting.extend(k for k, _ in running.values())

    def _outcome(self, k: int, future: Future, alive: bool) -> Outcome | None:
        """What became of a task, or None if it is to be tried again. Raises TimeoutError while that is open."""
        capture = self._tasks[k].capture
        try:
            if alive and not future.done():
                raise TimeoutError
            if alive:
                return future.result(timeout=5)
        except TimeoutError:
            raise
        except KilledWorker:
            pass
        except CancelledError as error:
            raise ClusterLost("the scheduler went away, or cancelled the work") from error
        except Exception as error:
            return Outcome(FAILED, (f"{capture}: the cluster could not run it ({type(error).__name__}: {error})",))
        self._deaths[k] += 1
        if self._deaths[k] < MOST_DEATHS:
            return None
        return Outcome(FAILED, (f"{capture}: each worker that took it died, perhaps for lack of memory",))


def _workers(client: Client) -> list[str]:
    try:
        if client.status == "running":
            return list(client.nthreads(callback_timeout=ANSWER))
    except (OSError, RuntimeError, AttributeError, CancelledError):  # the client may close while it is asked
        pass
    raise ClusterLost("the scheduler went away")
