"""Microscopes' own files give what their TIFF twins do."""

import sys
import tracemalloc

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.formats.pictures.microscopes import files
from tests.capture.clean import BYTES, LINEAR, NAMES, WORDS, assert_clean, assert_refused, lp, read, renamed, save
from tests.capture.microscope_writers import WRITERS, write_czi, write_dm, write_dm_pictures, write_lif, write_mrc

STACK = WORDS[:, None]
TWO_CHANNELS = np.stack([WORDS[::-1] // 2, WORDS], 1)


def write_ome_tiff(path, planes):
    tifffile.imwrite(path, planes, ome=True, photometric="minisblack", metadata={"axes": "TCYX"})


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_stack_has_its_pixels_lights_and_pixel_size(tmp_path, suffix):
    WRITERS[suffix](tmp_path / f"stack.{suffix}", STACK)
    (tmp_path / "dome.lp").write_text(lp([""] * 5))
    for path in (tmp_path, tmp_path / f"stack.{suffix}"):
        capture = read(path)
        assert_clean(capture, tolerance=1e-4)
        assert capture.camera == ss.Camera(0.25, "um")


@pytest.mark.parametrize("suffix", ["czi", "dm4", "zarr"])
def test_a_file_for_each_lamp(tmp_path, suffix):
    save(tmp_path, WORDS[:, None, None], renamed(f".{suffix}"), WRITERS[suffix])
    assert_clean(read(tmp_path), tolerance=1e-4)


@pytest.mark.parametrize("suffix", ["czi", "nd2", "lif", "zarr", "tif"])
def test_of_several_axes_one_is_chosen(tmp_path, suffix):
    WRITERS.get(suffix, write_ome_tiff)(path := tmp_path / f"stack.{suffix}", TWO_CHANNELS)
    assert_refused(path, "T (5 planes)", "C (2 planes)", "--axis")
    assert_refused(path, "no planes along Z", axis="Z")
    assert_refused(path, "no plane C=3", axis="T,C=3")
    assert_refused(path, "axis must be", axis="T,C")
    for axis in ("t, c=2", "C=2"):
        np.testing.assert_allclose(read(path, axis=axis).images, LINEAR, atol=1e-4)
    np.testing.assert_allclose(read(path, "first plane of C", axis="T").images, LINEAR[::-1] / 2, atol=1e-4)
    np.testing.assert_allclose(read(path, axis="C,T=2").images, [LINEAR[3] / 2, LINEAR[1]], atol=1e-4)


def test_scenes_alike_are_the_lamps_and_an_overview_is_left_out(tmp_path):
    write_lif(tmp_path / "project.lif", STACK[:1, :, :9], *STACK[:, None])
    np.testing.assert_allclose(read(tmp_path, "scene 1 is of another form").images, LINEAR, atol=1e-4)
    assert read(tmp_path, axis="scene=1").images.shape == (1, 9, 40)


def test_colour_keeps_its_order(tmp_path):
    write_czi(tmp_path / "stack.czi", STACK[..., None] // np.uint16([1, 2, 4]))
    np.testing.assert_allclose(read(tmp_path).images.colour(2), LINEAR[2, ..., None] / [1, 2, 4], atol=1e-4)


@pytest.mark.parametrize("width", [37, 38, 39, 40])
@pytest.mark.parametrize("grey", [BYTES, WORDS], ids=["8 bits", "16 bits"])
def test_the_padded_rows_of_a_colour_camera_are_not_sheared(tmp_path, grey, width):
    colours = grey[:, None, :, :width, None] // np.uint8([1, 2, 4])
    write_lif(tmp_path / "stack.lif", colours)
    tifffile.imwrite(tmp_path / "twin.tif", colours[:, 0], photometric="rgb")
    stack = read(tmp_path / "stack.lif")
    np.testing.assert_array_equal(stack.images.colour(3), read(tmp_path / "twin.tif").images.colour(3))
    assert stack.camera == ss.Camera(0.25, "um")


def test_each_detector_of_a_dm_file_is_a_lamp_and_its_thumbnail_is_none(tmp_path):
    write_dm_pictures(tmp_path / "detectors.dm4", thumbnail=STACK[:1, :, :20], pictures=STACK[:, None])
    np.testing.assert_allclose(read(tmp_path).images, LINEAR, atol=1e-4)


def test_exports_beside_the_original_are_still_what_is_read(tmp_path):
    (save(tmp_path) / "original.czi").write_bytes(b"not opened")
    assert read(tmp_path).names == NAMES


def test_a_preview_beside_a_stack_is_left_out(tmp_path):
    write_mrc(tmp_path / "stack.mrc", STACK)
    Image.fromarray(BYTES[0]).save(tmp_path / "preview.png")
    assert len(read(tmp_path, "preview.png is unlike").names) == 5


@pytest.mark.parametrize("suffix", ["czi", "nd2", "lif", "mrc", "dm4"])
def test_a_file_that_is_cut_off_is_refused(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"stack.{suffix}", STACK)
    path.write_bytes(path.read_bytes()[:-3000])
    assert_refused(path, path.name, "truncated or damaged")


def test_planes_are_read_on_demand(tmp_path):
    write_dm(tmp_path / "stack.dm3", np.ones((40, 1, 400, 400), np.uint16))
    tracemalloc.start()
    ss.read_capture(tmp_path).images[7]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "stack.dm3").stat().st_size / 2


@pytest.mark.parametrize(("shape", "limit"), [((10**9, 8, 8), "2,000"), ((3, 10**5, 10**5), "500 megapixels")])
def test_the_limits_hold(tmp_path, shape, limit):
    pytest.importorskip("zarr").create_array(tmp_path / "huge.zarr", shape=shape, chunks=(1, 8, 8), dtype="u2")
    assert_refused(tmp_path / "huge.zarr", limit)


def test_without_the_extra_the_refusal_installs_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "napari_shapesmooth.formats.pictures.microscopes.nikon", None)
    monkeypatch.setattr(files, "find_spec", lambda name: None)
    (tmp_path / "stack.nd2").write_bytes(b"stand-in")
    assert_refused(tmp_path, "stack.nd2", 'pip install "napari-shapesmooth[lab]"')
