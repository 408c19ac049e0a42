"""Measurements against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

from napari_shapesmooth import Camera, InputError, Lights, Masks
from napari_shapesmooth.analysis import measure
from napari_shapesmooth.analysis.drawings import inside
from napari_shapesmooth.analysis.levelling import level
from napari_shapesmooth.analysis.particles import particle_heights
from napari_shapesmooth.geometry.height_map import HeightMap
from napari_shapesmooth.shadows.threshold import threshold_photograph
from napari_shapesmooth.simulation.renderer import Scene

ROWS, COLUMNS = np.indices((120, 160))
CAMERA = Camera(0.1, "mm")
TILT = 0.004 * ROWS - 0.007 * COLUMNS + 3
AROUND = inside(ROWS.shape, [[19.5, 29.5], [19.5, 129.5], [99.5, 129.5], [99.5, 29.5]])
BLOCK = (abs(ROWS - 59.5) < 20) & (abs(COLUMNS - 79.5) < 30)


def test_a_profile_follows_a_bent_line_over_a_plane():
    profile = measure.measure_profile(HeightMap(TILT, CAMERA), [[10, 10], [40, 50], [40, 150]])
    distances, heights = profile.distances, profile.heights
    assert profile.length == pytest.approx(15)
    assert np.interp([0, 5, 15], distances, heights) == pytest.approx([TILT[10, 10], TILT[40, 50], TILT[40, 150]])


def test_a_profile_invents_nothing_outside_the_picture():
    distances = measure.measure_profile(HeightMap(TILT, CAMERA), [[10, -40], [10, 260]]).distances
    assert distances[[0, -1]] == pytest.approx([4, 19.9])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32 - 1), st.integers(3, 9))
def test_inside_agrees_with_matplotlib(seed, corners):
    outline = np.random.default_rng(seed).uniform(-10, 40, (corners, 2))
    expected = Path(outline).contains_points(np.argwhere(np.ones((25, 30)))).reshape(25, 30)
    assert (inside((25, 30), outline) == expected).all()


@pytest.mark.parametrize("step", [0.8, -0.3])
def test_a_block_or_a_pit_on_tilted_ground_beside_a_neighbour(step):
    height = TILT + step * BLOCK + 2 * ((ROWS < 19) & (COLUMNS < 60))
    region = measure.measure_region(HeightMap(height, CAMERA), AROUND)
    assert (region.area, region.footprint) == pytest.approx((80, 24))
    assert (region.step_height, region.peak_height, region.volume) == pytest.approx((step, step, 24 * step), rel=1e-3)


def test_the_volume_of_a_cap():
    radius, rise = 6, 1
    cap = np.sqrt(np.maximum(radius**2 - ((ROWS - 60) ** 2 + (COLUMNS - 80) ** 2) / 100, 0)) - radius + rise
    region = measure.measure_region(HeightMap(TILT + np.maximum(cap, 0), CAMERA), AROUND)
    assert (region.volume, region.peak_height) == pytest.approx((np.pi * (radius - rise / 3), rise), rel=2e-3)


def test_a_pinhole_camera_sees_high_ground_enlarged():
    region = measure.measure_region(HeightMap(10.0 * BLOCK, Camera(0.1, "mm", 100)), AROUND)
    assert (region.footprint, region.volume) == pytest.approx((24 * 0.81, 240 * 0.81))


def test_the_diameters_of_a_disc_and_of_its_outline():
    radius = np.hypot(ROWS - 60, COLUMNS - 80)
    region = measure.measure_region(HeightMap(TILT + (radius < 30), CAMERA), radius < 45)
    assert (region.footprint_diameter, region.diameter) == pytest.approx((6, 9), rel=5e-3)
    assert not region.warning


@pytest.mark.parametrize(("edge", "warns"), [(80, True), (50, True), (145, False)])
def test_an_outline_across_an_edge_warns_and_noise_does_not(edge, warns):
    height = TILT + (edge < COLUMNS) + np.random.default_rng(0).normal(0, 0.02, TILT.shape)
    assert ("straddles" in measure.measure_region(HeightMap(height, CAMERA), AROUND).warning) == warns


def test_what_was_not_measured_counts_for_nothing():
    measured = (ROWS > 30) & (np.hypot(ROWS - 60, COLUMNS - 80) > 5)
    surface = HeightMap(np.where(measured, TILT + BLOCK, -50), CAMERA, measured=measured)
    region = measure.measure_region(surface, AROUND)
    assert (region.step_height, region.volume) == pytest.approx((1, (BLOCK & measured).sum() / 100), rel=1e-3)
    profile = measure.measure_profile(surface, [[60, 0], [60, 159]])
    assert np.flatnonzero(np.isnan(profile.heights)).tolist() == list(range(75, 86))
    assert level(surface.height, measured=measured)[measured] == pytest.approx(1.0 * BLOCK[measured], abs=1e-3)
    assert "No measured ground" in measure.measure_region(HeightMap(TILT, measured=BLOCK), AROUND).warning
    with pytest.raises(InputError, match="no pixel"):
        measure.measure_region(surface, ROWS < 20)


def test_each_plus_or_minus_is_the_mean_error_over_many_wrong_surfaces():
    """Errors are drawn with the stated size and correlation, and with a wrong scale."""
    rng, rows, columns = np.random.default_rng(0), *np.indices((24, 32))
    block, around = (abs(rows - 12) < 5) & (abs(columns - 15) < 6), (abs(rows - 12) < 8) & (abs(columns - 15) < 9)
    apart = np.hypot(rows.ravel()[:, None] - rows.ravel(), columns.ravel()[:, None] - columns.ravel())
    root, doubt = np.linalg.cholesky(np.exp(-apart / (32 * measure.CORRELATION))), 0.01 + columns / 1000
    errors, stated = [], []
    for _ in range(100):
        field, scale = (root @ rng.normal(size=rows.size)).reshape(rows.shape), rng.normal()
        height = block + np.sqrt(np.pi / 2) * (doubt * field + 0.02 * scale * block)
        surface = HeightMap(height, uncertainty=doubt, scale_uncertainty=0.02)
        region = measure.measure_region(surface, around)
        rise, rise_doubt = measure.measure_profile(surface, [[12, 0], [12, 31]]).difference(2, 15)
        errors.append([region.step_height - 1, region.volume - block.sum(), rise - 1])
        stated.append([region.step_uncertainty, region.volume_uncertainty, rise_doubt])
    assert np.abs(errors).mean(0) / np.mean(stated, 0) == pytest.approx([0.9] * 3, abs=0.3)


@pytest.mark.parametrize(
    ("value", "doubt", "text"),
    [
        (1.75234, 0.0312, "1.752 ± 0.031"),
        (12345.0, 270.0, "12340 ± 270"),
        (-1e-5, 0.2, "0.00 ± 0.20"),
        (2.5, 0, "2.5"),
        (-1.182e9, 5.2e7, "(-1.182 ± 0.052)e+09"),
        (3.21e-7, 4e-8, "(3.21 ± 0.40)e-07"),
    ],
)
def test_a_value_is_given_to_the_place_of_its_uncertainty(value, doubt, text):
    assert measure.plus_or_minus(value, doubt) == text


def test_the_roughness_of_a_tilted_wave():
    wave = 0.2 * np.cos(2 * np.pi * (COLUMNS + 0.5) / 40)
    assert measure.roughness(TILT + wave) == pytest.approx((0.4 / np.pi, 0.2 / np.sqrt(2)), rel=2e-3)


@pytest.mark.parametrize("where", [None, ROWS < 10])
def test_levelling_leaves_the_block_on_zero(where):
    assert level(TILT + BLOCK, where) == pytest.approx(1.0 * BLOCK, abs=1e-4)


def test_a_region_off_the_picture_is_refused():
    with pytest.raises(InputError, match="no pixel"):
        measure.measure_region(HeightMap(TILT), inside(TILT.shape, [[-9, -9], [-9, -2], [-2, -2]]))


@pytest.mark.parametrize("spheres", [False, True])
@pytest.mark.parametrize(("azimuth", "elevation"), [(0, 15), (215, 20), (100, 30)])
def test_particle_heights_from_one_noisy_micrograph(spheres, azimuth, elevation):
    rows, columns = np.indices((300, 300))
    particles = [(90, 90, 6), (110, 200, 8), (200, 110, 10), (210, 215, 7)]
    height = np.zeros((300, 300))
    cut = {0: (150, 12, 6), 215: (9, 150, 6), 100: (285, 150, 6)}[azimuth]  # its shadow runs out of the picture
    for row, column, radius in [*particles, cut]:
        depth = radius**2 - (rows - row) ** 2 - (columns - column) ** 2
        height += (depth > 0) * (radius + (np.sqrt(abs(depth)) if spheres else radius))
    scene = Scene(2 * height, Lights.from_angles([azimuth], [elevation]), Camera(2, "nm"), noise=0.01)
    masks = Masks.blank((1, 300, 300))
    masks.lit[0] = threshold_photograph(scene.photograph(0), despeckle=4)
    found = particle_heights(masks, scene.frame, 0, spheres)
    assert np.sort(found.heights) == pytest.approx([24, 28, 32, 40], rel=0.1)
    assert np.sort(found.widths) == pytest.approx([24, 28, 32, 40], abs=3.5)
