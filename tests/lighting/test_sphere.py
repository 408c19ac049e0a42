"""Lights from spheres that are ray-traced here, apart from the package's own geometry."""

import numpy as np
import pytest
from scipy import ndimage

from napari_shapesmooth import Camera, InputError, InputWarning, Lights, calibrate

LAMPS = Lights.from_angles(np.arange(12) * 67 + 5, np.linspace(8, 88, 12)).vectors
SHAPE = (130, 170)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def trace(lamps, sphere, focal=1e7, matte=0.03, gloss=4.0, shininess=600, noise=0.004):
    """A sphere on a bright table, from 2 x 2 rays a pixel."""
    rows, columns = (np.indices((2 * SHAPE[0], 2 * SHAPE[1])) - 0.5) / 2
    rays = unit(np.stack([columns - 84.5, 64.5 - rows, np.full(rows.shape, -focal)], -1))
    middle, radius = np.array([sphere[1] - 84.5, 64.5 - sphere[0], -focal]), sphere[2]
    nearest = rays * (rays @ middle)[..., None] - middle
    inside = radius**2 - (nearest**2).sum(-1)
    hit = inside > 0
    normals = (nearest[hit] - rays[hit] * np.sqrt(inside[hit])[:, None]) / radius
    frames = np.full((len(lamps), *hit.shape), 0.6)
    for frame, lamp in zip(frames, lamps, strict=True):
        mirroring = (normals * unit(lamp - rays[hit])).sum(-1).clip(0)
        frame[hit] = 0.01 + matte * (normals @ lamp).clip(0) + gloss * mirroring**shininess
    frames = frames.reshape(-1, SHAPE[0], 2, SHAPE[1], 2).mean(axis=(2, 4))
    return np.clip(frames + np.random.default_rng(0).normal(0, noise, frames.shape), 0, 1)


def worst(calibration):
    return np.degrees(np.arccos((calibration.directions * LAMPS).sum(1).clip(-1, 1))).max()


@pytest.mark.parametrize(
    ("radius", "material"),
    [
        (40, {}),
        (12, {}),
        (40, {"shininess": 8000, "gloss": 30}),
        (40, {"shininess": 60, "gloss": 0.8}),
        (40, {"matte": 0.5, "shininess": 200, "gloss": 1}),
        (40, {"matte": 0.1, "shininess": 30, "gloss": 0.5}),
        (25, {"noise": 0.03}),
    ],
)
def test_directions_are_within_two_degrees(radius, material):
    sphere = (55.3, 101.6, radius)
    assert worst(calibrate(trace(LAMPS, sphere, **material), sphere=sphere)) < 2


def test_a_pinhole_camera_is_allowed_for():
    sphere = (30, 140, 22)
    frames = trace(LAMPS, sphere, focal=400)
    # at a slant, the outline is not where the sphere's middle is
    disc = np.argwhere(ndimage.binary_fill_holes(frames[11] < 0.31))
    sphere = (*disc.mean(axis=0), np.sqrt(len(disc) / np.pi))
    assert worst(calibrate(frames, sphere, camera=Camera(0.5, "mm", 200))) < 2
    assert np.abs(calibrate(frames[6:], sphere).directions - LAMPS[6:]).max() > 0.1


def test_frames_without_a_clear_highlight_are_flagged():
    sphere = (60, 80, 40)
    frames = trace(LAMPS, sphere)
    frames[[1, 2]] = trace(LAMPS[[1, 2]], sphere, gloss=0, matte=0)
    frames[2, 50, 70] = 1  # a hot pixel
    frames[4] = np.maximum(frames[4], frames[6])
    frames[[0, 7, 11]] = trace(LAMPS[[0, 7, 11]], sphere, gloss=0, matte=0.9)
    with pytest.warns(InputWarning):
        calibration = calibrate(frames, sphere, names=[f"{k}.png" for k in range(12)])
    assert sorted(calibration.flagged) == [0, 1, 2, 4, 7, 11]
    assert "no light was found for 4.png: the sphere shows more than one highlight" in calibration.warnings
    assert np.isnan(calibration.directions[list(calibration.flagged)]).all()
    np.testing.assert_allclose(calibration.lights.vectors, LAMPS[calibration.found], atol=0.02)


def test_a_reflection_in_every_frame_is_not_the_lamp():
    sphere, ceiling = (60, 80, 40), trace(unit(np.array([[0.15, -0.8, 0.55]])), (60, 80, 40), shininess=300, matte=0)
    exposures = np.linspace(0.7, 1, 12)[:, None, None]
    frames = np.minimum(exposures * (trace(LAMPS, sphere, gloss=0.3) + ceiling) / 1.3, 1)
    for given in (sphere, None):
        with pytest.warns(InputWarning, match="photograph 5: the highlight touches a reflection"):
            found = calibrate(frames, given)
        assert list(found.flagged) == [4]  # its lamp stands 12 degrees from the ceiling's
        np.testing.assert_allclose(found.lights.vectors, LAMPS[found.found], atol=0.02)
    with pytest.raises(InputError, match="does not move"):
        calibrate(np.repeat(ceiling, 4, axis=0), sphere)


@pytest.mark.parametrize(
    ("sphere", "cause"),
    [
        ((60, 80, 2), "radius"),
        ((60, 80), "ROW,COLUMN,RADIUS"),
        ((160, 80, 9), "outside"),
        ((15, 15, 9), "no photograph"),
    ],
)
def test_refusals(sphere, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(trace(LAMPS[:2], (60, 80, 40)), sphere)
