"""Set everything up, reconstruct a sample and show it in napari. Arguments go on to ``shapesmooth demo``."""

import subprocess
import sys

from environment import PYTHON, WINDOW_PACKAGES, has_display, prepare_python, prepare_system


def main(arguments: list) -> int:
    variables = prepare_python("all,phone")
    if has_display() and "--no-window" not in arguments and not prepare_system(WINDOW_PACKAGES):
        arguments = [*arguments, "--no-window"]
    return subprocess.run([PYTHON, "-m", "napari_shapesmooth", "demo", *arguments], env=variables).returncode


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(1)
