"""Balls and indents are found in photographs that are ray-traced here, from their closed forms."""

import numpy as np
import pytest
from scipy import ndimage

from napari_shapesmooth import InputError, InputWarning
from napari_shapesmooth.lighting.references import Balls, Indent, find_balls, find_indent

SHAPE = (120, 150)
FINER = 2
ROWS, COLUMNS = (np.indices(np.multiply(SHAPE, FINER)) + 0.5) / FINER - 0.5


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=0)


def photograph(rng, height, normals, albedo, spheres=(), gloss=None):
    """A stack from an instrument drawn at random: near, wide lamps, stray light, blur, noise and a tone curve."""
    count = rng.choice([3, 4, 6, 8])
    azimuths = (np.arange(count) + rng.uniform(-0.15, 0.15, count) + rng.random()) * 2 * np.pi / count
    elevation = np.radians(rng.uniform(22, 60))
    distance = rng.uniform(1.2, 6) * SHAPE[1]
    width = rng.uniform(0, 0.3)
    stray = rng.uniform(0.01, 0.3)
    gloss = rng.choice([0, 0.2, 0.5]) if gloss is None else gloss
    blur = rng.uniform(0.3, 1.2)
    gamma = rng.choice([1, 1 / 2.2])
    places = np.array([ROWS, COLUMNS, height], np.float32)
    stack = []
    for azimuth in azimuths:
        light = np.zeros_like(height)
        for around in azimuth + width * np.array([-1, 0, 1]):
            direction = np.array([np.sin(around), np.cos(around), np.tan(elevation)]) * np.cos(elevation)
            lamp = distance * direction + [SHAPE[0] / 2, SHAPE[1] / 2, 0]
            ray = np.float32(lamp)[:, None, None] - places
            toward = unit(ray)
            facing = np.maximum((normals * toward).sum(0), 0)
            for centre, radius in spheres:
                offset = np.float32(centre)[:, None, None] - places
                along = (offset * toward).sum(0)
                facing[(along > 0) & ((offset**2).sum(0) - along**2 < radius**2)] = 0
            mirroring = np.maximum((normals * unit(toward + np.eye(3)[2, :, None, None])).sum(0), 0)
            light += facing * (albedo + gloss * mirroring**25) * distance**2 / (ray**2).sum(0) / 3
        light = ndimage.gaussian_filter(light + stray * albedo * (1 + normals[2]) / 2, blur * FINER)
        light = light.reshape(SHAPE[0], FINER, SHAPE[1], FINER).mean(axis=(1, 3)) * rng.uniform(0.6, 1)
        stack.append(np.maximum(light + 0.015 * np.sqrt(light) * rng.standard_normal(SHAPE), 0) ** gamma)
    return np.array(stack)


def normals_of(height):
    return unit(np.array([*np.gradient(-height, 1 / FINER), np.ones_like(height)]))


def grain(rng):
    return np.exp(0.4 * ndimage.gaussian_filter(rng.standard_normal(ROWS.shape), 2.5))


def balls(seed, mount, many):
    """The stack, the centres and the radius, for balls that are "whole", "half sunk" or in a "gel"."""
    rng = np.random.default_rng(seed)
    radius = rng.uniform(12, 16) if many else rng.uniform(20, 45)
    places = [(row, column) for row in (33, 87) for column in (25, 75, 125)] if many else [(60, 75)]
    centres = np.array(places) + rng.uniform(-3, 3, (len(places), 2))
    lift = radius if mount == "whole" else 0
    distance = np.min([np.hypot(ROWS - row, COLUMNS - column) for row, column in centres], axis=0)
    on_ball = distance < radius
    height = np.where(on_ball, lift + np.sqrt(np.maximum(radius**2 - distance**2, 0)), 0)
    if mount == "gel":  # It leaves the ball at a tangent, and sinks to the plane exponentially.
        contact = rng.uniform(0.95, 0.985) * radius
        top = np.sqrt(radius**2 - contact**2)
        on_ball = distance < contact
        height = np.where(on_ball, height, top * np.exp(np.minimum(contact - distance, 0) * contact / top**2))
    normals = normals_of(height if mount == "gel" else 0 * height)
    for row, column in centres:
        own = on_ball & (np.hypot(ROWS - row, COLUMNS - column) < radius)
        normals[:, own] = np.array([ROWS - row, COLUMNS - column, height - lift])[:, own] / radius
    ground = 0.7 if mount == "gel" else rng.choice([0.03, 0.3, 0.7, 0.9])
    albedo = np.where(on_ball, 0.7, ground) * grain(rng)
    spheres = [((*centre, lift), radius) for centre in centres]
    return photograph(rng, height, normals, albedo, spheres), centres, radius


