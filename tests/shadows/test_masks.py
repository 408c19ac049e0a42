"""Masks, edits, and the threshold that serves a single photograph."""

import numpy as np
import pytest

from napari_shapesmooth import InputError, Masks
from napari_shapesmooth.shadows.masks import IGNORE, LIT, SHADOW, Planes
from napari_shapesmooth.shadows.threshold import threshold_photograph


def test_masks_are_true_in_shadow_as_an_array():
    shadow = np.random.default_rng(0).random((3, 5, 7)) < 0.4
    masks = Masks.of(shadow)
    assert np.array_equal(masks, shadow)
    assert np.array_equal(masks.lit[1], np.where(shadow[1], 0, 255))


@pytest.mark.parametrize("array", [np.zeros((2, 3, 4), np.uint8), np.zeros((3, 4), bool)])
def test_an_array_that_could_mean_either_is_refused(array):
    with pytest.raises(InputError, match="boolean"):
        Masks.of(array)


def test_edits_overrule_the_masks_and_leave_them_as_they_were():
    masks = Masks(Planes.of([[[100, 100, 100, 100]]]), Planes.of([[[9, 9, 9, 9]]]))
    edited = masks.edited(Planes.of([[[0, SHADOW, LIT, IGNORE]]]))
    assert edited.lit[0].tolist() == [[100, 0, 255, 100]]
    assert edited.confidence[0].tolist() == [[9, 255, 255, 0]]
    assert edited[0].tolist() == [[True, True, False, False]]
    assert (masks.lit[0] == 100).all() and (masks.confidence[0] == 9).all()


@pytest.mark.parametrize(("dark", "bright"), [(0.0, 1.0), (0.01, 0.1), (0.2, 0.6)])
@pytest.mark.parametrize("width", [3.3, 20.7, 70.2])
def test_a_shadow_is_found_to_a_fraction_of_a_pixel_at_any_exposure(dark, bright, width):
    covered = np.clip(10 + width - np.arange(100), 0, 1) * (np.arange(100) >= 10) * np.ones((40, 1))
    noise = 0.01 * bright * np.random.default_rng(0).standard_normal(covered.shape)
    lit = threshold_photograph(np.float32(bright + (dark - bright) * covered + noise), despeckle=4)
    assert (1 - lit / 255).sum(axis=1).mean() == pytest.approx(width, abs=0.35)


@pytest.mark.parametrize("noise", [0, 0.03])
def test_an_evenly_lit_photograph_has_no_shadow(noise):
    photograph = np.float32(0.5 + noise * np.random.default_rng(0).standard_normal((50, 50)))
    assert (threshold_photograph(photograph) == 255).all()


def test_specks_and_holes_go_and_a_given_threshold_is_obeyed():
    photograph = np.full((30, 30), 0.5, np.float32)
    photograph[10:20, 10:20], photograph[3, 3], photograph[15, 15] = 0.02, 0.02, 0.5
    assert (threshold_photograph(photograph, despeckle=0) < 128).sum() == 100
    assert np.array_equal(threshold_photograph(photograph, despeckle=2) < 128, np.pad(np.ones((10, 10), bool), 10))
    assert not (threshold_photograph(photograph, threshold=0.1) < 128).any()  # 0.02 of the light looks like 0.17
