"""Inputs whose syntax is fine, and whose meaning could be mistaken: order, another program's frame, and layout."""

import json

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps
from scipy import ndimage

from napari_shapesmooth import Lights
from napari_shapesmooth.capture.folders import is_capture
from tests.capture.clean import BYTES, DIRECTIONS, NAMES, assert_clean, assert_refused, lp, read, save

LAMPS = Lights.from_angles(np.arange(12) * 30 + 4, np.resize([15, 25, 40], 12)).vectors
HILLS = 60 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(40, 56)), 4)


def shaded(height, lamps):
    down, right = np.gradient(height)
    normals = np.dstack([-right, down, np.ones_like(right)]) / np.sqrt(1 + down**2 + right**2)[..., None]
    return np.moveaxis(0.03 + 0.9 * (normals @ lamps.T).clip(0), -1, 0)


def dome(folder, names, seconds=None, rows=None, orientation=1):
    """Photograph ``names[k]`` is lit by lamp k, which is row k of a template."""
    folder.mkdir(exist_ok=True)
    for k, (name, frame) in enumerate(zip(names, shaded(HILLS, LAMPS), strict=True)):
        exif = Image.Exif()
        exif[274] = orientation
        if seconds is not None:
            whole, part = divmod(seconds[k], 1)
            exif.get_ifd(0x8769).update({0x9003: f"2020:01:01 10:00:{whole:02.0f}", 0x9291: f"{100 * part:02.0f}"})
        Image.fromarray(np.uint8(255 * frame ** (1 / 2.2))).save(folder / name, exif=exif)
    (folder / "dome.lp").write_text(lp(rows or [f"lamp{k}.jpg" for k in range(12)], LAMPS))
    return folder


ROLLED = [f"IMG_{(9994 + k) % 9999 + 1:04}.png" for k in range(12)]
PLAIN = [f"img{k + 1}.png" for k in range(12)]
ORDERS = {
    "a counter that rolls over, with times": (ROLLED, np.arange(12) * 3, ["were taken"]),
    "a burst within three seconds": ([f"{k * 5 % 12:x}z.png" for k in range(12)], np.arange(12) / 4, ["were taken"]),
    "a counter that rolls over, without times": (ROLLED, None, ["rolled over"]),
    "one photograph taken again": (PLAIN, [0, 1, 50, *range(3, 12)], ["natural order", "photographs fit"]),
    "rows in alphabetical order": (sorted(PLAIN), None, ["alphabetical", "photographs fit"]),
    "names and times that agree": (PLAIN, np.arange(12), ["natural order"]),
}


@pytest.mark.parametrize("form", ORDERS)
def test_a_guessed_order_is_checked(tmp_path, form):
    names, seconds, said = ORDERS[form]
    capture = read(dome(tmp_path, names, seconds), *said)
    np.testing.assert_allclose(capture.lights.vectors, LAMPS[[names.index(name) for name in capture.names]], atol=1e-6)


def test_a_template_whose_names_match_in_part_by_chance(tmp_path, monkeypatch):
    monkeypatch.setitem(globals(), "LAMPS", LAMPS[np.random.default_rng(0).permutation(12)])
    folder = dome(tmp_path, [f"img{k + 3}.png" for k in range(12)], rows=PLAIN)
    np.testing.assert_allclose(read(folder, "only some").lights.vectors, LAMPS, atol=1e-6)


@pytest.mark.parametrize(("first_row", "first_file"), [(0, 1), (1, 0), (98, 101)])
def test_a_template_that_counts_from_another_start_is_matched_in_order(tmp_path, first_row, first_file):
    names = [f"{first_file + k}.png" for k in range(12)]
    folder = dome(tmp_path, names, rows=[f"{first_row + k:03}.jpg" for k in range(12)])
    np.testing.assert_allclose(read(folder, "in natural order").lights.vectors, LAMPS, atol=1e-6)
    (folder / names[-1 if first_row > first_file else 0]).unlink()
    read(folder, "missing", "no light", "be meant in order")


def test_a_number_skipped_by_a_retake_raises_the_reading_in_order(tmp_path):
    folder = dome(tmp_path, [*PLAIN[:11], "img13.png"], rows=PLAIN)
    read(folder, "missing", "no light", "as if meant in order")


def test_names_that_only_look_shifted_keep_their_lamps(tmp_path, monkeypatch):
    """The first photograph was deleted, and one of a ruler was added."""
    monkeypatch.setitem(globals(), "LAMPS", LAMPS[np.random.default_rng(0).permutation(12)])
    folder = dome(tmp_path, PLAIN, rows=PLAIN)
    (folder / "img1.png").rename(folder / "img13.png")
    capture = read(folder, "missing", "no light", "in order", "photographs fit")
    np.testing.assert_allclose(capture.lights.vectors, LAMPS[1:], atol=1e-6)


def project(folder, **more):
    (folder / "dome.lp").unlink(missing_ok=True)
    lamps = {"directions": [dict(zip("xyz", lamp, strict=True)) for lamp in LAMPS.tolist()]}
    content = {"width": 56, "height": 40, "images": [{"filename": name} for name in PLAIN], "dome": lamps}
    (folder / "coin.relight").write_text(json.dumps(content | more))
    return folder


