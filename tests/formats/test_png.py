import runpy
import sys
import zlib

import numpy as np
import pytest
from PIL import Image

from napari_shapesmooth.formats.png import write_png


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 700, 400), (3, 3, 140_000), (4, 9, 2)])
@pytest.mark.parametrize("levels", [1, 256])
def test_pillow_reads_back_every_byte(tmp_path, shape, levels):
    channels = np.random.default_rng(0).integers(0, levels, shape, np.uint8)
    write_png(tmp_path / "a.png", channels)
    with Image.open(tmp_path / "a.png") as picture:
        picture.verify()
    with Image.open(tmp_path / "a.png") as picture:
        np.testing.assert_array_equal(np.moveaxis(np.atleast_3d(picture), -1, 0), channels)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_zlib_serves_where_isal_is_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    plain = runpy.run_module("napari_shapesmooth.formats.png", run_name="plain")
    assert plain["compressobj"] is zlib.compressobj
    plain["write_png"](tmp_path / "a.png", [grey := np.arange(12, dtype=np.uint8).reshape(3, 4)])
    with Image.open(tmp_path / "a.png") as picture:
        np.testing.assert_array_equal(picture, grey)
