"""A stroke updates what it touches, and gives what a full solve with the same paint gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_shapesmooth as ss
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.geometry.window import Window
from napari_shapesmooth.pipeline.job import Job
from napari_shapesmooth.pipeline.strokes.crops import Crops, differences, paste
from napari_shapesmooth.shadows.boundaries import find_boundaries
from napari_shapesmooth.shadows.masks import IGNORE, LIT, SHADOW, Planes
from napari_shapesmooth.simulation.renderer import Scene

ROWS, COLUMNS = np.indices((90, 200))
HILLS = sum(7 * np.exp(-((ROWS - r) ** 2 + (COLUMNS - c) ** 2) / 120) for r, c in ((45, 30), (30, 100), (60, 165)))
SCENE = Scene(HILLS, ss.Lights.from_angles(np.arange(5) * 72 + 5, [15, 35, 20, 30, 25]), noise=0.005)
# Something pale has passed through the first photograph.
BLOT = (abs(ROWS - 62) < 6) & (abs(COLUMNS - 50) < 8)
IMAGES = np.array(SCENE.capture().images)
IMAGES[0, BLOT] *= 1.6
CAPTURE = ss.Capture(IMAGES, SCENE.lights)
GIVEN = Settings(lamps="given")


def painted(*strokes):
    paint = np.zeros(IMAGES.shape, np.uint8)
    for k, where, label in strokes:
        paint[k, where] = label
    return Planes.of(paint)


OVER_BLOT = (0, BLOT, IGNORE)
FAR_AWAY = (2, np.hypot(ROWS - 20, COLUMNS - 170) < 4, SHADOW)


@pytest.fixture(scope="module", params=["small", "large"])
def solved(request):
    """A job and its first result. The large one has coarser grids than its photographs, and keeps those in a file."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "large":
            patch.setattr("napari_shapesmooth.pipeline.surfacing.MOST_SAMPLES", 1e5)
            patch.setattr("napari_shapesmooth.pipeline.coarse.state.PIXELS", 5e3)
            patch.setattr("napari_shapesmooth.pipeline.strokes.scratch.SMALL", 0)
        job = Job(CAPTURE, editable=True)
        yield job, job.reconstruct(GIVEN)


def apart(result, full):
    return abs(result.height - full.height) / full.uncertainty


def test_strokes_give_what_a_full_solve_gives(solved):
    job, first = solved
    paint = painted(OVER_BLOT, FAR_AWAY)
    full = Job(CAPTURE).reconstruct(GIVEN, edits=paint)
    result, _, provisional = job.follow(paint)
    assert not provisional
    assert apart(first, full)[BLOT].mean() > 0.25  # The paint matters.
    assert apart(result, full)[BLOT].mean() < 0.08 and apart(result, full).mean() < 0.05
    assert result.uncertainty[BLOT].mean() == pytest.approx(full.uncertainty[BLOT].mean(), rel=0.1)
    assert np.count_nonzero(np.array(result.masks) != np.array(full.masks)) < 10
    agreements = [each.report["quality"]["shadow_agreement"] for each in (first, result, full)]
    assert abs(agreements[1] - agreements[2]) < abs(agreements[0] - agreements[2]) / 2


def test_a_stroke_changes_only_what_is_near_and_undo_returns_all(solved):
    job, first = solved
    job.follow(None)
    before = first.height.copy()
    one = job.follow(painted(OVER_BLOT)).result
    assert np.ptp((one.height - before)[:, 140:]) < 1e-5 < np.ptp(one.height - before)
    job.follow(painted(OVER_BLOT, FAR_AWAY))
    assert np.array_equal(job.follow(painted(OVER_BLOT)).result.height, one.height)
    undone = job.follow(None).result
    assert np.array_equal(undone.height, before) and np.array_equal(first.height, before)
    assert np.array_equal(undone.uncertainty, first.uncertainty) and np.array_equal(undone.masks, first.masks)
    assert undone.report == first.report


def test_restoring_a_false_shadow_that_is_not_the_last_stroke_leaves_no_mark(solved):
    job, first = solved
    job.follow(None)
    assert apart(job.follow(painted(OVER_BLOT, FAR_AWAY)).result, first)[FAR_AWAY[1]].mean() > 1
    assert apart(job.follow(painted(OVER_BLOT)).result, first)[FAR_AWAY[1]].mean() < 0.1


