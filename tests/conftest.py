"""A tiny lopsided scene: as a capture on disk, as a ready result, and a way to run commands on them."""

import os
import shutil
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from napari_shapesmooth import Camera, Lights, Masks, Result
from napari_shapesmooth.cli import main
from napari_shapesmooth.common.settings import Reading, Settings
from napari_shapesmooth.shadows.boundaries import Boundaries
from napari_shapesmooth.shadows.masks import IGNORE, LIT, SHADOW, Planes
from napari_shapesmooth.simulation.rendered_capture import write_rendering
from napari_shapesmooth.simulation.renderer import Scene


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Windows on one display steal each other's focus, so one process runs all their tests."""
    for item in items if config.pluginmanager.hasplugin("xdist") else []:
        if Path(__file__).with_name("widgets") in item.path.parents:
            item.add_marker(pytest.mark.xdist_group("windows"))


@pytest.fixture(scope="session")
def tiny_scene():
    """48 x 64 pixels of 0.05 mm under six lamps. The higher hill is at row 14, column 44: in the upper right."""
    rows, columns = np.indices((48, 64))
    height = 0.40 * np.exp(-((rows - 14) ** 2 + (columns - 44) ** 2) / 50)
    height += 0.22 * np.exp(-((rows - 32) ** 2 + (columns - 20) ** 2) / 40)
    return Scene(np.float32(height), Lights.from_angles(np.arange(6) * 60 + 10, 20), Camera(0.05, "mm"))


@pytest.fixture(scope="session")
def _tiny_rendering(tiny_scene, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rendering") / "hills"
    write_rendering(folder, tiny_scene, tiny_scene.capture().names)
    return folder


@pytest.fixture
def tiny_capture(_tiny_rendering, tmp_path):
    """The folder ``tmp_path / "hills"``, with the true masks in ``shadows``."""
    return Path(shutil.copytree(_tiny_rendering, tmp_path / "hills"))


@pytest.fixture
def tiny_result(tiny_scene, tiny_capture):
    """A result of that capture with every kind of content, made without the solver."""
    rng, names = np.random.default_rng(0), tiny_scene.capture().names
    masks = Masks(*(Planes.of(rng.integers(0, 256, (6, 48, 64))) for _ in range(2)))
    paint = np.zeros(masks.shape, np.uint8)
    paint[1, :5], paint[1, 9, 3], paint[4, 20:, 30:] = SHADOW, LIT, IGNORE
    starts, ends = np.array([[3.25, 4.5], [np.nan, np.nan]]), np.array([[5.0, 9.75], [40.0, 7.125]])
    photographs = [{"name": name, "shadow_agreement": 0.9, "used": True} for name in names]
    report = {
        "inputs": {"capture": str(tiny_capture), "reading": asdict(Reading(lights=str(tiny_capture / "lights.csv")))},
        "settings": asdict(Settings()),
        "quality": {"shadow_agreement": 0.9, "photographs": photographs, "median_uncertainty": 0.01},
        "next_lamp": {"azimuth": 40.0, "elevation": 15.0},
        "warnings": [],
    }
    return Result(
        tiny_scene.height - np.median(tiny_scene.height),
        rng.random((48, 64), np.float32),
        masks.edited(Planes.of(paint)),
        Boundaries(np.array([0, 5]), starts, ends, np.array([1.0, 0.5])),
        tiny_scene.camera,
        tiny_scene.lights,
        names,
        report,
        Planes.of(paint),
    )


@pytest.fixture
def shapesmooth(capsys):
    """Runs a command line in this process, and gives its ``status``, ``out`` and ``err``."""

    def run(*words):
        capsys.readouterr()
        status = main(list(map(str, words)))
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run


@pytest.fixture(scope="session")
def snapshot():
    """Gives the bytes of every file under a folder, by relative path."""
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture
def no_preview(monkeypatch):
    """Drawing is most of the time that saving a tiny result takes."""
    monkeypatch.setattr(
        "napari_shapesmooth.result.writing.write_preview", lambda path, *_: path.write_bytes(b"picture")
    )


@pytest.fixture
def hold_open(monkeypatch):
    """Has the system treat a file as Windows does one that is open: it is not replaced, nor its folders renamed."""
    monkeypatch.setattr("napari_shapesmooth.formats.safe_writes._exchange", lambda *_: False)
    monkeypatch.setattr("napari_shapesmooth.formats.safe_writes.PAUSES", (0,))

    def hold(file):
        def guarded(move):
            def refuse(source, target):
                if Path(target) == file or file.is_relative_to(source):
                    raise PermissionError(13, "Access is denied", str(source))
                move(source, target)

            return refuse

        for name in ("rename", "replace"):
            monkeypatch.setattr(os, name, guarded(getattr(os, name)))

    return hold
