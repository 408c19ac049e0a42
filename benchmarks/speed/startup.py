"""How soon ``shapesmooth --help`` answers, against importing NumPy."""

import shutil
import subprocess
import sys
import sysconfig

from .peers import best_time, print_ratio


def seconds(*command: str) -> float:
    return best_time(lambda: subprocess.run(command, capture_output=True, check=True), repeats=20)[0]


def main() -> None:
    program = shutil.which("shapesmooth", path=sysconfig.get_path("scripts")) or "shapesmooth"
    ours, theirs = seconds(program, "--help"), seconds(sys.executable, "-c", "import numpy")
    print_ratio("shapesmooth --help", ours, 'python -c "import numpy"', theirs, "<= 3 x the time")


if __name__ == "__main__":
    main()
