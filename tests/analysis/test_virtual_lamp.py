"""The virtual lamp, against the geometry of a post's shadow and Lambert's law."""

from dataclasses import replace

import numpy as np
import pytest

from napari_shapesmooth import Camera, Lights, read_result, reconstruct
from napari_shapesmooth.analysis.virtual_lamp import AMBIENT, VirtualLamp, first_lamp
from napari_shapesmooth.geometry.height_map import HeightMap
from napari_shapesmooth.simulation.renderer import Scene

ROWS, COLUMNS = np.indices((120, 150))
X, Y = COLUMNS - 75, 60 - ROWS
POST = HeightMap(np.float32(1.0 * (np.hypot(X, Y) < 8)), Camera(0.05, "mm"))


@pytest.mark.parametrize("azimuth", [0, 25, 45, 90, 120, 180, 200, 250, 315])
def test_a_post_casts_the_shadow_that_geometry_gives(azimuth):
    away = -(X + 1j * Y) / np.exp(1j * np.radians(azimuth))
    from_axis = abs(away - away.real.clip(0, 20 / np.tan(np.radians(25))))
    lit = VirtualLamp(POST).light(azimuth, 25)
    assert (lit[(from_axis < 5.5) & (abs(away) > 9.5)] == 0).all()
    assert (lit[(from_axis > 9.5) | (abs(away) < 6.5)] == 255).all()


def test_shading_follows_lamberts_law_in_the_surfaces_colour():
    colour = np.broadcast_to(np.uint8([200, 100, 40]), (*X.shape, 3))
    roof = VirtualLamp(HeightMap(np.float32(-0.3 * abs(Y)), colour=colour))
    picture = roof.render(90, 45).astype(float)
    near, far = ((picture[row, 70, 0] / 200) ** 2 - AMBIENT for row in (20, 100))
    assert near / far == pytest.approx(1.3 / 0.7, rel=0.02)
    assert picture[20, 70, :3] / picture[20, 70, 0] == pytest.approx([1, 0.5, 0.2], abs=0.01)
    assert np.ptp(roof.render(90, 45, plaster=True)[20, 70, :3]) < 20
    assert roof.render(90, 57, gloss=2)[20, 70, 2] > 150 > roof.render(90, 57, gloss=2)[100, 70, 2]


def test_fitted_gloss_relights_metal_as_its_photograph_under_a_new_lamp(tmp_path):
    waves = np.float32(1.2 * np.sin(X / 4) + 1.2 * np.cos(Y / 5))[:64, :80]
    lights = Lights.from_angles(137.5 * np.arange(20), np.linspace(20, 70, 20))
    metal = Scene(waves, lights, albedo=0.04, gloss=0.8, shininess=40)
    result = read_result(reconstruct(metal.capture(), lamps="given").save(tmp_path))
    photograph = np.sqrt(replace(metal, lights=Lights.from_angles(200, 58)).photograph(0)).ravel()
    lamp = VirtualLamp(result.height_map)
    shiny, dull = (lamp.render(200, 58, gloss=gloss)[..., 1].ravel() for gloss in (1, 0))
    contrast = photograph.std() / photograph.mean()
    assert np.corrcoef(shiny, photograph)[0, 1] > 0.95
    assert shiny.std() / shiny.mean() > 0.6 * contrast  # The fitted lobe has a longer tail than Blinn's.
    assert dull.std() / dull.mean() < contrast / 4
    assert first_lamp(result.height_map)[1] > 45 > first_lamp(POST)[1]


def test_what_was_not_measured_is_clear_and_casts_no_shadow():
    lamp = VirtualLamp(HeightMap(POST.height, POST.camera, measured=POST.height == 0), most_pixels=5000)
    assert (lamp.factor, lamp.shape) == (2, (60, 75))
    assert lamp.render(0, 25)[30, [37, 25], 3].tolist() == [0, 255]
    assert (lamp.light(0, 25) == 255).all()
