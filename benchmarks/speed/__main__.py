"""``python -m benchmarks.speed [NAME...]`` runs the named benchmarks, or all of them."""

import argparse
import subprocess
import sys
from pathlib import Path


def main() -> int:
    here = Path(__file__).resolve().parent
    known = sorted(path.stem for path in here.glob("[!_]*.py") if "\ndef main(" in path.read_text("utf-8"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description="Measure speed and memory.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)} (default: all)")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(known)}")
    failed = []
    for name in names:
        print(f"== {name}", flush=True)
        # A process each, so that none inherits another's imports, caches or peak memory.
        command = [sys.executable, "-c", f"from benchmarks.speed.{name} import main; main()"]
        if subprocess.run(command, cwd=here.parents[1], check=False).returncode:
            failed.append(name)
    if failed:
        print("Failed:", ", ".join(failed), file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