def test_a_projects_declared_encoding_holds_unless_another_is_given(tmp_path):
    folder = project(dome(tmp_path, PLAIN), forcedInputColorspace="linear")
    stored = np.asarray(Image.open(folder / PLAIN[0])) / 255
    np.testing.assert_allclose(read(folder).images[0], stored, atol=1e-6)
    assert read(folder, encoding="srgb").reading.encoding == "srgb"
    assert read(project(folder, forcedInputColorspace="sRGB")).reading.encoding == "srgb"
    read(project(folder, forcedInputColorspace="adobe", measures=[{"length": 5}]), "colour space adobe", "lengths")


@pytest.mark.parametrize("code", range(1, 9))
def test_a_relight_project_refers_to_the_stored_pixels(tmp_path, code):
    folder = project(dome(tmp_path, PLAIN, orientation=code), crop={"top": 3, "left": 5, "height": 30, "width": 41})
    height = Image.fromarray(np.float32(HILLS[3:33, 5:46]))
    height.getexif()[274] = code
    capture = read(folder)
    expected = shaded(np.asarray(ImageOps.exif_transpose(height)), capture.lights.vectors)
    np.testing.assert_allclose(capture.images[:, 1:-1, 1:-1], expected[:, 1:-1, 1:-1], atol=0.02)


def test_a_relight_project_says_what_is_not_applied(tmp_path):
    lens = {"focalLength": 28, "focal35equivalent": True, "k1": 0.1}
    project(dome(tmp_path, PLAIN), aligns=[{"offsets": [[0, 0], [2, 1]]}], lens=lens, whites=[{}], pixelSize=0.5)
    read(tmp_path, "alignment", "distortion", "white reference", 'camera_distance = "22.4 mm"')
    project(tmp_path, width=112, height=80, pixelSize=0.5, crop={"top": 4, "left": 8, "height": 60, "width": 80})
    capture = read(tmp_path, "resized copies")
    assert (capture.reading.crop, capture.camera.pixel_size) == ((2, 4, 30, 40), 1)


@pytest.mark.parametrize(("inner", "pointed"), [("jpg", True), ("jpg", False), ("DCIM/100CANON", False)])
def test_photographs_in_a_sub_folder(tmp_path, inner, pointed):
    folder = save(tmp_path / "coin" / inner, lights=False)
    (tmp_path / "coin/dirs.lp").write_text(lp([f"{inner}\\{name}" for name in NAMES] if pointed else NAMES))
    (tmp_path / "coin/capture.toml").write_text("pixel_size = '2mm'\ncamera_distance = 300")
    if pointed:
        Image.new("L", (9, 9)).save(tmp_path / "coin/preview.png")
        save(tmp_path / "coin/other", lights=False)
    for path in (tmp_path / "coin", tmp_path / "coin/dirs.lp", folder):
        assert_clean(capture := read(path))
        assert is_capture(path) and capture.camera.distance == 300


def test_a_neighbours_light_file_is_not_taken(tmp_path):
    save(tmp_path / "seal", lights=False)
    (tmp_path / "dirs.lp").write_text(lp(vectors=DIRECTIONS))
    assert read(save(tmp_path / "coin", lights=False)).lights is None
    assert_refused(tmp_path, "coin, seal", "batch")


def test_lights_are_never_dropped_in_silence(tmp_path):
    (save(tmp_path, lights=False) / "Lights (1).csv").write_text("file,x,y,z")
    assert read(tmp_path, "Lights (1).csv").lights is None
    for text in ("", "nonsense", lp(NAMES[:2], DIRECTIONS[:2]).replace("img", "other")):
        (tmp_path / "dirs.lp").write_text(text)
        assert_refused(tmp_path, "dirs.lp")


@pytest.mark.parametrize("suffix", ["oib", "emd", "avi"])
def test_a_format_that_is_not_read_is_named(tmp_path, suffix):
    for k in range(3):
        (tmp_path / f"{k}.{suffix}").write_bytes(b"stand-in")
    assert_refused(tmp_path, f"3 .{suffix}", "TIFF")
    assert_refused(tmp_path / f"0.{suffix}", f".{suffix} is not read")
    Image.fromarray(BYTES[0]).save(tmp_path / "thumbnail.png")
    read(tmp_path, f"3 .{suffix} files are left out")


@pytest.mark.parametrize(("paper", "suffix"), [(0, "png"), (255, "png"), (0, "jpg")])
def test_a_data_bar_is_found_in_the_pixels(tmp_path, paper, suffix):
    for k, frame in enumerate(shaded(ndimage.zoom(HILLS, 6) * 6, LAMPS[::4])):
        picture = Image.fromarray(np.uint8(30 + 200 * frame))
        picture.save(tmp_path / f"{k}.{suffix}", quality=92)
        draw = ImageDraw.Draw(picture)
        draw.fontmode = "1"
        draw.rectangle((0, 208, 336, 240), paper)
        draw.text((4, 212), f"EHT = 5.00 kV   Signal {'ABC'[k]}   WD = 8.1 mm   Mag = 1.20 K X", 255 - paper)
        (tmp_path / "barred").mkdir(exist_ok=True)
        picture.save(tmp_path / f"barred/{k}.{suffix}", quality=92)
    read(tmp_path)
    read(tmp_path / "barred", "--crop 0,0,208,336 ")
