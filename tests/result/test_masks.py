import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.formats.mask_png import mask_stems

GREY = (np.arange(48 * 64).reshape(48, 64) * 7 % 256).astype(np.uint8)
ALPHA = GREY[::-1].copy()
BINARY = np.uint8(GREY > 99) * np.uint8(255)


def palette(path):
    image = Image.fromarray(255 - GREY)
    image.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
    image.save(path)


def png(pixels):
    return lambda path: path.write_bytes(imagecodecs.png_encode(pixels))


FORMS = {
    "grey": (png(GREY), GREY, 255),
    "grey and alpha": (png(np.dstack([GREY, ALPHA])), GREY, ALPHA),
    "RGB": (png(np.dstack([GREY] * 3)), GREY, 255),
    "RGBA": (png(np.dstack([GREY] * 3 + [ALPHA])), GREY, ALPHA),
    "16 bits": (png(GREY * np.uint16(257)), GREY, 255),
    "16 bits and alpha": (png(np.dstack([GREY, ALPHA]) * np.uint16(257)), GREY, ALPHA),
    "bytes in 16 bits": (png(np.uint16(GREY)), GREY, 255),
    "1 bit": (lambda path: Image.fromarray(BINARY > 0).save(path), BINARY, 255),
    "palette": (palette, GREY, 255),
    "float TIFF": (lambda path: tifffile.imwrite(path.with_suffix(".TIF"), np.float32(GREY / 255)), GREY, 255),
    "capitals": (lambda path: png(GREY)(path.with_name(path.name.upper())), GREY, 255),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_mask(tiny_capture, form):
    write, lit, confidence = FORMS[form]
    (tiny_capture / "shadows/light02.png").unlink()
    write(tiny_capture / "shadows/light02.png")
    masks = ss.read_masks(tiny_capture / "shadows", ss.read_capture(tiny_capture))
    np.testing.assert_array_equal(masks.lit[1], lit)
    np.testing.assert_array_equal(masks.confidence[1], confidence)


def test_masks_of_zeros_and_ones_are_not_all_shadow(tiny_capture):
    for path in (tiny_capture / "shadows").iterdir():
        png(BINARY // 255)(path)
    with pytest.warns(ss.InputWarning, match="1 is taken as lit"):
        masks = ss.read_masks(tiny_capture / "shadows", ss.read_capture(tiny_capture))
    np.testing.assert_array_equal(masks.lit[3], BINARY)


def test_full_masks_are_cropped_and_downscaled_like_the_photographs(tiny_capture):
    png(GREY)(tiny_capture / "shadows/light01.png")
    masks = ss.read_masks(tiny_capture / "shadows", ss.read_capture(tiny_capture, crop=(3, 5, 21, 40), downscale=2))
    np.testing.assert_array_equal(masks.lit[0], np.rint(GREY[3:23, 5:45].reshape(10, 2, 20, 2).mean((1, 3))))


@pytest.mark.parametrize("crop", [None, (0, 0, 20, 20)])
def test_a_mask_of_another_size_is_named(tiny_capture, crop):
    png(GREY[:40].copy())(tiny_capture / "shadows/light04.png")
    with pytest.raises(ss.InputError, match=r"light04\.png: the mask has 40 rows"):
        ss.read_masks(tiny_capture / "shadows", ss.read_capture(tiny_capture, crop=crop))


def test_a_missing_mask_is_named(tiny_capture):
    (tiny_capture / "shadows/light04.png").unlink()
    with pytest.raises(ss.InputError, match=r"no mask light04\.png"):
        ss.read_masks(tiny_capture / "shadows", ss.read_capture(tiny_capture))


def test_the_photographs_are_not_taken_for_their_own_masks(tiny_capture):
    (tiny_capture / "shadows").rename(tiny_capture.with_name("elsewhere"))
    with pytest.raises(ss.InputError, match="photographs themselves"):
        ss.read_masks(tiny_capture, ss.read_capture(tiny_capture))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.from_regex(r"[aA](-[23])?\.(png|jpg)", fullmatch=True), max_size=8))
def test_no_two_photographs_share_a_mask_file(names):
    assert len({stem.lower() for stem in mask_stems(names)}) == len(names)
