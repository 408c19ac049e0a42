"""Whether a job fits in the memory that this process may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from ..capture.model import Capture
from ..common.errors import InputError
from ..common.parallel import threads
from .job import memory_needed

GIB = 2**30
# Of a decoder's bytes, so many for each pixel of the result are in the fit's own need.
IN_THE_FIT = 8
# No downscale is advised that leaves a side of fewer pixels.
SMALLEST = 32
# A control group's limit, its use, and the part of that use which is file cache, in versions 2 and 1 of the interface.
GROUP_FILES = {
    "": ("memory.max", "memory.current", ("active_file", "inactive_file")),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
}


def memory_available() -> int:
    """The bytes that this process can grow to: what is free, within its control group's caps and its own limits.

    ``SHAPESMOOTH_MEMORY``, in GiB, overrules the answer.
    """
    with suppress(KeyError, ValueError, OverflowError):
        return int(float(os.environ["SHAPESMOOTH_MEMORY"]) * GIB)
    machine = psutil.virtual_memory()
    process = psutil.Process()
    used = process.memory_info()
    # macOS keeps its memory full, and makes room on demand.
    room = [machine.total if sys.platform == "darwin" else machine.available + _free_swap()]
    if sys.platform == "linux":
        limits = [(process.rlimit(psutil.RLIMIT_AS)[0], used.vms), (process.rlimit(psutil.RLIMIT_DATA)[0], used.data)]
        room += [cap - taken for cap, taken in limits if cap != psutil.RLIM_INFINITY]
        room += _group_room(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return int(min(room) + used.rss)


def _free_swap() -> int:
    try:
        return int(psutil.swap_memory().free)
    except (RuntimeError, OSError):  # as on Windows, where its performance counters are off
        return 0


def peak_memory(shape: tuple[int, ...], workspace: int, decoders: int | None = None) -> int:
    """The bytes that a reconstruction needs, with those of decoding whole photographs, one in each thread."""
    count, rows, columns = shape
    beyond = max(workspace - IN_THE_FIT * rows * columns, 0)
    return memory_needed(shape) + min(decoders or threads(), count) * beyond


def check_memory(capture: Capture, available: int | None = None) -> None:
    """Refuse a capture that cannot be reconstructed in the memory available, and name the downscale that would fit."""
    available = memory_available() if available is None else available
    count, rows, columns = capture.images.shape
    if (needed := peak_memory(capture.images.shape, capture.images.workspace)) > available:
        raise InputError(
            f"{capture.source or 'the capture'}: {count} photographs of {columns} x {rows} need about "
            f"{needed / GIB:.1f} GiB of memory, and {available / GIB:.1f} GiB is available. "
            + _advice(capture, available)
        )


def _advice(capture: Capture, available: int) -> str:
    count, rows, columns = capture.images.shape
    given = capture.reading.downscale
    workspace = capture.images.workspace
    for decoders, setting in ((threads(), ""), (1, " with SHAPESMOOTH_THREADS=1")):
        for factor in range(given, max(given * min(rows, columns) // SMALLEST, given + 1)):
            if (
                peak_memory((count, rows * given // factor, columns * given // factor), workspace, decoders)
                <= available
            ):
                return f"--downscale {factor} would fit{setting}, or use --crop"
    whole = f", as each photograph is decoded whole, in {workspace / GIB:.1f} GiB" if workspace > GIB / 10 else ""
    return f"No --downscale would fit{whole}: free some memory, or raise the limit"


def _group_room(memberships: Path, mount: Path) -> Iterator[int]:
    """The bytes left in each capped control group that holds this process, as a container or a SLURM job does."""
    for line in memberships.read_text().splitlines() if memberships.exists() else []:
        _, controller, name = line.split(":", 2)
        if controller not in GROUP_FILES:
            continue
        limit, usage, caches = GROUP_FILES[controller]
        own = Path(name.lstrip("/"))
        for group in (mount / controller / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):  # The group is hidden from here, or its limit is "max".
                room = int((group / limit).read_text()) - int((group / usage).read_text())
                counts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                yield room + sum(int(counts.get(cache, 0)) for cache in caches)
