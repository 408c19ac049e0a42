import numpy as np
import pytest
from PIL import Image

from napari_shapesmooth import Camera
from napari_shapesmooth.analysis.preview import SIDE, hill_shade, write_preview
from napari_shapesmooth.geometry.height_map import HeightMap


def test_the_summit_is_where_it_belongs_and_the_scale_bar_is_true(tiny_scene, tmp_path):
    write_preview(tmp_path / "preview.png", HeightMap(tiny_scene.height, tiny_scene.camera))
    picture = np.array(Image.open(tmp_path / "preview.png").convert("RGB"), int)
    zoom = SIDE / 64
    drawn = picture[20 : 20 + round(48 * zoom), 20 : 20 + SIDE]
    yellow = np.argwhere((drawn[..., 0] > 2.5 * drawn[..., 2]) & (drawn[..., 0] > 0.95 * drawn[..., 1]))
    np.testing.assert_allclose(yellow.mean(0) / zoom - 0.5, (14, 44), atol=1)
    # A quarter of the width is 0.8 mm, so the bar is 0.5 mm: ten pixels.
    assert (picture[-55:, :SIDE].sum(-1) == 0).sum(1).max() == pytest.approx(10 * zoom, abs=2)


def test_the_light_comes_from_the_upper_left(tiny_scene):
    shade = hill_shade(tiny_scene.height)
    assert shade[10, 44] > shade[18, 44] and shade[14, 40] > shade[14, 48]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("height", [np.zeros((5, 7)), np.arange(3000.0)[None].repeat(2, 0)], ids=["flat", "a strip"])
def test_odd_heights_are_drawn(height, tmp_path):
    write_preview(tmp_path / "preview.png", HeightMap(height, Camera(2.0, "um")))
    with Image.open(tmp_path / "preview.png") as picture:
        assert max(picture.size) < 1.3 * SIDE


def test_what_was_not_measured_is_blank_and_takes_no_colours(tiny_scene, tmp_path):
    measured = np.indices((48, 64))[1] >= 16
    for name, filler in [("low.png", -100), ("high.png", 100)]:
        write_preview(tmp_path / name, HeightMap(np.where(measured, tiny_scene.height, filler), measured=measured))
    low, high = (np.array(Image.open(tmp_path / name), int) for name in ("low.png", "high.png"))
    assert (low[20:690, 20:240] == 255).all() and (low[20:690, 300:900].sum(-1) < 765).all()
    assert abs(low - high)[:, 280:].max() == 0
