"""The frame and the ray sweeps, against plain geometry in space."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy import ndimage

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.geometry.rays import Pencil, cast_light, gather, scatter

SHAPE = (60, 80)
CAMERAS = [Camera(0.5, "mm"), Camera(0.5, "mm", distance=70)]
LIGHTS = [
    Lights.from_angles(35, 20),
    Lights.from_angles(200, 30),
    Lights([-30, 45, 22], near=True),
    Lights([5, -3, 9], near=True),
]


@njit
def call(subroutine, *arguments):
    return subroutine(*arguments)


def in_space(rows, columns, height, camera):
    """The (x, y, z) that a pixel at this height shows."""
    scale = camera.pixel_size * (1 - height / camera.distance if camera.distance else 1)
    return np.stack([(columns - 39.5) * scale, (29.5 - rows) * scale, height], -1)


def marched_shadows(height, lights, camera):
    """Walk from every pixel toward the lamp in space, and look whether the walk ever goes under the surface."""
    points = in_space(*np.indices(SHAPE), height, camera)
    toward = lights.vectors[0] - points * lights.near
    toward = toward / np.linalg.norm(toward, axis=-1, keepdims=True)
    shadow = np.zeros(SHAPE, bool)
    for distance in np.arange(0.3, 20, 0.15):
        x, y, z = np.moveaxis(points + distance * toward, -1, 0)
        scale = camera.pixel_size * (1 - z / camera.distance if camera.distance else 1)
        shadow |= ndimage.map_coordinates(height, [29.5 - y / scale, 39.5 + x / scale], order=1, cval=-9) > z
    return shadow


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("lights", LIGHTS)
def test_shadows_are_those_of_a_walk_toward_the_lamp(camera, lights):
    rows, columns = np.indices(SHAPE)
    height = 5 * np.exp(-((rows - 22) ** 2 / 50 + (columns - 28) ** 2 / 90))
    frame = Frame.build(SHAPE, lights, camera)
    swept, marched = cast_light(frame.relief(height), frame, 0) < 0.5, marched_shadows(height, lights, camera)
    assert marched.sum() > 100
    # They may differ only in the pixels along the shadow's edge.
    assert not (ndimage.binary_erosion(swept) & ~marched).any()
    assert not (ndimage.binary_erosion(marched) & ~swept).any()
    assert (swept & marched).sum() / (swept | marched).sum() > 0.85


@pytest.mark.parametrize(("azimuth", "rows", "columns"), [(0, 0, -1), (90, 1, 0), (180, 0, 1), (270, -1, 0)])
def test_a_post_casts_its_shadow_away_from_the_lamp_and_as_long_as_it_should(azimuth, rows, columns):
    height = np.zeros(SHAPE)
    height[30, 40] = 5.25
    frame = Frame.build(SHAPE, Lights.from_angles(azimuth, np.degrees(np.arctan(0.5))), Camera())
    shadow = 1 - cast_light(height, frame, 0)
    assert shadow.sum() == pytest.approx(10, abs=0.01)  # 10.5 from the post's middle, half a pixel of which is the post
    assert ndimage.center_of_mass(shadow) == pytest.approx((30 + 5.5 * rows, 40 + 5.5 * columns), abs=0.01)


def test_a_lamp_overhead_casts_nothing():
    frame = Frame.build(SHAPE, Lights([0, 0, 1]), Camera())
    assert (cast_light(50 * np.random.default_rng(0).random(SHAPE), frame, 0) == 1).all()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.tuples(st.integers(2, 40), st.integers(2, 40)),
    st.tuples(st.floats(-90, 90), st.floats(-90, 90), st.floats(1, 90)),
    st.booleans(),
    st.sampled_from([None, 30.0, 200.0]),
)
def test_lines_stay_in_the_picture_and_scatter_is_the_transpose_of_gather(shape, lamp, near, distance):
    lines = Pencil(Frame.build(shape, Lights(lamp, near), Camera(distance=distance)), 0).even()
    rng = np.random.default_rng(0)
    picture = rng.random(shape, np.float32)
    for start, step, count in zip(lines.starts, lines.steps, lines.counts, strict=True):
        places = start + np.arange(count)[:, None] * step
        assert (places > -1e-4).all() and (places < np.array(shape) - 1 + 1e-4).all()
        samples, weights, spread = np.empty(count, np.float32), rng.random(count, np.float32), np.zeros_like(picture)
        call(gather, picture, start, step, samples)
        call(scatter, spread, start, step, weights)
        assert samples == pytest.approx(ndimage.map_coordinates(picture, places.T, order=1, mode="nearest"), abs=1e-3)
        assert (spread * picture).sum() == pytest.approx(samples @ weights, rel=1e-4)


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("lights", LIGHTS)
@pytest.mark.parametrize("factor", [1, 4])
def test_a_ray_in_space_is_straight_in_relief_on_every_grid(camera, lights, factor):
    frame = Frame.build(SHAPE, lights, camera).coarser(factor)
    first = in_space(np.array(41.0), np.array(13.0), np.array(1.5), camera)
    toward = lights.vectors[0] - first * lights.near
    x, y, z = np.transpose([first, first + 6 * toward / np.linalg.norm(toward)])
    scale = 1 - z / camera.distance if camera.distance else 1
    pixels, relief = frame.pixels(np.column_stack([x / scale, y / scale])), frame.relief(z)
    assert pixels[0] == pytest.approx((np.array([41, 13]) + 0.5) / factor - 0.5)
    assert frame.height(relief) == pytest.approx(z)
    heading = frame.lamps[0, :2] - frame.lamps[0, 3] * pixels[0]
    travel = np.linalg.norm(pixels[1] - pixels[0])
    assert (pixels[1] - pixels[0]) / travel == pytest.approx(heading / np.linalg.norm(heading))
    assert relief[1] - relief[0] == pytest.approx(
        travel * (frame.lamps[0, 2] - frame.lamps[0, 3] * relief[0]) / np.linalg.norm(heading)
    )
