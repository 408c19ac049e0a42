"""Files of other programs, written by other libraries, as heights."""

import gsffile
import numpy as np
import pytest
import tifffile
import x3pio
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_shapesmooth as ss

# In micrometres, on pixels of 2 um. The top right is the highest.
HEIGHT = np.float32(np.arange(12) - 0.3 * np.arange(9)[:, None])


def write_gsf(path, **fields):
    about = {"XReal": 24e-6, "YReal": 18e-6, "XYUnits": "m", "ZUnits": "m"}
    gsffile.write_gsf(path, HEIGHT * np.float32(1e-6), about | fields)


def write_tiff(path, values=HEIGHT, **about):
    tifffile.imwrite(path, values, imagej=True, resolution=(0.5, 0.5), metadata={"unit": "micron"} | about)


WRITERS = {
    "gsf": write_gsf,
    "x3p": lambda path: x3pio.write(path, HEIGHT[::-1] * 1e-6, x_scale=2e-6, y_scale=2e-6),
    "tif": write_tiff,
    "tiff": lambda path: write_tiff(path, HEIGHT * 1000, vunit="nm"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_comes_upright_and_in_its_true_size(kind, tmp_path):
    WRITERS[kind](path := tmp_path / f"scan.{kind}")
    surface = ss.read_height(path)
    assert surface.camera == ss.Camera(2, "um")
    assert surface.height == pytest.approx(HEIGHT, abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*upper bound")
@pytest.mark.parametrize("kind", ["tif", "gsf", "x3p"])
def test_our_own_exports_come_back(kind, tmp_path):
    ss.export_height(path := tmp_path / f"height.{kind}", HEIGHT / 1000, ss.Camera(0.002, "mm"))
    found = ss.measure(path, form="none", s_filter="8um").parameters["Sdq"].value
    assert found == pytest.approx(np.hypot(1, 0.3) / 2, rel=1e-4)


@pytest.mark.parametrize("kind", ["tif", "gsf"])
def test_heights_in_pixels_follow_the_pixel_size(kind, tmp_path):
    ss.export_height(path := tmp_path / f"height.{kind}", HEIGHT, ss.Camera())
    assert ss.read_height(path).camera.unit == "px"
    assert ss.read_height(path, "20um").height == pytest.approx(20 * HEIGHT)


def test_a_bare_tiff_is_in_the_unit_that_is_given(tmp_path):
    tifffile.imwrite(path := tmp_path / "bare.tif", HEIGHT)
    assert ss.read_height(path, "20um").height == pytest.approx(HEIGHT)
    assert ss.read_height(path, "20um", height_unit="mm").height == pytest.approx(1000 * HEIGHT)
    with pytest.raises(ss.InputError, match=r"bare\.tif: .*give --pixel-size"):
        ss.read_height(path, height_unit="nm")
    tifffile.imwrite(path, np.arange(30, dtype=np.uint16).reshape(5, 6))
    with pytest.warns(ss.InputWarning, match="whole numbers"):
        ss.read_height(path, "1um")
    assert ss.read_height(path, "1um", height_unit="0.5nm").height.max() == pytest.approx(0.0145)


@pytest.mark.parametrize("mark", [np.nan, -3.4e38, -9999])
def test_missing_heights_are_not_measured(mark, tmp_path):
    holed = np.where(HEIGHT > 9, np.float32(mark), HEIGHT)
    tifffile.imwrite(path := tmp_path / "holed.tif", holed, extratags=[(42113, "s", 0, "-9999")])
    surface = ss.read_height(path)
    assert np.array_equal(surface.measured, HEIGHT <= 9)
    assert np.isfinite(surface.height).all()


def test_pixels_that_are_not_square_are_resampled(tmp_path):
    write_gsf(tmp_path / "a.gsf", YReal=36e-6)
    tifffile.imwrite(tmp_path / "a.tif", HEIGHT, imagej=True, resolution=(0.5, 0.25), metadata={"unit": "um"})
    for name in ("a.gsf", "a.tif"):
        with pytest.warns(ss.InputWarning, match="not square"):
            surface = ss.read_height(tmp_path / name)
        assert surface.shape == (17, 12)
        assert surface.height[::2] == pytest.approx(HEIGHT, abs=1e-4)


def test_a_result_brings_its_uncertainty_by_any_of_its_names(tiny_result, tmp_path, no_preview):
    tiny_result.report["quality"]["scale_uncertainty"] = 0.04
    folder = tiny_result.save(tmp_path / "result")
    for source in (tiny_result, folder, folder / "report.json", folder / "height.tif"):
        surface = ss.read_height(source)
        assert surface.scale_uncertainty == 0.04
        assert np.array_equal(surface.uncertainty, tiny_result.uncertainty)
    assert ss.read_height(folder, "100um").height == pytest.approx(2 * tiny_result.height)


def test_what_is_no_height_is_refused_by_name(tmp_path):
    write_gsf(tmp_path / "volts.gsf", ZUnits="V")
    tifffile.imwrite(tmp_path / "photo.tif", np.zeros((8, 8, 3), np.uint8))
    tifffile.imwrite(tmp_path / "void.tif", HEIGHT * np.nan)
    x3pio.write(tmp_path / "line.x3p", np.arange(9.0), x_scale=1e-6)
    (tmp_path / "notes.txt").write_text("Sa = 3")
    (tmp_path / "folder").mkdir()
    causes = {"volts.gsf": "'V'", "photo.tif": "colour", "void.tif": "no heights", "line.x3p": "a profile"}
    for name, cause in (causes | {"notes.txt": "not a TIFF", "folder": "not a result", "gone": "no such"}).items():
        with pytest.raises(ss.InputError, match=f"{name}: .*{cause}"):
            ss.read_height(tmp_path / name)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.sampled_from(list(WRITERS)), st.floats(0, 1), st.binary(max_size=3), st.booleans())
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, kind, share, junk, cut):
    WRITERS[kind](path := tmp_path_factory.getbasetemp() / f"damaged.{kind}")
    data = path.read_bytes()
    at = int(share * len(data))
    path.write_bytes(data[:at] + junk + (b"" if cut else data[at + len(junk) :]))
    try:
        assert np.isfinite(ss.read_height(path).height).all()
    except ss.InputError as error:
        assert str(path) in str(error)
