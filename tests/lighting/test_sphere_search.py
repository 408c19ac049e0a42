"""Spheres that nobody marked, and round things that are not spheres. All are ray-traced here, with their shadows."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.lighting.sphere import sphere_lights
from napari_shapesmooth.lighting.sphere_outline import Outline, trace

SHAPE = (120, 160)
DIRECTIONS = ss.Lights.from_angles(np.arange(10) * 77 + 5, np.linspace(15, 70, 10)).vectors


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def meet(starts, rays, middle, radius):
    """How far each ray goes before it meets a ball."""
    along = ((middle - starts) * rays).sum(-1)
    inside = radius**2 - ((middle - starts) ** 2).sum(-1) + along**2
    return np.where((inside > 0) & (along > 0), along - np.sqrt(np.abs(inside)), np.inf)


def photograph(balls, lamps=1e6 * DIRECTIONS, focal=1e5, matte=0.02, gloss=3.0, mirror=0.0, shininess=500):
    """Balls (x, y, z, radius) on, or sunk into, a mottled table. All is in pixels, with 2 x 2 rays to each."""
    rows, columns = (np.indices((2 * SHAPE[0], 2 * SHAPE[1])) - 0.5) / 2
    eye, rng = np.array([0, 0, focal]), np.random.default_rng(0)
    rays = unit(np.stack([columns - 79.5, 59.5 - rows, np.full(rows.shape, -focal)], -1))
    balls = np.array(balls, float)
    reach = np.array([-focal / rays[..., 2], *(meet(eye, rays, ball[:3], ball[3]) for ball in balls)])
    which, points = reach.argmin(0), eye + rays * reach.min(0)[..., None]
    normals = np.where(which[..., None] > 0, unit(points - balls[which - 1, :3]), [0, 0, 1])
    albedo = np.where(which > 0, matte, 0.5 + ndimage.gaussian_filter(rng.normal(size=rows.shape), 3))
    sees_table = (which > 0) & ((rays - 2 * (rays * normals).sum(-1, keepdims=True) * normals)[..., 2] < 0)
    frames = []
    for lamp in lamps:
        toward = unit(lamp - points)
        lit = np.all([np.isinf(meet(points + 0.01 * normals, toward, ball[:3], ball[3])) for ball in balls], axis=0)
        shine = gloss * (which > 0) * (normals * unit(toward - rays)).sum(-1).clip(0) ** shininess
        direct = lit * (albedo * (normals * toward).sum(-1).clip(0) + shine)
        frames.append(0.01 + direct + mirror * sees_table * 0.5 * toward[..., 2])
    frames = np.reshape(frames, (-1, SHAPE[0], 2, SHAPE[1], 2)).mean(axis=(2, 4))
    return np.clip(frames + rng.normal(0, 0.003, frames.shape), 0, 1)


def degrees(first, second):
    return np.degrees(np.arccos((unit(first) * unit(second)).sum(1).clip(-1, 1)))


@pytest.mark.parametrize(
    ("radius", "material"),
    [(30, {}), (10, {"shininess": 200}), (22, {"mirror": 0.7}), (22, {"matte": 0.55, "gloss": 1})],
    ids=["black", "small", "steel", "white"],
)
def test_a_sphere_is_found_with_its_lights(radius, material):
    found = sphere_lights(ss.Capture(0.6 * photograph([(31.3, 17.8, radius, radius)], **material)))
    np.testing.assert_allclose(found.spheres, [(41.7, 110.8, radius)], atol=0.3)
    assert degrees(found.directions, DIRECTIONS).max() < 2 and found.positions is None


def test_a_large_photograph_is_searched_small_and_measured_whole():
    frames = np.float32(photograph([(31.3, 17.8, 25, 25)])[::2])
    large = [np.asarray(Image.fromarray(frame).resize((1280, 960), Image.Resampling.BICUBIC)) for frame in frames]
    found = ss.calibrate(large)
    np.testing.assert_allclose(found.spheres, [(337.1, 889.9, 200)], atol=2)
    assert degrees(found.directions, DIRECTIONS[::2]).max() < 2


def test_the_outline_tells_the_slant_of_a_wide_lens():
    found = ss.calibrate(photograph([(42, 25, 15, 15)], focal=130))
    assert degrees(found.directions, DIRECTIONS).max() < 3  # taken as seen from straight above, they are 20 out


def test_two_spheres_give_positions(shapesmooth, tmp_path):
    lamps = DIRECTIONS * np.linspace(350, 500, 10)[:, None]
    frames = photograph([(-55, 35, 18, 18), (55, -33, 20, 20)], lamps, focal=900)
    found = ss.calibrate(frames, camera=ss.Camera(0.5, "mm", 450))
    assert len(found.spheres) == 2 and found.lights.near and degrees(found.positions, lamps).max() < 1.5
    np.testing.assert_allclose(np.linalg.norm(found.positions, axis=1), np.linalg.norm(lamps, axis=1) / 2, rtol=0.12)

    for k, frame in enumerate(frames):
        Image.fromarray(np.uint16(65535 * frame)).save(tmp_path / f"{k}.png")
    (tmp_path / "capture.toml").write_text('unit = "px"\ncamera_distance = 900\n')
    run = shapesmooth("calibrate", tmp_path, "--out", tmp_path / "lights.csv")
    assert (run.status, run.err, run.out.count("--sphere")) == (0, "", 2)
    np.testing.assert_allclose(ss.read_capture(tmp_path, pixel_size="0.5mm").lights.vectors, found.positions, atol=1)


def test_two_spheres_under_distant_lamps_give_directions():
    found = ss.calibrate(photograph([(-55, 35, 18, 18), (55, -33, 20, 20)]))
    assert len(found.spheres) == 2 and not found.lights.near and degrees(found.directions, DIRECTIONS).max() < 1


@pytest.mark.parametrize(
    ("ball", "look"),
    [
        ((10, 5, 25, 25), {"matte": 0.7, "gloss": 0}),
        ((10, 5, -30, 45), {"matte": 0.2}),
        ((10, 5, -200, 203), {"matte": 0.2}),
        ((10, 5, 25, 25), {"lamps": [1e6 * DIRECTIONS[4]] * 5}),
    ],
    ids=["matte particle", "glossy button", "domed coin", "lamp that stood still"],
)
def test_other_round_things_are_not_spheres(ball, look):
    capture = ss.Capture(photograph([ball], **look))
    assert sphere_lights(capture) is None
    with pytest.raises(ss.InputError, match=r"no shiny sphere.*--sphere"):
        ss.calibrate(capture)


def test_texture_has_no_large_outlines():
    """Or the lit edges of a block within one would pass for a wandering highlight."""
    for seed in range(4):
        mottled = 0.3 + 0.2 * ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(180, 240)), 1.2)
        for radius in (20, 30, 42, 60):
            assert trace(mottled[None], Outline(90, 120, radius), np.array([80, 100])) is None


def test_blank_and_tiny_pictures_have_none():
    capture = ss.Capture(np.full((4, 40, 40), 0.5))
    assert sphere_lights(capture) is None and sphere_lights(replace(capture, images=np.ones((4, 2, 2)))) is None
