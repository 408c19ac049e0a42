"""Run the tests with each dependency at the lowest version that pyproject.toml allows. Arguments go on to pytest.

The packages go into an environment of their own, in a temporary folder.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import ROOT, WINDOW_PACKAGES, XVFB_PACKAGES, has_display, on_display, pip_index, prepare_system


def lowest_versions() -> list:
    """``name==version`` for each ``name>=version`` among the dependencies and the extras that users install."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [extra for name, extra in project["optional-dependencies"].items() if name != "test"]
    wanted = [item for group in (project["dependencies"], *extras) for item in group]
    bounds = (re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", item) for item in wanted)
    return [f"{bound[1]}=={bound[2]}" for bound in bounds if bound]


def main(arguments: list) -> int:
    if not prepare_system(WINDOW_PACKAGES if has_display() else {**WINDOW_PACKAGES, **XVFB_PACKAGES}):
        return 1
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        programs = Path(folder, "Scripts" if os.name == "nt" else "bin")
        python, pins = str(programs / "python"), lowest_versions()
        print("Installing", *pins, flush=True)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv"], check=True)
        variables = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **pip_index(python), **os.environ}
        variables.update(NUMBA_CACHE_DIR=str(Path(folder, "numba")), PATH=f"{programs}{os.pathsep}{os.environ['PATH']}")
        install = [python, "-m", "uv", "pip", "install", "--quiet", "--python", python, "--editable", ".[test]", *pins]
        subprocess.run(install, cwd=ROOT, env=variables, check=True)
        pytest = on_display([python, "-m", "pytest", "-q", *arguments], variables)
        return subprocess.run(pytest, cwd=ROOT, env=variables).returncode


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the messages above say why.")
    except KeyboardInterrupt:
        sys.exit(1)
