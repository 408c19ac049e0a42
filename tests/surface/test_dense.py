"""The dense method's terms against plain twins and finite differences, and its descent against a closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy import ndimage

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.geometry.rays import cast_light
from napari_shapesmooth.geometry.resampling import shrink
from napari_shapesmooth.shading.slopes import Shading
from napari_shapesmooth.shadows.masks import Masks, Planes
from napari_shapesmooth.surface import dense
from napari_shapesmooth.surface.dense.descent import Filter, minimise
from napari_shapesmooth.surface.dense.faults import FAULT, find_faults
from napari_shapesmooth.surface.observations import Observations


@njit
def compiled_faults(*arguments):
    return find_faults(*arguments)


def faults_by_search(u, slope, lit):
    """Every (too high, too low, excess) of a line whose mask is black or white and sure, from the definitions."""
    top = u + slope * np.arange(len(u))  # a sample's shadow covers the later ones whose top is lower
    faults = []
    for i in range(1, len(u)):
        if lit[i]:
            faults.append((i - 1, i, top[i - 1] - top[i]))
        elif lit[:i].any():
            faults.append((i, top[:i].argmax(), top[i] - top[:i].max()))
        if lit[i] and not lit[i - 1]:
            first = max(np.flatnonzero(lit[:i]).max(initial=0) - 2, 0)
            crest = first + top[first:i].argmax()
            faults.append((crest, i - 0.5, top[crest] - (top[i - 1] + top[i]) / 2))
    return sorted(fault for fault in faults if fault[2] > 1e-4)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 30))
def test_faults_along_a_line_are_those_of_a_plain_search(seed, count):
    rng = np.random.default_rng(seed)
    u, lit = np.float32(rng.normal(0, 2, count)), np.repeat(rng.random(count) < 0.6, 2)[:count]
    faults, sure = np.zeros(2 * count + 2, FAULT), np.full(count, 255, np.uint8)
    found = compiled_faults(u, np.full(count, 0.4, np.float32), sure * lit, sure, np.float32(1), faults)
    listed = sorted((high, low, excess) for high, low, excess, _ in faults[:found] if excess > 1e-4)
    assert np.reshape(listed, (-1, 3)) == pytest.approx(np.reshape(faults_by_search(u, 0.4, lit), (-1, 3)), abs=1e-4)


@pytest.mark.parametrize("cue", ["roughness", "shadows", "shading", "ground"])
def test_the_gradient_is_the_energys(cue):
    rng = np.random.default_rng(0)
    true, relief, nudge = (np.float32(30 * ndimage.gaussian_filter(rng.normal(size=(30, 40)), 3)) for _ in range(3))
    frame = Frame.build(true.shape, Lights.from_angles([25, 100, 215], 20), Camera())
    lit = [np.uint8(255 * cast_light(true, frame, k)) for k in range(3 * (cue == "shadows"))]
    shading = Shading(np.array(np.gradient(true)), np.full_like(true, 5)) if cue == "shading" else None
    energy = dense.Energy(
        Observations(
            frame,
            lit,
            [np.full_like(plane, 200) for plane in lit],
            shading,
            np.float32(true > 0) if cue == "ground" else None,
        ),
        1,
    )
    slope = (energy(relief + 0.0005 * nudge)[0] - energy(relief - 0.0005 * nudge)[0]) / 0.001
    assert (energy(relief)[1] * nudge).sum() == pytest.approx(slope, rel=0.02)


def test_descent_finds_the_minimum_of_a_quadratic():
    rng = np.random.default_rng(0)
    target, weights = np.float32(rng.normal(size=(17, 23))), np.float32(rng.uniform(0.1, 3, (17, 23)))
    target -= target.mean()

    def energy(u):
        return float((weights * (u - target) ** 2).sum()), 2 * weights * (u - target)

    found = minimise(energy, np.zeros_like(target), Filter(target.shape, np.ones_like), 80)
    assert found == pytest.approx(target, abs=0.02)


def test_descent_gets_off_a_crease():
    def energy(u):  # a steep valley along u[0, 0] = u[0, 1], whose floor falls gently to u[0, 0] = u[0, 2] + 3
        across, along = u[0, 0] - u[0, 1], u[0, 0] - u[0, 2] - 3
        side = 10 if across >= 0 else -10
        return float(side * across + along**2 / 10), np.float32([[side + along / 5, -side, -along / 5]])

    found = minimise(energy, np.zeros((1, 3), np.float32), Filter((1, 3), np.ones_like), 60)
    assert found == pytest.approx(np.array([[1, 1, -2]]), abs=0.1)


def overhead(shape):
    return Frame.build(shape, Lights.from_angles(0, 90), Camera())


def test_shading_puts_back_the_detail_that_a_coarse_grid_lost():
    rows, columns = np.indices((96, 130))
    ridges = 0.4 * np.sin(2 * np.pi * (columns + rows / 2) / 8)
    true = np.float32(10 * np.exp(-((rows - 40) ** 2 + (columns - 70) ** 2) / 900) + ridges)
    slopes = np.float32(
        np.gradient(true - ridges) + np.pi / 10 * np.cos(2 * np.pi * (columns + rows / 2) / 8) * [[[0.5]], [[1]]]
    )
    coarse = shrink(true, 8) / 8
    errors = [
        (
            dense.refine(coarse, 8, Observations.of(overhead(true.shape), None, shading, 8), None, shading, true.shape)
            - true
        )[8:-8, 8:-8].std()
        for shading in (None, Shading(slopes, np.full_like(true, 10)))
    ]
    assert errors[0] == pytest.approx(ridges.std(), rel=0.1)
    assert errors[1] < 0.2 * ridges.std()


@pytest.mark.parametrize("shaded", [False, True])
def test_a_cliff_from_a_coarse_grid_is_as_sharp_as_the_masks(shaded):
    away = np.hypot(*(np.indices((192, 200)) - 95.3))
    true = np.float32(16 * (away < 50))
    frame = Frame.build(true.shape, Lights.from_angles(np.arange(12) * 30 + 7, 25), Camera())
    masks = Masks(Planes.of([255 * cast_light(true, frame, k) for k in range(12)]), Planes((12, *true.shape), 255))
    shading = Shading(np.zeros((2, *true.shape), np.float32), np.full_like(true, 5)) if shaded else None
    observed, coarse = Observations.of(frame, masks, shading, 4), shrink(true, 4) / 4

    def width(relief):
        return np.count_nonzero((relief > 1.6) & (relief < 14.4)) / (2 * np.pi * 50)

    assert width(dense.refine(coarse, 4, observed, None, None, true.shape)) > 4
    sharp = dense.refine(coarse, 4, observed, masks, shading, true.shape)
    assert width(sharp) < 2.5
    assert np.median(sharp[abs(away - 46) < 1]) - np.median(sharp[abs(away - 54) < 1]) == pytest.approx(16, rel=0.03)


def test_shadows_alone_leave_no_ramp_at_the_foot_of_a_tall_wall():
    away = np.hypot(*(np.indices((600, 600)) - 299.3))
    true = np.float32(36 * np.clip(150.5 - away, 0, 1))
    frame = Frame.build(true.shape, Lights.from_angles(np.arange(16) * 22.5 + 7, np.tile([18, 35], 8)), Camera())
    masks = Masks(Planes.of([255 * cast_light(true, frame, k) for k in range(16)]), Planes((16, *true.shape), 255))
    observed = Observations.of(frame, masks, None, 4)
    errors = dense.refine(dense.solve(observed, 1), 4, observed, masks, None, true.shape) - true
    assert np.count_nonzero(abs(errors) > 3.6) / (2 * np.pi * 150) < 2.5
