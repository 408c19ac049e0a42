"""Run every experiment in this folder, or those named: ``python -m benchmarks.papers [NAME...]``."""

import argparse
import importlib
import pkgutil
from pathlib import Path


def main() -> None:
    found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.name[0] != "_"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description="Regenerate figures and pictures.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(found)}; by default all")
    names = parser.parse_args().names or found
    if unknown := sorted(set(names) - set(found)):
        parser.error(f"no experiment is named {', '.join(unknown)}: choose from {', '.join(found)}")
    for name in names:
        print(f"\n== {name} ==", flush=True)
        importlib.import_module(f"{__package__}.{name}").main()


if __name__ == "__main__":
    main()