def test_a_cancelled_stroke_leaves_no_trace(solved):
    job, first = solved
    job.follow(None)
    expected = job.follow(painted(OVER_BLOT)).result
    job.follow(None)
    calls = iter(range(5))

    def cancel_soon(stage, share):
        if next(calls, None) is None:
            raise ss.Cancelled

    with pytest.raises(ss.Cancelled):
        job.follow(painted(OVER_BLOT, FAR_AWAY), cancel_soon)
    after = job.follow(painted(OVER_BLOT)).result
    assert np.array_equal(job.follow(None).result.height, first.height)
    assert np.array_equal(after.height, expected.height)


def test_a_finished_result_has_the_boundaries_and_the_colour_of_its_paint(solved):
    job, first = solved
    stroked = job.follow(painted(OVER_BLOT, FAR_AWAY)).result
    result = job.finish(stroked)
    assert result.height is stroked.height and np.median(result.height) == pytest.approx(0, abs=1e-3)
    assert result.masks[2][FAR_AWAY[1]].all() and not result.masks.confidence[0][BLOT].any()
    assert result.boundaries.starts == pytest.approx(
        find_boundaries(result.masks, result.frame, GIVEN).starts, abs=1e-3, nan_ok=True
    )
    assert not np.array_equal(result.boundaries.weights, first.boundaries.weights)
    beside = result.colour[np.roll(BLOT, 15, axis=0)].mean()
    assert abs(result.colour[BLOT].mean() - beside) < abs(first.colour[BLOT].mean() - beside) / 2


@pytest.mark.parametrize(
    ("strokes", "holds"),
    [
        ([(k, BLOT, LIT) for k in range(2)], True),
        ([(k, BLOT, IGNORE) for k in range(5)], False),
        ([(1, ROWS < 30, IGNORE)], False),
    ],
    ids=["small patches", "one place in every photograph", "a third of a photograph"],
)
def test_only_broad_paint_needs_the_lighting_fitted_again(solved, strokes, holds):
    assert solved[0].holds_lighting(painted(*strokes)) is holds


def test_broad_paint_is_provisional_until_a_full_solve_and_small_paint_leaves_the_lamps_alone():
    job = Job(CAPTURE, editable=True)
    first = job.reconstruct(Settings())
    broad = (1, ROWS < 30, IGNORE)
    assert job.follow(painted(broad)).provisional
    assert np.array_equal(job.follow(None).result.height, first.height)
    second = job.reconstruct(Settings(), edits=painted(broad))
    assert not np.array_equal(second.lights.vectors, first.lights.vectors)
    assert not job.follow(painted(broad, OVER_BLOT)).provisional
    third = job.reconstruct(Settings(), edits=painted(broad, OVER_BLOT))
    assert np.array_equal(third.lights.vectors, second.lights.vectors)


def test_a_spline_is_fitted_whole_and_as_a_full_solve_fits_it():
    spline = Settings(method="spline", segmentation="threshold", shading=False, lamps="given", lines=6, smoothing=1)
    paint = painted((0, (abs(ROWS - 45) < 9) & (abs(COLUMNS - 14) < 8), LIT))
    job = Job(CAPTURE, editable=True)
    first = job.reconstruct(spline)
    result, _, provisional = job.follow(paint)
    assert not provisional and abs(result.height - first.height).max() > 0.1
    assert result.height == pytest.approx(Job(CAPTURE).reconstruct(spline, edits=paint).height, abs=1e-4)
    assert np.array_equal(job.follow(None).result.height, first.height)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 11), min_size=2, max_size=2), st.integers(1, 13), st.integers(0, 6))
def test_a_window_of_packed_planes_is_read_and_written_as_one_of_an_array(rows, band, left):
    array = np.random.default_rng(0).integers(0, 200, (12, 7), np.uint8)
    planes = Planes.of_bands((1, 12, 7), [[Planes.pack(array[top : top + band])] for top in range(0, 12, band)])
    before = planes.copy()
    window = Window(slice(min(rows), max(rows) + 1), slice(left, 7))
    assert np.array_equal(Crops(planes, window)[0], array[window])
    paste(planes, 0, window, np.full(window.shape, 255, np.uint8))
    array[window] = 255
    assert np.array_equal(planes[0], array)
    assert np.array_equal(differences(before, planes, 0), np.argwhere(array == 255))
