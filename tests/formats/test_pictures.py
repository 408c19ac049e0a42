"""Every form of picture file gives the clean capture, or a message."""

import struct
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms, ImageOps

from napari_shapesmooth import InputError, read_capture
from napari_shapesmooth.formats.pictures import open_pictures, read_picture
from tests.capture.clean import (
    BYTES,
    DIRECTIONS,
    LINEAR,
    NAMES,
    WORDS,
    assert_clean,
    assert_refused,
    lp,
    read,
    renamed,
    save,
)


def pillow(mode, **options):
    return lambda path, pixels: Image.fromarray(pixels).convert(mode).save(path, **options)


def tiff(change=lambda pixels: pixels, **options):
    return lambda path, pixels: tifffile.imwrite(path, change(pixels), **options)


def rgb(pixels):
    return np.stack([pixels] * 3, -1)


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(change=lambda pixels: pixels, extra=b""):
    def write(path, pixels):
        data = imagecodecs.png_encode(change(pixels))
        path.write_bytes(data[:33] + extra + data[33:])

    return write


def palette(path, pixels):
    image = Image.fromarray(255 - pixels)
    image.putpalette(rgb(np.arange(255, -1, -1, dtype=np.uint8)).tobytes())
    image.save(path)


def with_preview(path, pixels):
    tifffile.imwrite(path, pixels)
    tifffile.imwrite(path, pixels[::4, ::4], append=True)


def curved(gamma):
    return np.uint16(np.round(65535 * LINEAR ** (1 / gamma)))


def tabled(gamma):
    """The least of an ICC profile that holds a grey curve as a table."""
    table = np.round(65535 * np.linspace(0, 1, 256) ** gamma).astype(">u2").tobytes()
    return bytes(128) + struct.pack(">I4sII4sII", 1, b"kTRC", 144, 524, b"curv", 0, 256) + table


SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
STRAIGHT = imagecodecs.cms_profile("gray", gamma=1.0)
DEEP_SRGB, LINEAR_BYTES, TWELVE = BYTES * np.uint16(257), np.uint8(np.round(LINEAR * 255)), np.uint16(LINEAR * 4095)
JPEG, BYTE, EXACT = 0.02, 1 / 500, 1e-5  # the error that each way of saving brings by itself
FORMS = {
    "grey JPEG": (".jpg", BYTES, pillow("L", quality=98), JPEG),
    "progressive RGB JPEG": (".JPEG", BYTES, pillow("RGB", quality=98, progressive=True), JPEG),
    "CMYK JPEG": (".jpg", BYTES, pillow("CMYK", quality=98), JPEG),
    "PNG named as a JPEG": (".jpg", BYTES, pillow("L", format="PNG"), EXACT),
    **{f"{mode} PNG": (".png", BYTES, pillow(mode), EXACT) for mode in ("L", "LA", "RGB", "RGBA")},
    **{f"{mode} BMP": (".bmp", BYTES, pillow(mode), EXACT) for mode in ("L", "RGB")},
    **{f"{mode} TIFF": (".tif", BYTES, pillow(mode), EXACT) for mode in ("L", "RGB", "RGBA")},
    **{f"palette {suffix}": (suffix, BYTES, palette, EXACT) for suffix in (".png", ".bmp", ".tif")},
    "16-bit PNG": (".png", WORDS, png(), EXACT),
    "16-bit RGB PNG": (".png", WORDS, png(rgb), EXACT),
    "16-bit PNG marked sRGB": (".png", DEEP_SRGB, png(extra=chunk(b"sRGB", b"\0")), EXACT),
    "8-bit PNG marked linear": (".png", LINEAR_BYTES, png(extra=chunk(b"gAMA", struct.pack(">I", 100000))), BYTE),
    "16-bit TIFF with an sRGB profile": (".tif", DEEP_SRGB, tiff(rgb, iccprofile=SRGB), EXACT),
    "8-bit TIFF with a linear profile": (".tif", LINEAR_BYTES, tiff(iccprofile=STRAIGHT), BYTE),
    "PNG with a gamma of 1.8": (".png", curved(1.8), png(extra=chunk(b"gAMA", struct.pack(">I", 55556))), 1e-4),
    "PNG with cICP": (".png", DEEP_SRGB, png(extra=chunk(b"cICP", bytes([1, 13, 0, 1]))), EXACT),
    "TIFF with a gamma of 1.8": (
        ".tif",
        curved(1.8),
        tiff(iccprofile=imagecodecs.cms_profile("gray", gamma=1.8)),
        1e-4,
    ),
    "TIFF with a tabled profile": (".tif", curved(3), tiff(iccprofile=tabled(3)), 1e-4),
    "white-is-zero float TIFF": (".tif", np.float32(1 - LINEAR), tiff(photometric="miniswhite"), EXACT),
    "signed TIFF": (".tif", np.int16(WORDS - 32768.0), tiff(), EXACT),
    "TIFF with a black level": (
        ".tif",
        np.uint16(np.round(2048 + LINEAR * 63487)),
        tiff(extratags=[(50714, "H", 1, 2048, True)]),
        EXACT,
    ),
    "ImageJ's signed TIFF": (
        ".tif",
        np.uint16(np.round(32768 + LINEAR * 32767)),
        tiff(imagej=True, metadata={"cf": 0, "c0": -32768.0, "c1": 1.0}),
        2 * EXACT,
    ),
    "big-endian TIFF": (".tiff", WORDS, tiff(byteorder=">"), EXACT),
    "planar TIFF": (".tif", WORDS, tiff(lambda p: np.stack([p] * 3), photometric="rgb", planarconfig=2), EXACT),
    "white-is-zero TIFF": (".tif", BYTES, tiff(np.invert, photometric="miniswhite"), EXACT),
    "LZW TIFF": (".tif", WORDS, tiff(rgb, compression="lzw"), EXACT),
    "JPEG TIFF": (".tif", BYTES, tiff(rgb, compression="jpeg", compressionargs={"level": 98}), JPEG),
    "tiled BigTIFF": (".tif", WORDS, tiff(tile=(16, 16), bigtiff=True), EXACT),
    "TIFF with a preview": (".tif", WORDS, with_preview, EXACT),
    "float TIFF": (".tif", np.float32(LINEAR), tiff(), EXACT),
    "double RGB TIFF": (".tif", LINEAR, tiff(rgb, photometric="rgb"), EXACT),
    "counts in a float TIFF": (".tif", np.float32(WORDS), tiff(), EXACT),
    "12 bits in a 16-bit TIFF": (".tif", TWELVE, tiff(), 1 / 4000),
    "12 bits in a 16-bit PNG": (".png", TWELVE, png(), 1 / 4000),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_capture(tmp_path, form):
    suffix, frames, write, tolerance = FORMS[form]
    assert_clean(read(save(tmp_path, frames, renamed(suffix), write)), tolerance=tolerance)


def test_one_dim_frame_does_not_set_the_scale(tmp_path):
    frames = WORDS.copy()
    frames[0] //= 32
    assert_clean(read(save(tmp_path, frames)), images=frames / 65535)


def test_the_encoding_is_stated_and_can_be_overruled(tmp_path):
    assert read(save(tmp_path / "bytes")).reading.encoding == "srgb"
    assert read(save(tmp_path / "words", WORDS)).reading.encoding == "linear"
    assert_clean(read(tmp_path / "bytes", encoding="linear"), images=BYTES / 255)
    assert_clean(read(save(tmp_path / "deep", DEEP_SRGB), encoding="srgb"))
    assert_clean(read(save(tmp_path / "mixed", [WORDS[0], *BYTES[1:]]), "img1.png read as linear"))
    assert_refused(tmp_path / "bytes", "encoding", "gamma", encoding="gamma")


def test_read_picture_keeps_depth_and_alpha(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 65536, (5, 7, 4), np.uint16)
    png()(tmp_path / "deep.png", pixels)
    np.testing.assert_array_equal(read_picture(tmp_path / "deep.png"), pixels)
    tifffile.imwrite(tmp_path / "height.tif", heights := np.float32(pixels[..., 0]) - 30000.5)
    np.testing.assert_array_equal(read_picture(tmp_path / "height.tif"), heights)
    for name in ("bits.png", "bits.tif", "bits.bmp"):
        Image.fromarray(heights > 0).save(tmp_path / name)
        np.testing.assert_array_equal(read_picture(tmp_path / name), 255 * (heights > 0))


IMAGEJ = {"imagej": True, "resolution": (50, 50)}
STACKS = {
    "plain": ({}, (1, "px")),
    "72 dpi": ({"resolution": (72, 72), "resolutionunit": "inch"}, (1, "px")),
    "72 dpi, in centimetres": ({"resolution": (28.35, 28.35), "resolutionunit": "centimeter"}, (1, "px")),
    "72 dpi, through ImageJ": ({**IMAGEJ, "resolution": (72, 72), "metadata": {"unit": "inch"}}, (1, "px")),
    "microscope": ({"resolution": (20000, 20000), "resolutionunit": "centimeter"}, (0.5, "um")),
    "ImageJ": ({**IMAGEJ, "metadata": {"unit": "mm", "axes": "ZYX"}}, (0.02, "mm")),
    "ImageJ, escaped micro": ({**IMAGEJ, "metadata": {"unit": "\\u00B5m"}}, (0.02, "um")),
    "ImageJ, one header": ({**IMAGEJ, "truncate": True, "metadata": {"unit": "micron"}}, (0.02, "um")),
    "one header": ({"truncate": True}, (1, "px")),
    "OME": ({"ome": True, "metadata": {"axes": "TYX", "PhysicalSizeX": 0.25}}, (0.25, "um")),
    "OME, nm": ({"ome": True, "metadata": {"axes": "ZYX", "PhysicalSizeX": 7, "PhysicalSizeXUnit": "nm"}}, (7, "nm")),
}


@pytest.mark.parametrize("form", STACKS)
def test_stack_and_its_pixel_size(tmp_path, form):
    options, size = STACKS[form]
    tifffile.imwrite(tmp_path / "stack.tif", WORDS, **options)
    (tmp_path / "lights.lp").write_text(lp([""] * 5))
    for path in (tmp_path / "stack.tif", tmp_path, tmp_path / "lights.lp"):
        assert_clean(capture := read(path))
        assert (capture.camera.pixel_size, capture.camera.unit) == size
        assert capture.names[1] == "stack-002.tif"
    assert (open_pictures(tmp_path / "stack.tif")[0].scale.size or (1, "px")) == size


def test_four_frames_that_tifffile_stored_as_planes(tmp_path):
    tifffile.imwrite(tmp_path / "stack.tif", WORDS[:4], photometric="rgb", planarconfig="separate")
    (tmp_path / "lights.lp").write_text(lp(NAMES[:4], DIRECTIONS[:4]))
    assert_clean(read(tmp_path), kept=range(4))


def test_imagej_labels_name_the_pages_and_colours_are_joined(tmp_path):
    (tmp_path / "lights.lp").write_text(lp())
    tifffile.imwrite(tmp_path / "stack.tif", WORDS[::-1], imagej=True, metadata={"Labels": list(NAMES[::-1])})
    assert_clean(read(tmp_path), kept=range(4, -1, -1))
    tifffile.imwrite(tmp_path / "stack.tif", np.stack([WORDS] * 3, 1), imagej=True, metadata={"axes": "TCYX"})
    assert_clean(read(tmp_path))
    tifffile.imwrite(tmp_path / "stack.tif", np.stack([WORDS] * 2, 1), imagej=True, metadata={"axes": "TZYX"})
    assert_refused(tmp_path, "stack.tif", "has the axes", "--axis")


def test_a_composite_is_one_colour_picture_and_three_grey_channels_are_a_stack(tmp_path):
    def write(path, pixels, mode="composite"):
        tifffile.imwrite(path, np.stack([pixels] * 3), imagej=True, metadata={"axes": "CYX", "mode": mode})

    assert_clean(read(save(tmp_path, WORDS, renamed(".tif"), write)))
    write(tmp_path / "stack.tif", WORDS[0], "grayscale")
    assert len(open_pictures(tmp_path / "stack.tif")) == 3


def dng(path, pixels):
    identity = [part for value in np.eye(3, dtype=int).ravel() for part in (value, 1)]
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (50708, "s", 0, "Test"), (33421, "H", 2, (2, 2))]
    tags += [(33422, "B", 4, (0, 1, 1, 2)), (50717, "I", 1, 65535), (50721, "2i", 9, identity)]
    tifffile.imwrite(path, pixels, photometric="cfa", extratags=tags, metadata=None)