def indented(seed):
    rng = np.random.default_rng(seed)
    apex = np.array([60, 75]) + rng.uniform(-10, 10, 2)
    spoke = rng.uniform(14, 45) * np.exp(1j * rng.uniform(0, np.pi / 2))
    turned = (COLUMNS - apex[1] + 1j * (ROWS - apex[0])) / spoke
    height = np.minimum(abs(turned.real) + abs(turned.imag) - 1, 0) * abs(spoke) / np.sqrt(2) / np.tan(np.radians(68))
    spokes = spoke * 1j ** np.arange(4)
    corners = apex + np.column_stack([spokes.imag, spokes.real])
    heights = height.reshape(SHAPE[0], FINER, SHAPE[1], FINER).mean(axis=(1, 3))
    return photograph(rng, height, normals_of(height), 0.6 * grain(rng)), Indent(apex, corners), heights


def nearest(found, true):
    return np.linalg.norm(found[:, None] - true, axis=2).min(axis=0)


@pytest.mark.parametrize("many", [False, True])
@pytest.mark.parametrize(("seed", "mount"), list(enumerate(["whole", "half sunk", "gel"], 100)))
def test_balls_are_found_with_their_radius(seed, mount, many):
    stack, centres, radius = balls(seed + 3 * many, mount, many)
    found = find_balls(stack)
    assert len(found.centres) == len(centres)
    assert nearest(found.centres, centres).max() < 0.03 * radius
    assert found.radius == pytest.approx(radius, rel=2 * found.outline_error)
    assert found.outline_error < 0.03


def test_a_known_radius_is_used_if_the_outline_agrees():
    stack, _, radius = balls(0, "half sunk", False)
    assert find_balls(stack, radius).radius == radius
    with pytest.warns(InputWarning, match="less than half of each ball"):
        assert find_balls(stack, 1.3 * radius).reach < radius
    for wrong in (radius / 2, 2 * radius, radius / 1000, np.nan):
        with pytest.raises(InputError, match="the diameter and the pixel size"):
            find_balls(stack, wrong)


def test_the_balls_slopes_are_those_of_their_height():
    known = Balls(np.array([[30.3, 40.6], [100.0, 140.2]]), 25, 25).surface(SHAPE)
    assert known.height[30, 41] == pytest.approx(25, abs=0.01)
    assert (known.labels[30, 41], known.labels[100, 149], known.labels[0, 0]) == (1, 2, 0)
    assert known.trusted[known.labels == 1].sum() == pytest.approx(np.pi * 22**2, rel=0.01)
    inner = ndimage.binary_erosion(known.trusted)
    assert np.abs(np.gradient(known.height) - known.slopes)[:, inner].max() < 0.03


@pytest.mark.parametrize("seed", range(100, 103))
def test_an_indent_is_found_with_its_faces(seed):
    stack, true, height = indented(seed)
    found = find_indent(stack)
    assert np.linalg.norm(found.apex - true.apex) < 0.7
    assert nearest(found.corners, true.corners).max() < 1.5
    known = found.surface(SHAPE)
    assert np.abs(known.height - height).max() < 0.4
    assert np.abs(np.gradient(height) - known.slopes)[:, known.trusted].max() < 0.01
    assert set(known.labels[known.trusted]) == {1, 2, 3, 4}


def test_other_things_are_refused():
    rng = np.random.default_rng(0)
    hills = 60 * ndimage.gaussian_filter(rng.standard_normal(ROWS.shape), 14)
    coin = 4 * np.clip(35 - np.hypot(ROWS - 60, COLUMNS - 75), 0, 1)
    others = [photograph(rng, height, normals_of(height), 0.6 * grain(rng)) for height in (0 * hills, hills, coin)]
    others += [np.zeros((3, 40, 40)), np.ones((3, 1, 1)), rng.random((4, 60, 60))]
    for stack in [*others, indented(0)[0]]:
        with pytest.raises(InputError, match="no balls"):
            find_balls(stack)
    for stack in [*others, balls(0, "gel", False)[0]]:
        with pytest.raises(InputError, match="no Vickers indent"):
            find_indent(stack)


@pytest.mark.parametrize("stack", [np.ones((2, 9, 9)), np.ones((9, 9)), np.full((3, 9, 9), np.nan)])
def test_what_is_no_stack_is_refused(stack):
    with pytest.raises(InputError, match="reference"):
        find_balls(stack)
