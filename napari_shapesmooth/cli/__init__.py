"""The ``shapesmooth`` command. Each sub-command is a module with ``run(args)``, imported only when it is asked for."""

import atexit
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from ..common.errors import InputError, InputWarning
from .parser import build_parser

SUCCESS, FAILURE, BAD_INPUT = 0, 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status. Warnings follow the work, once each."""
    if argv is None:  # The process is ours. Imports and Numba make a million lasting objects, not worth combing often.
        gc.set_threshold(200_000, 50, 50)
        atexit.register(gc.freeze)
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # Or its idle threads spin on the cores that ours need.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # A file's name may not exist in the terminal's encoding.
    try:
        args = build_parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or SUCCESS)
    if argv is None and args.command not in ("view", "demo"):  # Qt's loop would swallow the interruption.
        _interrupt_on_signals()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            status = import_module(f".{args.command}", __name__).run(args)
        sys.stdout.flush()
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", FAILURE)
    except MemoryError as error:
        if "to decode" in str(error):  # A photograph is decoded whole, whatever part of it is used.
            return _fail(f"error: {error}; free some memory, or set SHAPESMOOTH_THREADS=1", FAILURE)
        return _fail("error: out of memory; --downscale or --crop makes the job smaller", FAILURE)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    except OSError as error:
        if error.filename is None:
            return _fail(f"error: {error}", FAILURE)
        return _fail(f"error: {error.filename}: {error.strerror}", BAD_INPUT)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"warning: {message}", file=sys.stderr)
    return status or SUCCESS


def _interrupt_on_signals() -> None:
    """A cluster's time limit and a closed terminal end the work as Ctrl+C does, unless nohup says otherwise."""
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def _fail(message: str, status: int) -> int:
    print(f"shapesmooth: {message}", file=sys.stderr)
    return status
