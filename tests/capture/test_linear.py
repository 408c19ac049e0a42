"""Arrays become linear photographs."""

import dask.array as da
import numpy as np
import pytest

from napari_shapesmooth import InputError
from napari_shapesmooth.capture.linear import Tone, as_photographs
from napari_shapesmooth.formats.pictures.curves import SRGB
from tests.capture.clean import BYTES, LINEAR, WORDS, decode_srgb


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("block", [1, 3])
def test_the_kernel_matches_its_plain_twin(channels, block):
    pixels = np.random.default_rng(0).integers(0, 256, (13, 20, channels), np.uint8)
    linear = decode_srgb(pixels / 255)
    grey = linear[..., :3] @ [0.2126, 0.7152, 0.0722] if channels > 2 else linear[..., 0]
    rows, columns = 13 // block, 20 // block
    expected = grey[: rows * block, : columns * block].reshape(rows, block, columns, block).mean(axis=(1, 3))
    for stored in (pixels, pixels.astype(float)):
        np.testing.assert_allclose(Tone(SRGB, 255).grey(stored, block), expected, atol=1e-6)


@pytest.mark.parametrize(
    "stack",
    [BYTES, WORDS, WORDS.astype(">u2"), WORDS.astype(int), LINEAR, LINEAR.tolist(), np.stack([BYTES] * 4, -1)],
)
def test_any_type(stack):
    np.testing.assert_allclose(as_photographs(stack), LINEAR, atol=1e-5)


def test_single_pictures_gaps_and_bad_shapes():
    for picture in (BYTES[0], np.stack([BYTES[0]] * 3, -1)):
        np.testing.assert_allclose(as_photographs(picture), LINEAR[:1], atol=1e-6)
    np.testing.assert_array_equal(as_photographs(BYTES > 99), BYTES > 99)
    np.testing.assert_array_equal(as_photographs([[np.nan, -1, 2.5, 5, np.inf]]), [[[0, 0, 0.5, 1, 1]]])
    for stack in (np.ones(9), np.ones((2, 3, 9, 9)), np.ones((0, 9, 9)), np.ones((9, 9), complex)):
        with pytest.raises(InputError, match="shape"):
            as_photographs(stack)


def test_a_dask_stack_is_computed_one_frame_at_a_time():
    computed = []

    def frame(block_id):
        computed.append(block_id[0])
        return BYTES[block_id[0]][None]

    photographs = as_photographs(da.map_blocks(frame, chunks=((1,) * 5, (24,), (40,)), meta=BYTES[:0, :0, :0]))
    assert (photographs.shape, computed) == (BYTES.shape, [])
    np.testing.assert_allclose(photographs[3], LINEAR[3], atol=1e-6)
    assert computed == [3]
