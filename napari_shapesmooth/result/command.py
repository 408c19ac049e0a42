"""The command line that repeats a run. Like the settings, it imports nothing heavy."""

import os
import shlex
import subprocess
from dataclasses import Field, fields
from os import PathLike
from typing import Any

from ..common.settings import Reading, Settings


def flag(setting: Field[Any]) -> str:
    """A setting's name on the command line. One that is on by default is named for turning it off."""
    return ("--no-" if setting.default is True else "--") + setting.name.replace("_", "-")


def command_words(report: dict[str, Any], out: str | PathLike[str] = "result") -> list[str]:
    """The arguments of ``shapesmooth`` that repeat the run of a report into the folder `out`.

    Only ``inputs`` (``capture``, ``reading`` and any ``masks`` or ``edits`` folder) and ``settings`` are needed.
    """
    inputs = report.get("inputs", {})
    capture = str(inputs.get("capture") or "CAPTURE")
    words = ["reconstruct", f"./{capture}" if capture.startswith("-") else capture, *_option("--out", out)]
    for options, values in [(Reading, inputs.get("reading", {})), (Settings, report.get("settings", {}))]:
        for setting in fields(options):
            value = values.get(setting.name, setting.default)
            if setting.default == ():
                words += [word for each in value for word in _option(flag(setting), each)]
            elif value != setting.default:
                words += [flag(setting)] if isinstance(setting.default, bool) else _option(flag(setting), value)
    for name, value in [
        ("masks", inputs.get("masks")),
        ("outline", inputs.get("outline")),
        ("edits", inputs.get("edits")),
        ("export", report.get("exports")),
    ]:
        words += _option(f"--{name}", value) if value else []
    return words


def command_line(report: dict[str, Any], out: str | PathLike[str] = "result") -> str:
    """The `command_words`, quoted for this system's shell."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["shapesmooth", *command_words(report, out)])


def _option(name: str, value: Any) -> list[str]:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return [f"{name}={text}"] if text.startswith("-") else [name, text]
