"""Set everything up, then run the linters and all the tests. With arguments, only pytest runs, and it gets them."""

import os
import subprocess
import sys
import threading
from functools import partial

from environment import (
    PROGRAMS,
    PYTHON,
    ROOT,
    WINDOW_PACKAGES,
    XVFB_PACKAGES,
    has_display,
    on_display,
    prepare_python,
    prepare_system,
)

# Each process compiles the kernels and imports napari for itself, so more than this gain little.
MOST_PROCESSES = 4
WARM_UP = """
import warnings, numpy, napari_shapesmooth as ss
from napari_shapesmooth.simulation.renderer import Scene
warnings.simplefilter("ignore")
height = numpy.pad(numpy.full((12, 12), 4.0), 14)
ss.reconstruct(Scene(height, ss.Lights.from_angles(numpy.arange(6) * 60, 25)).capture())
"""


def main(arguments: list) -> int:
    # The tests share the cores out by process, so threads within NumPy would only get in each other's way.
    variables = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **prepare_python("test")}
    if not prepare_system(WINDOW_PACKAGES if has_display() else {**WINDOW_PACKAGES, **XVFB_PACKAGES}):
        return 1
    prepare_system({"chromium": "chromium"})  # Without it the web page's tests skip, and say so.
    pytest = on_display([PYTHON, "-m", "pytest", *arguments], variables)
    checks = {"pytest": pytest}
    if not arguments:
        # The kernels compile while the linters run, and not later in each process. The tests show any failure.
        warm_up = partial(subprocess.run, [PYTHON, "-c", WARM_UP], cwd=ROOT, env=variables)
        threading.Thread(target=warm_up).start()
        processes = min(os.cpu_count() or 1, MOST_PROCESSES)
        checks = {
            "ruff check": [PYTHON, "-m", "ruff", "check"],
            "ruff format": [PYTHON, "-m", "ruff", "format", "--check"],
            "import-linter": [str(PROGRAMS / "lint-imports")],
            "mypy": [PYTHON, "-m", "mypy"],
            "mkdocs": [PYTHON, "-m", "mkdocs", "build", "--strict"],
            "pytest": [*pytest, "-q", "-ra", "--durations=10", f"--numprocesses={processes}", "--dist=loadgroup"],
        }
    failed = []
    for name, command in checks.items():
        print(f"== {name}", flush=True)
        if subprocess.run(command, cwd=ROOT, env=variables).returncode:
            failed.append(name)
    if failed:
        print("Failed:", ", ".join(failed), file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(1)
