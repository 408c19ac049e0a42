"""What keeps a large capture light, tried on a small one by lowering the limits."""

import numpy as np
import pytest

from napari_shapesmooth.capture.photographs import Photographs
from napari_shapesmooth.widgets import result_layers as result_layers
from napari_shapesmooth.widgets import solving


def test_frames_are_read_on_demand_and_a_preview_comes_first(user, rendered, capture_folder, monkeypatch):
    read, getitem, layers = set(), Photographs.__getitem__, user.viewer.layers
    monkeypatch.setattr(Photographs, "__getitem__", lambda stack, k: read.add(str(k)) or getitem(stack, k))
    user.open(capture_folder)
    user.viewer.dims.set_point(0, 4)
    user.viewer.dims.ndisplay = 3
    user.wait()
    user.viewer.dims.ndisplay = 2
    assert read <= {"0", "4", "7"}  # napari starts in the middle

    monkeypatch.setattr(solving, "PREVIEW_PIXELS", 1400)
    monkeypatch.setattr(solving, "LEAST_PREVIEW_BLOCK", 3)
    monkeypatch.setattr(result_layers, "MOST_VERTICES", 3000)
    shown = []

    def note():
        height = layers["height"]
        shown.append((height, height.data, height.data_to_world((0, 0)), height.scale[0]))

    user.viewer.dims.ndisplay = 3
    user.document.surface_changed.connect(note)
    user.reconstruct()
    user.document.surface_changed.disconnect(note)
    (layer, coarse, corner, pixel), (same, fine, *grid) = shown
    assert layer is same and (corner, pixel, grid) == ((0.5, 0.5), 1.5, [(0, 0), 0.5])
    assert np.corrcoef(coarse.ravel(), rendered.scene.height[1::3, 1:126:3].ravel())[0, 1] > 0.8
    assert rendered.error(fine) < 0.2
    assert len(layers["surface"].vertices) <= 3000
    assert layers["surface"].extent.world[:, 1:].ravel() == pytest.approx([0, 0, 47.5, 63.5])
