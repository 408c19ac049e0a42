"""A light file of a sphere's normals is told from one of lamps that are truly high."""

import numpy as np
import pytest

from napari_shapesmooth.lighting.sphere_normals import are_sphere_normals

TRUE = np.resize([15.0, 25, 40], 12)
HIGH = np.linspace(47, 85, 12)


def test_normals_show_in_a_glossy_surfaces_levels_even_if_the_lamps_are_not_fitted():
    assert are_sphere_normals(45 + TRUE / 2, 45 + TRUE / 2, np.sin(np.radians(TRUE)) ** 1.5)


def test_normals_show_in_the_fit_under_automatic_exposure():
    fitted = np.degrees(np.arctan(3.6 * np.tan(np.radians(TRUE))))
    assert are_sphere_normals(45 + TRUE / 2, fitted, np.ones(12))


@pytest.mark.parametrize("power", [0, 1, 2.2, 6])
def test_high_lamps_are_not_blamed(power):
    assert not are_sphere_normals(HIGH, HIGH + np.resize([2, -2], 12), np.sin(np.radians(HIGH)) ** power)


def test_unequal_lamps_at_nearly_one_elevation_are_not_blamed():
    stated = np.linspace(51, 52, 6)
    assert not are_sphere_normals(stated, stated, np.linspace(1, 2, 6))


def test_the_glare_of_flat_metal_under_high_lamps_is_not_blamed():
    glare = 5 * np.exp(-(((90 - HIGH) / 15) ** 2))
    assert not are_sphere_normals(HIGH, HIGH, np.sin(np.radians(HIGH)) ** 3 + glare)
