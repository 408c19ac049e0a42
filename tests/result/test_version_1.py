"""``version-1/`` was written by release 0.1.0, and every later release must open it. Never write it again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import napari_shapesmooth as ss
from napari_shapesmooth.result.command import command_words
from napari_shapesmooth.shadows.masks import IGNORE, LIT, SHADOW

KEPT = Path(__file__).with_name("version-1")


def check(result):
    assert result.names == ("east.png", "north.png", "south.png", "west.png")
    assert result.camera == ss.Camera(0.05, "mm", 40.0)
    np.testing.assert_allclose([result.lights.azimuth, result.lights.elevation], [[0, 90, 270, 180], [20] * 4])
    assert result.height.shape == result.uncertainty.shape == (24, 32)
    assert result.height[8, 19] == result.height.max() == pytest.approx(0.23058666)
    assert np.array(result.masks).sum((1, 2)).tolist() == [93, 93, 57, 76]
    assert result.edits[1][22, 1:4].tolist() == [SHADOW, LIT, IGNORE] and np.count_nonzero(list(result.edits)) == 3
    assert len(result.boundaries) == 14
    np.testing.assert_allclose(result.boundaries.starts[0], [3.9389385, 17.49558779])
    assert (result.mesh.vertices.shape, result.mesh.triangles.shape) == ((77, 3), (124, 3))
    assert {"triogram", "--edits", "0.05mm"} <= set(command_words(result.report))


def test_it_opens_and_can_be_saved_over_itself(tmp_path):
    folder = shutil.copytree(KEPT, tmp_path / "result")
    check(result := ss.read_result(folder))
    check(ss.read_result(result.save(folder, overwrite=True)))
    assert not list(folder.rglob("earlier-*"))
