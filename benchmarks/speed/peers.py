"""Time our code and its peers in R on the same arrays, and print the ratio."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")


def best_time(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """Return the least wall time of `repeats` calls, in seconds, and the last call's result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def has_r(package: str) -> bool:
    """Tell whether R can load `package`. If it cannot, print what to install."""
    command = ["Rscript", "-e", f"library({package})"]
    if shutil.which("Rscript") and subprocess.run(command, capture_output=True, check=False).returncode == 0:
        return True
    print(f"Skipped the comparison with R's {package}: it needs Debian's r-base-core and r-cran-{package.lower()}.")
    return False


def time_r(
    package: str, timed: str, arrays: dict[str, ArrayLike], *, setup: str = "", result: str = "0", repeats: int = 1
) -> tuple[float, NDArray[np.float64]]:
    """Run R code, and return the least wall time of `timed` with the numbers that the expression `result` gives.

    Each of `arrays` is an R variable of doubles with the same shape. Loading `package` and running `setup` are not
    timed.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lines = [f"suppressMessages(library({package}))"]
        for variable, given in arrays.items():
            array = np.asarray(given, dtype=np.float64)
            array.ravel(order="F").tofile(folder / f"{variable}.in")
            lines.append(f'{variable} <- readBin("{variable}.in", "double", {array.size})')
            if array.ndim > 1:
                lines.append(f"dim({variable}) <- c{array.shape}")
        lines += [
            setup,
            ".seconds <- Inf",
            f'for (.i in 1:{repeats}) .seconds <- min(.seconds, system.time({{ {timed} }})[["elapsed"]])',
            f'writeBin(as.double(c(.seconds, {result})), "out")',
        ]
        (folder / "peer.R").write_text("\n".join(lines))
        run = subprocess.run(["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True, check=False)
        if run.returncode:
            raise RuntimeError(f"R failed:\n{run.stderr}")
        numbers = np.fromfile(folder / "out")
    return float(numbers[0]), numbers[1:]


def print_ratio(work: str, ours: float, peer: str, theirs: float, target: str) -> None:
    """Print one row: both times in seconds, and their ratio beside its target."""
    ratio = f"{theirs / ours:.1f} x as fast" if ours <= theirs else f"{ours / theirs:.1f} x the time"
    print(f"{work}: {ours:.3f} s | {peer}: {theirs:.3f} s | {ratio} (target: {target})")
