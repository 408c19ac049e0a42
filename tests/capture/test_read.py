"""Folders, options and the camera."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_shapesmooth import Camera, Capture, InputError, Lights
from napari_shapesmooth.capture.folders import is_capture
from napari_shapesmooth.capture.read import read_capture, read_photographs
from napari_shapesmooth.formats.capture_toml import write_camera
from napari_shapesmooth.formats.lengths import parse_length
from napari_shapesmooth.formats.light_files import write_lights
from tests.capture.clean import (
    BYTES,
    DIRECTIONS,
    LINEAR,
    NAMES,
    WORDS,
    assert_clean,
    assert_refused,
    decode_srgb,
    lp,
    read,
    save,
)

PUBLISHED = Path(__file__).parents[3] / "shared" / "data" / "captures"


def test_natural_order_any_case_and_no_sidecars(tmp_path):
    names = ("img1.JPG", "Img2.jpeg", "img3.png", "IMG10.tif", "img11.bmp")
    save(tmp_path, names=names, write=lambda path, pixels: Image.fromarray(pixels).save(path, "PNG"), lights=False)
    for sidecar in ("Thumbs.db", "._img1.JPG", "._a.lp", "img1.xmp", ".DS_Store", "img1.NEF", "dark.png", "Flat.tif"):
        (tmp_path / sidecar).write_bytes(b"\0\5\26\7")
    save(tmp_path / "shadows")
    save(tmp_path / "result.png")
    assert read_photographs(tmp_path).names == names
    (tmp_path / "a.lp").write_text(lp([""] * 5))
    assert_clean(read(tmp_path, "natural order"))


def test_stems_are_made_distinct(tmp_path):
    capture = read(save(tmp_path, names=["a.bmp", "a.png", "A.tif", "b.png", "c.png"]))
    assert_clean(capture, kept=[2, 0, 1, 3, 4])
    assert capture.names == ("A-tif.tif", "a-bmp.bmp", "a-png.png", "b.png", "c.png")


def test_one_photograph(tmp_path):
    assert_clean(read(save(tmp_path) / "img10.png"), kept=[3])
    (tmp_path / "dome.lp").write_text(lp([""] * 5))
    assert_clean(read(tmp_path / "img10.png", "natural order"), kept=[3])
    (tmp_path / "one.csv").write_text("azimuth,elevation\n80,35")
    assert_clean(read(tmp_path / "img2.png", lights=tmp_path / "one.csv"), kept=[1])


def test_a_relative_path_survives_a_change_of_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(save(tmp_path / "coin"))
    capture = read(".", lights="dome.lp")
    monkeypatch.chdir(tmp_path)
    assert_clean(capture)
    assert Path(capture.reading.lights).is_file()


def test_objects_in_place_of_files(tmp_path):
    capture = read(save(tmp_path))
    assert_refused(tmp_path, "expected a path", lights=capture.lights)
    assert_clean(Capture(capture.images, 3 * capture.lights.vectors))


def test_refusals(tmp_path):
    assert_refused(tmp_path / "nowhere", "nowhere", "no such")
    assert_refused(tmp_path, tmp_path.name, "no photographs")
    assert_refused(save(tmp_path), "absent.lp", "no such", lights="absent.lp")
    assert_refused(save(tmp_path, [BYTES[0, 1:], *BYTES[1:]]), "img1.png", "40 x 23", "40 x 24")
    assert_refused(save(tmp_path, [*BYTES[:4], 0 * BYTES[4]]), "img11.png", "all black")
    Image.new("RGBA", (40, 24), "black").save(tmp_path / "img11.png")
    assert_refused(tmp_path, "img11.png", "all black")
    (tmp_path / "img2.png").write_text("a note")
    assert_refused(tmp_path, "img2.png", "is not a JPEG")


def test_is_capture_declines_what_is_not_ours(tmp_path):
    coin, holiday, result = save(tmp_path / "coin"), save(tmp_path / "holiday", lights=False), save(tmp_path / "result")
    (result / "report.json").write_text(json.dumps({"format_version": 1}))
    for file in (result / "height.tif", coin / "stack.tif", holiday / "stack.tif"):
        tifffile.imwrite(file, WORDS)
    Image.fromarray(BYTES[0, 5:]).save(holiday / "beach.png")
    assert is_capture(save(tmp_path / "bare", lights=False))
    assert not is_capture(save(tmp_path / "pair", BYTES[:2], NAMES[:2], lights=False))
    (holiday / "points.csv").write_text("x,y,z\n1,2,3\n")
    (tmp_path / "model.lp").write_text("Maximize\n obj: x + 2 y\nEnd\n")
    assert all(map(is_capture, [coin, coin / "dome.lp", coin / "stack.tif"]))
    others = [tmp_path, holiday, result, coin / "img1.png", holiday / "points.csv", holiday / "stack.tif"]
    assert not any(map(is_capture, [*others, tmp_path / "model.lp", tmp_path / "absent"]))
    assert_refused(result, "is a result")


def test_colour_is_in_register_with_the_grey(tmp_path):
    rgb = np.stack([BYTES, BYTES[:, ::-1], BYTES[::-1]], -1)
    folder = save(tmp_path / "coin", rgb)
    Image.fromarray(np.full_like(rgb[0], (12, 9, 6))).save(folder / "dark.png")
    images = read(folder, crop=(2, 4, 20, 30), downscale=2, dark=folder / "dark.png").images.take([3, 1])
    true = decode_srgb(rgb[1, 2:22, 4:34] / 255) - decode_srgb(np.array([12, 9, 6]) / 255)
    np.testing.assert_allclose(images.colour(1), true.reshape(10, 2, 15, 2, 3).mean(axis=(1, 3)), atol=1e-5)
    np.testing.assert_allclose(images.colour(1) @ [0.2126, 0.7152, 0.0722], images[1], atol=1e-5)
    assert images.colour(1).dtype == np.float32
    assert read(save(tmp_path / "grey")).images.colour(0) is None


def test_arrays_are_scaled_as_files_are():
    for stack in (BYTES, list(BYTES), WORDS, LINEAR, np.stack([BYTES] * 3, -1)):
        assert_clean(Capture(stack, DIRECTIONS))
    np.testing.assert_allclose(Capture(np.stack([BYTES] * 3, -1)).images.colour(2)[..., 1], LINEAR[2], atol=1e-5)
    for stack in (BYTES[0], [BYTES[0], BYTES[0, 1:]]):
        with pytest.raises(InputError, match="images must"):
            Capture(stack)


def test_invert(tmp_path):
    assert_clean(read(save(tmp_path, 255 - BYTES), invert=True))
    Image.fromarray(np.full_like(BYTES[0], 200)).save(tmp_path / "card.png")
    assert_clean(read(tmp_path, invert=True, flat=tmp_path / "card.png"))


@pytest.mark.parametrize("each", [False, True])
def test_dark_and_flat(tmp_path, each):
    rng = np.random.default_rng(0)
    dark, gain = rng.uniform(0, 0.1, (24, 40)), rng.uniform(0.6, 1.1, (5 if each else 1, 24, 40))
    gain /= gain.mean(axis=(1, 2), keepdims=True)
    words = lambda linear: np.uint16(np.round(65535 * linear))  # noqa: E731
    folder = save(tmp_path / "coin", words(0.7 * LINEAR * gain + dark), lights=False)
    (folder / "a.lp").write_text(lp([""] * 5))
    save(folder, [words(dark)], ["lamp off.png"], lights=False)
    flat = folder / ("cards" if each else "card.png")
    save(flat if each else folder, words(0.5 * gain + dark), NAMES if each else [flat.name], lights=False)
    options = {"dark": folder / "lamp off.png", "flat": flat}
    assert_clean(read(folder, "natural order", **options), images=0.7 * LINEAR, tolerance=1e-4)
    small = read(folder, "natural order", crop=(2, 4, 4, 6), downscale=2, **options)
    assert small.images[3, 1, 2] == pytest.approx(0.7 * LINEAR[3, 4:6, 8:10].mean(), abs=1e-4)
    save(folder, [words(dark[1:])], ["lamp off.png"], lights=False)
    with pytest.raises(InputError, match=r"lamp off\.png.*40 x 23"):
        read_capture(folder, **options)


@pytest.mark.parametrize("frames", [BYTES, np.float32(LINEAR)])
def test_crop_and_downscale_keep_every_pixel_in_its_place_on_the_table(tmp_path, frames):
    save(tmp_path, frames, [name.replace("png", "tif") for name in NAMES], lights=False)
    write_lights(tmp_path / "lights.csv", Lights(90 * DIRECTIONS, near=True), NAMES)
    write_camera(tmp_path / "capture.toml", Camera(0.5, "mm", 200))
    whole, part = read(tmp_path), read(tmp_path, crop=(3, 7, 20, 31), downscale=3)
    assert_clean(part, images=LINEAR[:, 3:21, 7:37].reshape(5, 6, 3, 10, 3).mean(axis=(2, 4)))
    assert (part.camera.pixel_size, part.camera.distance) == (1.5, 200)
    np.testing.assert_allclose(part.frame.xy(np.array([2, 5])), whole.frame.xy(np.array([10, 23])))
    np.testing.assert_array_equal(part.lights.vectors, whole.lights.vectors)


def test_bad_crops(tmp_path):
    assert read(save(tmp_path), "cut to fit", crop=[-2, 30, 10, 50]).reading.crop == (0, 30, 8, 10)
    assert_refused(tmp_path, "holds none", "24 rows", crop=(24, 0, 5, 5))
    assert_refused(tmp_path, "four whole numbers", crop=(1, 2, 3))
    assert_refused(tmp_path, "from 1 to 24", downscale=0)


@pytest.mark.parametrize(
    "text",
    [
        'unit = "um"\npixel_size = 20\ncamera_distance = 3e5',
        "Unit = µm  # micrometres\r\nPixel size = 20,0\r\ncamera-distance = 300000",
        '[camera]\npixel_size = "20 um"\ncamera_distance = "30 cm"',
        'unit = \u201cmicrometres\u201d\npixel_size = "0.02mm"\ncamera_distance = 300_000',
    ],
)
def test_capture_toml(tmp_path, text):
    (save(tmp_path) / "capture.toml").write_text(text, encoding="utf-16")
    assert read(tmp_path).camera == Camera(20, "um", 300_000)
    assert read(tmp_path, pixel_size="0.05mm").camera == read(tmp_path, pixel_size=50).camera == Camera(50, "um", 3e5)


def test_a_distance_without_any_scale_is_in_pixels_and_says_so(tmp_path):
    (save(tmp_path) / "capture.toml").write_text("camera_distance = 300")
    assert read(tmp_path, "taken to be in pixels").camera == Camera(1, "px", 300)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("pixel_size = -1", "above zero"),
        ("pixel_size = true", "not a length"),
        ('unit = "kg"', "not a unit of length"),
        ('unit = "mm"', "no pixel_size"),
        ("pixel_size = 1\npixel_size = 2", "twice"),
        ("pixel_size 0.02", "line 1"),
        ("centre = 3", "[row, column]"),
    ],
)
def test_bad_capture_toml(tmp_path, text, cause):
    (save(tmp_path) / "capture.toml").write_text(text)
    assert_refused(tmp_path, "capture.toml", cause)


def test_doubtful_scales_warn(tmp_path):
    assert read(save(tmp_path), "taken to be in mm", pixel_size=0.02).camera == Camera(0.02, "mm")
    (tmp_path / "capture.toml").write_text("pixle_size = 2")
    assert read(tmp_path, "pixle_size is not used").camera == Camera()
    (tmp_path / "capture.toml").unlink()
    write_lights(tmp_path / "lights.csv", Lights(30 * DIRECTIONS, near=True), NAMES)
    assert read(tmp_path, "check their unit", pixel_size="20um").lights.near


def test_a_pixel_size_scales_a_capture_that_was_in_pixels(tmp_path):
    write_camera(save(tmp_path, lights=False) / "capture.toml", camera := Camera(distance=500, centre=(3, 4.5)))
    write_lights(tmp_path / "lights.csv", Lights(90 * DIRECTIONS, near=True), NAMES)
    assert read(tmp_path).camera == camera
    capture = read(tmp_path, pixel_size="2um")
    assert capture.camera == Camera(2, "um", 1000, (3, 4.5))
    np.testing.assert_allclose(capture.lights.vectors, 180 * DIRECTIONS)


def test_lengths():
    for text in ("20um", "20 µm", "20 μm/px", "2e1 Microns", "20,0 micrometres"):
        assert parse_length(text) == (20, "um")
    assert parse_length("5 Å") == (0.5, "nm")
    assert parse_length("2 in").to("mm") == 50.8
    for text in ("", "um", "0mm", "nan", "20 s", "1,000 mm", "2**9**9 mm", "3 zorks"):
        with pytest.raises(InputError):
            parse_length(text)


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the published captures are not beside the checkout")
def test_published_capture_with_a_missing_photograph():
    with pytest.warns(match="counts 47|image47.jpg"):
        assert read_capture(PUBLISHED / "statue-face").images.shape == (47, 500, 500)


@pytest.mark.parametrize("options", [{}, {"downscale": 2}, {"crop": (3, 5, 15, 22), "downscale": 3, "invert": True}])
@pytest.mark.parametrize("flat", [False, True])
def test_bands_of_rows_are_those_of_the_whole_photograph(tmp_path, options, flat):
    save(tmp_path / "coin", BYTES[..., None] // np.uint8([1, 2, 3]))
    Image.fromarray(BYTES[0] // 2 + 100).save(tmp_path / "card.png")
    images = read_capture(tmp_path / "coin", flat=tmp_path / "card.png" if flat else None, **options).images
    for in_colour, whole in ((False, images[3]), (True, images.colour(3))):
        rows = images.take([4, 3]).rows(1, in_colour)
        np.testing.assert_array_equal(np.concatenate([rows(slice(0, 2)), rows(slice(2, 999))]), whole)