def test_raw_is_linear_and_says_what_to_install(tmp_path, monkeypatch):
    pytest.importorskip("rawpy")
    levels = np.array([0.02, 0.04, 0.08, 0.16, 0.32])
    save(tmp_path, np.uint16(65535 * levels[:, None, None] * np.ones((48, 64))), renamed(".DNG"), dng)
    capture = read(tmp_path)
    means = capture.images[:].mean(axis=(1, 2))
    np.testing.assert_allclose(means / means[-1], levels / levels[-1], rtol=0.01)
    assert (capture.shape, capture.reading.encoding) == ((48, 64), "linear")
    monkeypatch.setitem(sys.modules, "rawpy", None)
    assert_refused(tmp_path, "img1.DNG", "napari-shapesmooth[raw]")


def tagged(path, pixels, code):
    exif = Image.Exif()
    exif[274] = code
    Image.fromarray(pixels).save(path, exif=exif, quality=98)


@pytest.mark.parametrize("code", range(1, 9))
@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_a_common_orientation_is_honoured(tmp_path, code, suffix):
    save(tmp_path, BYTES, renamed(suffix), lambda path, pixels: tagged(path, pixels, code))
    with Image.open(tmp_path / f"img2{suffix}") as image:
        shown = np.asarray(ImageOps.exif_transpose(image))
    np.testing.assert_allclose(read(tmp_path, encoding="linear").images[1], shown / 255, atol=1e-6)


