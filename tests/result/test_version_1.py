"""Release 0.1.0 wrote these folders, and every later release must open them. Never write them again.

``version-1/`` is from its library. ``version-1-window/`` is from its window, with a brush stroke, three shapes,
levelling and the tables that it exported; only the absolute paths in its report were shortened.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import napari_shapesmooth as ss
from napari_shapesmooth.analysis.drawings import inside, levelled, saved_drawings
from napari_shapesmooth.analysis.measure import measure_profile, measure_region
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


def test_what_was_drawn_in_the_window_measures_the_same(tmp_path, shapesmooth):
    lab = shutil.copytree(KEPT.with_name("version-1-window"), tmp_path / "lab")
    profile, regions = (
        np.genfromtxt(lab / f"sizes-{name}.csv", delimiter=",", names=True) for name in ("profiles", "regions")
    )
    for _ in range(2):
        result = ss.read_result(lab / "block-result")
        assert (result.colour, result.measured, result.report["inputs"]["capture"]) == (None, None, str(lab / "block"))
        assert (result.edits[0][42, 6:20] == IGNORE).all() and not result.masks.confidence[0][42, 6:20].any()
        surface = levelled(result.height_map, result.report["workbench"]["ground"])
        line, *outlines = saved_drawings(result.report)
        assert measure_profile(surface, line.corners).heights == pytest.approx(profile["height_mm"], abs=1e-5)
        for drawing, row in zip(outlines, regions, strict=True):
            region = measure_region(surface, inside(surface.shape, drawing.outline))
            for column in regions.dtype.names[1:]:
                assert getattr(region, column.rpartition("_")[0]) == pytest.approx(row[column], rel=1e-4), column
        result.save(lab / "block-result", overwrite=True)
    assert shapesmooth("figure", lab / "block-result", "--out", lab / "figure.svg").status == 0
    assert "2: step 1.55" in (lab / "figure.svg").read_text("utf-8")
