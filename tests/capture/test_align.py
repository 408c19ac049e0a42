"""Photographs that moved are put back, and moving shadows move nothing."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.capture.align import register
from napari_shapesmooth.capture.motion import as_reported, describe_motions, middle, put_back
from napari_shapesmooth.formats.light_files import write_lights
from napari_shapesmooth.simulation.renderer import Scene
from tests.capture.clean import read, save

LIGHTS = ss.Lights.from_angles(np.arange(12) * 30 + 10, np.resize([15, 25, 40], 12))
NAMES = [f"{k}.png" for k in range(12)]
SHAPE = (144, 176)
SPECKLE = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=SHAPE), 1)
BLOCKS = np.zeros(SHAPE)
BLOCKS[30:60, 50:90] = 8
BLOCKS[90:115, 25:50] = 5
SURFACES = {"painted": (0.2, 0), "rough": (0, 0.4), "plain": (0, 0)}
STILL = (0, 0, 0, 1)  # rows, columns, degrees counter-clockwise, zoom
MOVEMENTS = {
    "bump": [STILL] * 7 + [(1.4, -2.3, 0, 1)] * 5,
    "turn": [(5, 8, 2, 1.015)] * 4 + [STILL] * 8,
    "far": [STILL] * 8 + [(-9, 22, 0, 1)] * 4,
    "jolt": [STILL] * 5 + [(0, 0, -1.5, 1)] + [STILL] * 6,
    "drift": [(0.3 * k, -0.2 * k, 0, 1) for k in range(12)],
    "shake": [(*each, 1) for each in np.random.default_rng(1).normal(0, [1.5, 1.5, 0.2], (12, 3))],
}


@cache
def photographs(surface="painted"):
    """Blocks that throw long shadows."""
    paint, roughness = SURFACES[surface]
    return Scene(BLOCKS + roughness * SPECKLE, LIGHTS, albedo=0.6 + paint * SPECKLE, noise=0.005).capture().images[:]


def carried(places, rows, columns, turn, zoom):
    """Where (row, column) places, from the middle, go."""
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    return zoom * np.array(places) @ [[cos, sin], [-sin, cos]] + [rows, columns]


def moved(picture, rows, columns, turn, zoom):
    centre = (np.array(picture.shape) - 1) / 2
    matrix = carried(np.eye(2), 0, 0, -turn, 1 / zoom).T
    offset = centre - matrix @ (centre + np.array([rows, columns]))
    return ndimage.affine_transform(picture, matrix, offset, mode="mirror").clip(0, 1)


def capture_of(movement, surface="painted"):
    return ss.Capture(
        [moved(one, *how) for one, how in zip(photographs(surface), movement, strict=True)], LIGHTS, NAMES
    )


def test_a_turn_is_counter_clockwise_on_the_screen():
    square = photographs()[0][:, :144]
    np.testing.assert_allclose(moved(square, 0, 0, 90, 1), np.rot90(square), atol=1e-5)


@pytest.mark.parametrize("surface", ["painted", "rough"])
@pytest.mark.parametrize("kind", MOVEMENTS)
def test_movement_is_found_to_a_quarter_of_a_pixel(surface, kind):
    capture = register(capture_of(MOVEMENTS[kind], surface))
    found = dict.fromkeys(NAMES, STILL)
    for entry in describe_motions(capture.images, NAMES):
        found[entry["name"]] = (*entry["shift"], entry["turn"], entry["zoom"])
    places = [[-36, -44], [36, -44], [-36, 44], [36, 44]]
    errors = np.array(
        [carried(places, *found[name]) - carried(places, *MOVEMENTS[kind][k]) for k, name in enumerate(NAMES)]
    )
    assert np.linalg.norm(errors - errors.mean(axis=0), axis=2).max() < 0.25
    assert len(capture.warnings) == 1 and "moved" in capture.warnings[0]
    assert all(
        found[name] == STILL
        for name, how in zip(NAMES, MOVEMENTS[kind], strict=True)
        if kind != "drift" and how == STILL
    )


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("chosen", [range(12), range(0, 12, 2), range(0, 12, 3), [0, 1, 7]])
def test_a_fixed_camera_is_left_alone(surface, chosen):
    capture = register(ss.Capture(photographs(surface), LIGHTS).take(chosen))
    assert not capture.warnings
    np.testing.assert_array_equal(capture.images, photographs(surface)[list(chosen)])


@pytest.mark.parametrize("shape", [(4, 48, 64), (4, 96, 128), (6, 144, 192)])
@pytest.mark.parametrize("blur", [0, 1.5, 4])
def test_no_chance_likeness_moves_unrelated_pictures(shape, blur):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), (0, blur, blur))
    assert not register(ss.Capture(np.exp(0.3 * noise / noise.std()) / 4)).warnings


def test_a_movement_out_of_reach_is_told():
    capture = register(capture_of([STILL] * 9 + [(30, 50, 40, 1)] * 3))
    assert len(capture.warnings) == 1 and "9.png, 10.png" in capture.warnings[0]
    assert "could not be brought into line" in capture.warnings[0]


def test_a_large_picture_is_registered_to_its_own_pixels():
    rng = np.random.default_rng(2)
    grain = 1 + ndimage.gaussian_filter(rng.normal(0, 0.3, (576, 704)), 1)
    clean = ndimage.zoom(photographs()[::2], (1, 4, 4), order=1) * grain
    frames = clean.copy()
    frames[4:] = np.roll(clean[4:], (27, -19), (1, 2))
    np.testing.assert_array_equal(register(ss.Capture(frames)).images.motions[:, 0], [0] * 4 + [-19 + 27j] * 2)


def test_resampling_is_exact_for_a_quadratic():
    def root(z):
        return 1 + 0.01 * z.real + 0.002 * z.real * z.imag + 0.001 * z.imag**2

    rows, columns = np.indices((30, 40))
    places = columns + 1j * rows - middle((30, 40))
    back = put_back(root(places) ** 2, np.array([0.3 - 1.6j, 0.01 + 0.02j]), middle((30, 40)), (5, 6, 20, 28))
    np.testing.assert_allclose(back, root(places * (1.01 + 0.02j) + 0.3 - 1.6j)[5:25, 6:34] ** 2, atol=1e-5)


def test_a_fit_registers_unasked_and_reports_it(tmp_path):
    frames = np.uint16(65535 * capture_of(MOVEMENTS["turn"]).images[:])
    write_lights(save(tmp_path, frames, NAMES, lights=False) / "lights.csv", LIGHTS, NAMES)
    capture = read(tmp_path)
    with pytest.warns(ss.InputWarning, match="put back into line"):
        result = ss.reconstruct(capture)
    assert [entry["name"] for entry in result.report["registration"]] == NAMES[:4]
    assert all(entry["used"] for entry in result.report["quality"]["photographs"])
    assert np.abs(result.height - BLOCKS)[12:-12, 12:-12].mean() < 0.15
    again = as_reported(capture.images, NAMES, result.report)
    assert np.abs(again[:4] - photographs()[:4])[:, 16:-16, 16:-16].mean() < 0.005
    np.testing.assert_array_equal(register(read(tmp_path, register=False)).images, capture.images)


def test_aligned_capture_equals_the_clean_one(tmp_path):
    clean = np.uint16(65535 * photographs())
    frames = clean.copy()
    frames[2] = np.roll(clean[2], (3, -2), (0, 1))
    frames[5] = np.roll(clean[5], (0, 4), (0, 1))
    write_lights(save(tmp_path, frames, NAMES, lights=False) / "lights.csv", LIGHTS, NAMES)
    capture = read(tmp_path, "2.png (-3.0, +2.0), 5.png (+0.0, -4.0)", align=True, crop=(6, 6, 100, 116), downscale=2)
    expected = clean[:, 6:106, 6:122].reshape(12, 50, 2, 58, 2).mean(axis=(2, 4)) / 65535
    np.testing.assert_allclose(capture.images, expected, atol=1e-6)


def test_with_nothing_but_shadows_to_go_by_frames_stay_in_place(tmp_path):
    frames = np.uint16(65535 * photographs("plain"))
    write_lights(save(tmp_path, frames, NAMES, lights=False) / "lights.csv", LIGHTS, NAMES)
    np.testing.assert_allclose(read(tmp_path, "too little fixed detail", align=True).images, frames / 65535, atol=1e-6)


def test_shadows_that_sweep_over_plain_hills_are_no_shake():
    hills = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((512, 512)), 14)
    lights = ss.Lights.from_angles(137.5 * np.arange(24), np.linspace(12, 45, 24))
    capture = register(Scene(np.float32(10 * hills / hills.std()), lights, noise=0.01).capture())
    assert not capture.images.motions.any()
    assert not capture.warnings


def test_a_shaken_camera_that_is_bumped_as_the_lamp_is_raised_is_still_put_back():
    lights = ss.Lights.from_angles(np.arange(24) * 137.5, np.repeat([15, 25, 50], 8))
    still = Scene(BLOCKS, lights, albedo=0.6 + 0.05 * SPECKLE, noise=0.005).capture().images[:]
    shifts = np.random.default_rng(2).normal(0, 0.5, (24, 2)) + np.outer(np.arange(24) >= 16, [-1.5, 2.5])
    capture = register(ss.Capture([moved(one, *shift, 0, 1) for one, shift in zip(still, shifts, strict=True)]))
    errors = capture.images.motions[:, 0] - shifts @ [1j, 1]
    assert np.abs(errors - errors.mean()).max() < 0.3
