import subprocess
import sys
from dataclasses import fields

import pytest

from napari_shapesmooth.cli.parser import build_parser, options
from napari_shapesmooth.common.settings import Reading, Settings
from napari_shapesmooth.result.command import flag

COMMANDS = ["demo", "reconstruct", "view", "render", "calibrate", "smooth", "density", "batch"]


def test_help_imports_no_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "napari_shapesmooth", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in run.stdout for name in COMMANDS)
    assert "argparse" in run.stderr and "numpy" not in run.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(shapesmooth, command):
    run = shapesmooth(command, "--help")
    assert run.status == 0 and run.out.startswith(f"usage: shapesmooth {command}")


def test_every_setting_is_an_option_with_the_librarys_default(shapesmooth):
    args = build_parser().parse_args(["reconstruct", "a", "--out", "b"])
    assert (options(Reading, args), options(Settings, args)) == (Reading(), Settings())
    text = shapesmooth("reconstruct", "--help").out
    assert all(flag(setting) in text for setting in fields(Reading) + fields(Settings))


def test_lists_of_numbers_may_start_with_a_minus():
    args = build_parser().parse_args(["density", "a.csv", "--out", "b", "--center", "-1.5,2", "--mass", "0.5,0.9"])
    assert (args.center, args.mass) == ((-1.5, 2), (0.5, 0.9))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "COMMAND"),
        (["reconstruct", "a"], "--out"),
        (["reconstruct", "a", "--out", ""], "empty"),
        (["reconstruct", "a", "--out", "b", "--crop", "1,2,3"], "4 whole numbers"),
        (["reconstruct", "a", "--out", "b", "--smoothing", "nan"], "--smoothing"),
        (["reconstruct", "a", "--out", "b", "--threshold", "2"], "threshold"),
        (["reconstruct", "a", "--out", "b", "--no-shadows", "--no-shading"], "shading"),
        (["view", "nowhere"], "nowhere: no such"),
        (["demo", "--sample", "teapot"], "medal"),
    ],
)
def test_a_bad_command_line_exits_2_with_one_line(shapesmooth, words, cause):
    run = shapesmooth(*words)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert cause in run.err


@pytest.mark.parametrize(("error", "said"), [(KeyboardInterrupt, "interrupted"), (MemoryError, "--downscale")])
def test_anything_else_exits_1(shapesmooth, monkeypatch, error, said):
    def fail(*_):
        raise error

    monkeypatch.setattr("napari_shapesmooth.pipeline.task.Task.run", fail)
    run = shapesmooth("reconstruct", "a", "--out", "b")
    assert run.status == 1 and said in run.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_view_says_when_there_is_no_display(shapesmooth, tiny_capture, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    run = shapesmooth("view", tiny_capture)
    assert run.status == 2 and "no display" in run.err
