"""The lazy stacks against plain arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_shapesmooth import Masks
from napari_shapesmooth.shadows.masks import LIT, SHADOW, Planes
from napari_shapesmooth.widgets.lazy_stack import FOUND, LazyStack, ShadowLabels

SHAPE = (3, 5, 6)
AXES = [st.integers(-size, size - 1) | st.slices(size) for size in SHAPE]
SCATTERED = st.just((np.array([2, 0, 2]), np.array([1, 1, 4]), np.array([5, 0, 3])))
KEYS = AXES[0] | st.tuples(*AXES[:2]) | st.tuples(*AXES) | st.tuples(st.just(...), AXES[2]) | SCATTERED


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(KEYS, st.integers(1, FOUND)), max_size=4), KEYS)
def test_labels_read_and_write_as_an_array_does(strokes, key):
    found = np.random.default_rng(0).random(SHAPE) < 0.5
    labels, paint = ShadowLabels(Masks.of(found), Planes(SHAPE)), np.zeros(SHAPE, np.uint8)
    for where, label in strokes:
        labels[where], paint[where] = label, label % FOUND
    assert np.array_equal(labels[key], np.where(paint, paint, FOUND * found)[key])
    assert np.array_equal(list(labels.edits), paint)
    assert np.array_equal(labels.masks, found)


def test_the_eraser_lights_a_found_shadow_and_undo_survives_new_masks():
    labels = ShadowLabels(Masks.of(np.array([[[True, False]]])), Planes((1, 1, 2)))
    labels[0] = 0
    labels[0] = 0
    assert labels[0].tolist() == [[LIT, 0]]
    labels[0] = [[FOUND, SHADOW]]
    labels.masks = Masks.of(np.array([[[False, True]]]))
    labels[0, 0, 1] = 0
    assert labels[0].tolist() == [[0, FOUND]] and not labels.edits[0].any()


def test_a_stack_too_large_for_memory_is_refused_whole():
    with pytest.raises(MemoryError, match="in 2D"):
        LazyStack(np.zeros, (2000, 20000, 20000), np.float32)[:]