def test_orientations_that_differ_leave_the_frames_aligned(tmp_path):
    save(tmp_path)
    tagged(tmp_path / "img2.png", BYTES[1], 6)
    tagged(tmp_path / "img3.png", BYTES[2], 3)
    assert_clean(read(tmp_path, "orientation of img2.png, img3.png differs"))
    save(tmp_path)
    tagged(tmp_path / "img2.png", np.rot90(BYTES[1]), 6)
    assert_clean(read(tmp_path, "each is turned by its own"))


def test_a_picture_past_pillows_own_limit_opens_from_its_header(tmp_path):
    Image.fromarray(BYTES[0]).save(tmp_path / "small.png")
    claim(tmp_path / "small.png", 20000)
    assert open_pictures(tmp_path / "small.png")[0].shape == (20000, 20000)


def test_a_photograph_over_6000_by_8000(tmp_path):
    pixels = np.full((6100, 8100), 255, np.uint8)
    pixels[6000:, 8000:] = 0
    Image.fromarray(pixels).save(tmp_path / "large.jpg")
    (tmp_path / "one.lp").write_text("large.jpg 1 0 1")
    grey = read_capture(tmp_path).images[0]
    assert (grey.shape, grey[0, 0], grey[-1, -1]) == (pixels.shape, 1, 0)


