"""The ground is found under objects of any size, and levelling leaves it at 0."""

import numpy as np
import pytest
from scipy import ndimage

from napari_shapesmooth.analysis.drawings import FOUND_GROUND, Levelling
from napari_shapesmooth.geometry.height_map import HeightMap

Y, X = np.mgrid[-1:1:120j, -1:1:140j]
RADIUS = np.hypot(X, Y)
FACE = 1 + 0.15 * X + 0.1 * np.sin(9 * X) * np.sin(7 * Y) * (RADIUS < 0.5)  # a coin that is thicker at one side
OBJECTS = {
    "a small coin": FACE * (RADIUS < 0.5),
    "a coin that fills the picture": FACE * (RADIUS < 0.97),
    "a coin that leaves only the corners": FACE * (RADIUS < 1.18),
    "a slab that leaves a strip": FACE * (X > -0.7),
    "a thin coin beside a tall ball": 0.06 * FACE * (RADIUS < 0.9) + 2 * (np.hypot(X - 0.8, Y - 0.8) < 0.18),
    "a pit that reaches the border": -FACE * (np.hypot(X - 0.8, Y) < 0.4) * (1 - np.hypot(X - 0.8, Y) / 0.4),
    "a flat-bottomed pit": -FACE * (RADIUS < 0.9),
}


def smooth_errors(size):
    errors = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=X.shape), 6)
    return size * errors / errors.std()


@pytest.mark.parametrize("tilt", [0, 0.6])
@pytest.mark.parametrize("name", OBJECTS)
def test_heights_are_from_the_ground(name, tilt):
    true = OBJECTS[name] + smooth_errors(0.003)
    surface, note = Levelling.of(HeightMap(np.float32(true + tilt * (X - 0.5 * Y) - 3)), FOUND_GROUND)
    assert surface.height == pytest.approx(true, abs=0.03)  # ten times the errors, for a strip's far side
    assert note.startswith("Heights are from the ground") and ("tilts" in note or not tilt)


def test_uneven_ground_that_the_fit_held_level_is_not_tilted():
    height = np.float32(OBJECTS["a coin that fills the picture"] + smooth_errors(0.01) + 0.03 * X)
    surface = HeightMap(height, uncertainty=np.full(X.shape, 0.05))
    assert np.ptp(Levelling.of(surface, FOUND_GROUND, {"lighting": {"table": True}}).surface.height - height) < 1e-6
    assert "tilts" in Levelling.of(surface, FOUND_GROUND, {"lighting": {"table": False}}).note


@pytest.mark.parametrize(
    "surface",
    [
        HeightMap(-(RADIUS**2)),
        HeightMap(-(X**2)),
        HeightMap(X**2),
        HeightMap(FACE, measured=RADIUS < 0.8),
        HeightMap(X[:1] ** 2),
    ],
    ids=["dome", "cylinder", "trough", "backdrop", "one row"],
)
def test_no_ground_is_claimed_where_none_shows(surface):
    assert Levelling.of(surface, FOUND_GROUND).note.startswith("No flat ground is in view")
