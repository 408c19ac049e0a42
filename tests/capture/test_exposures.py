"""The exposure that EXIF records."""

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image
from PIL.TiffImagePlugin import IFDRational

from napari_shapesmooth import Capture, InputError
from napari_shapesmooth.formats.pictures.raw import _exif
from tests.capture.clean import BYTES, NAMES, assert_clean, read, renamed, save

# The shutter's denominator, the ISO speed, and ten times the f-number.
SETTINGS = [(100, 100, 40), (50, 100, 40), (100, 400, 40), (100, 100, 80), (200, 100, 40)]
FACTORS = [1, 2, 4, 0.25, 0.5]


def tags(shutter, iso, aperture):
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {33434: IFDRational(1, shutter), 34855: iso, 33437: IFDRational(aperture, 10)}
    return exif.tobytes()


def exposed(folder, suffix=".png", settings=SETTINGS):
    each = iter(settings)
    return save(
        folder, BYTES, renamed(suffix), lambda path, one: Image.fromarray(one).save(path, exif=tags(*next(each)))
    )


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_exposures_are_offered_and_not_applied(tmp_path, suffix):
    capture = read(exposed(tmp_path, suffix))
    np.testing.assert_allclose(capture.exposures, FACTORS)
    np.testing.assert_allclose(capture.take([3, 1]).exposures, [0.25, 2])
    assert_clean(capture, tolerance=0.08)


def test_a_raw_file_gives_its_exposure(tmp_path):
    pytest.importorskip("rawpy")
    for name, (shutter, iso, aperture) in zip(renamed(".dng"), SETTINGS, strict=True):
        mosaic = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2)), (50706, "B", 4, (1, 4, 0, 0))]
        settings = [(33434, "2I", 1, (1, shutter)), (34855, "H", 1, iso), (33437, "2I", 1, (aperture, 10))]
        pixels = np.full((48, 64), 9000, np.uint16)
        tifffile.imwrite(tmp_path / name, pixels, photometric="cfa", extratags=mosaic + settings)
    np.testing.assert_allclose(read(tmp_path).exposures, FACTORS)


@pytest.mark.parametrize("start", [b"\0\0\0\x18ftypcrx \0\0\1\0CMT2", b"FUJIFILMCCD-RAW \xff\xd8\xff\xe1\1\0Exif\0\0"])
def test_raw_files_that_are_no_tiffs_hold_their_tags_within(tmp_path, start):
    (tmp_path / "a.raw").write_bytes(start + tags(50, 200, 28).removeprefix(b"Exif\0\0"))
    assert _exif(tmp_path / "a.raw").exposure == pytest.approx((0.02, 200, 2.8))


def test_a_manual_lens_is_taken_as_fixed(tmp_path):
    manual = [(shutter, iso, 0) for shutter, iso, _ in SETTINGS]
    np.testing.assert_allclose(read(exposed(tmp_path, settings=manual)).exposures, [1, 2, 4, 1, 0.5])


def test_one_unknown_exposure_leaves_all_unknown(tmp_path):
    assert read(exposed(tmp_path), invert=True).exposures is None
    assert read(exposed(tmp_path, settings=[(100, 0, 40), *SETTINGS[1:]])).exposures is None
    Image.fromarray(BYTES[0]).save(exposed(tmp_path) / NAMES[0])
    assert read(tmp_path).exposures is None


@pytest.mark.parametrize("exposures", [[1, 2], [1, 1, 1, 1, 0], [1, 1, 1, 1, np.nan]])
def test_given_exposures_are_checked(exposures):
    with pytest.raises(InputError, match="5 positive numbers"):
        Capture(BYTES, exposures=exposures)