def claim(path, side):
    """Make a small picture's header claim `side` rows and columns."""
    data = bytearray(path.read_bytes())
    if path.suffix == ".png":
        data[8:33] = chunk(b"IHDR", struct.pack(">II", side, side) + data[24:29])
    elif path.suffix == ".jpg":
        struct.pack_into(">HH", data, data.index(b"\xff\xc0") + 5, side, side)
    elif path.suffix == ".bmp":
        struct.pack_into("<ii", data, 18, side, side)
    else:
        with tifffile.TiffFile(path) as file:
            for tag in ("ImageWidth", "ImageLength"):
                struct.pack_into("<H", data, file.pages.first.tags[tag].valueoffset, side)
    path.write_bytes(data)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_enormous_headers_are_refused_under_a_cap_of_one_gibibyte(tmp_path):
    suffixes = (".png", ".jpg", ".bmp", ".tif")
    for suffix in suffixes:
        claim(save(tmp_path / suffix[1:], names=renamed(suffix)) / f"img2{suffix}", 60000)
    script = """if True:
        import os, resource, sys
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        import napari_shapesmooth as ss
        for folder in sys.argv[1:]:
            try:
                ss.read_capture(folder)
            except ss.InputError as error:
                print(error)
    """
    command = [sys.executable, "-c", script, *(str(tmp_path / suffix[1:]) for suffix in suffixes)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout.splitlines()
    for suffix, line in zip(suffixes, lines, strict=True):
        assert line.endswith(f"img2{suffix}: is 60000 x 60000, past the limit of 500 megapixels")


def test_too_many_frames_are_refused_before_decoding(tmp_path):
    tifffile.imwrite(tmp_path / "stack.tif", np.ones((2001, 5, 6), np.uint8))
    assert_refused(tmp_path / "stack.tif", "stack.tif", "2,001", "limit of 2,000")
    (tmp_path / "stack.tif").unlink()
    for k in range(2001):
        (tmp_path / f"{k}.jpg").touch()
    assert_refused(tmp_path, tmp_path.name, "2,001", "limit of 2,000")
    (tmp_path / "lights.lp").write_text("".join(f"{k}.jpg 0 1 1\n" for k in range(2001)))
    assert_refused(tmp_path / "lights.lp", "lights.lp", "limit of 2,000")


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".bmp"])
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.95])
def test_a_truncated_file_is_refused_by_name(tmp_path, suffix, share):
    file = save(tmp_path, names=renamed(suffix)) / f"img3{suffix}"
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert_refused(tmp_path, file.name, "truncated" if share else "empty")


def test_a_stack_that_lost_its_last_pages_is_refused(tmp_path):
    for frame in WORDS:
        tifffile.imwrite(tmp_path / "stack.tif", frame, append=True)
    with tifffile.TiffFile(tmp_path / "stack.tif") as file:
        end = file.pages[3].offset
    (tmp_path / "stack.tif").write_bytes((tmp_path / "stack.tif").read_bytes()[:end])
    assert_refused(tmp_path, "stack.tif", "truncated")


@pytest.fixture(scope="module")
def specimens(tmp_path_factory):
    folder = tmp_path_factory.mktemp("specimens")
    for k, (suffix, frames, write, _) in enumerate(FORMS.values()):
        write(folder / f"{k:02}{suffix}", frames[0])
    for k, (options, _) in enumerate(STACKS.values()):
        tifffile.imwrite(folder / f"stack{k:02}.tif", WORDS[:, :6, :6], **options)
    return folder, [file.read_bytes() for file in sorted(folder.iterdir())]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(FORMS) + len(STACKS) - 1), st.integers(0, 300), st.binary(max_size=6), st.booleans())
def test_damage_gives_pixels_or_our_own_error(specimens, which, place, junk, cut):
    folder, files = specimens
    (folder / "damaged").write_bytes(files[which][:place] + junk + (b"" if cut else files[which][place + len(junk) :]))
    with suppress(InputError):
        for picture in open_pictures(folder / "damaged"):
            if np.prod(picture.shape) < 1e6:
                assert picture.read().shape[:2] == picture.shape


def test_frames_can_be_read_from_many_threads(tmp_path):
    tifffile.imwrite(tmp_path / "stack.tif", WORDS, compression="lzw")
    (tmp_path / "lights.lp").write_text(lp())
    with ThreadPoolExecutor(4) as pool:
        frames = list(pool.map(read_capture(tmp_path).images.__getitem__, list(range(5)) * 8))
    np.testing.assert_allclose(frames, np.tile(LINEAR, (8, 1, 1)), atol=1e-5)
