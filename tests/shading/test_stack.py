import numpy as np
import pytest

from napari_shapesmooth.capture.photographs import Photographs
from napari_shapesmooth.shading.stack import Stack

IMAGES = np.float32(np.random.default_rng(0).uniform(0.05, 1, (2, 9, 10)) * [[[1]], [[300]]])


def test_values_are_kept_to_a_part_in_a_thousand_and_a_hole_is_black():
    images = IMAGES.copy()
    images[0, 0, 0] = np.nan
    kept = np.asarray(Stack.read(Photographs(images.__getitem__, images.shape)).photographs)
    assert kept == pytest.approx(np.nan_to_num(images), rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(("large", "tolerance"), [(10**9, 1e-3), (0, 2e-2)], ids=["two bytes", "one byte"])
def test_blocks_hold_the_mean_light(monkeypatch, large, tolerance):
    monkeypatch.setattr("napari_shapesmooth.shading.stack.LARGE", large)
    stack = Stack.read(Photographs(IMAGES.__getitem__, IMAGES.shape))
    assert stack.codes.itemsize == (2 if large else 1)
    means = [[IMAGES[:, r : r + 4, c : c + 4].mean(axis=(1, 2)) for c in (0, 4, 8)] for r in (0, 4, 8)]
    assert np.asarray(stack.coarser(4).photographs) == pytest.approx(np.moveaxis(means, -1, 0), rel=tolerance)
