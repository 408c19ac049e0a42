"""Pixel sizes as instruments record them. The files are stand-ins, laid out as the instruments' are."""

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.formats.pictures.curves import SAMPLES, profile_curve
from tests.capture.clean import BYTES, WORDS, read, renamed, save


def tag(code, text):
    return {"extratags": [(code, "B", len(text), text.encode("latin-1"), True)], "metadata": None}


def imagej(step, unit, height=None):
    return {"imagej": True, "resolution": (1 / step, 1 / (height or step)), "metadata": {"unit": unit}}


def fei(columns=40, rows=24):
    scan = "[Scan]\r\nPixelWidth=8e-008\r\nPixelHeight=8e-008\r\n"
    return tag(34682, f"{scan}[Image]\r\nResolutionX={columns}\r\nResolutionY={rows}\r\n")


def folder_with(path, options):
    def write(file, pixels):
        tifffile.imwrite(file, pixels, **(options(file.name) if callable(options) else options))

    return save(path, WORDS, renamed(".tif"), write)


def nanometres(capture):
    return capture.camera.pixel_size * {"nm": 1, "um": 1000}[capture.camera.unit]


METAMORPH = "".join(
    f'<prop id="spatial-calibration-{key}" type="{kind}" value="{value}"/>'
    for key, kind, value in [("x", "float", 0.08), ("y", "float", 0.08), ("units", "string", "um")]
)
PHENOM = '<FeiImage><databarHeight>{}</databarHeight><pixelWidth unit="nm">80</pixelWidth></FeiImage>'
EIGHTY_NANOMETRES = {
    "FEI": fei(),
    "Zeiss": tag(34118, "0\r\nAP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 0.08 µm\r\n"),
    "Zeiss, for its screen": tag(34118, "0\r\nAP_PIXEL_SIZE\r\nPixel Size = 3.125 nm\r\n"),
    "Tescan": tag(50431, "\0\0[MAIN]\nPixelSizeX=80.0e-9\nPixelSizeY=80.0e-9\n"),
    "Phenom": tag(34683, PHENOM.format(0)),
    "Thermo Fisher, in XML": tag(
        34683, '<PixelSize><X unit="m" unitPrefixPower="1">8E-08</X><Y unit="m">8E-08</Y></PixelSize>'
    ),
    "Zeiss Atlas": tag(51023, '<Image><Width>40</Width></Image><Scan><FOV_X units="um">3.2</FOV_X></Scan>'),
    "Aperio": {"description": "Aperio Image Library|AppMag = 40|MPP = 0.08", "metadata": None},
    "Nikon": {"extratags": [(65325, "d", 1, 0.0, True), (65326, "d", 1, 0.08, True)]},
    "Micro-Manager": {"extratags": [(51123, "s", 0, '{"PixelSizeUm": 0.08}', True)]},
    "Gatan": {"extratags": [(65003, "s", 0, "nm", True), (65009, "d", 1, 80.0, True), (65010, "d", 1, 80.0, True)]},
    "MetaMorph": {
        "description": f"<MetaData><PlaneInfo>{METAMORPH}</PlaneInfo></MetaData>",
        "software": "MetaSeries",
        "metadata": None,
    },
    "ImageJ angstrom": imagej(800, "\\u00C5"),
    "ImageJ Greek mu": imagej(0.08, "\\u03BCm"),
    "OME angstrom": {"ome": True, "metadata": {"PhysicalSizeX": 800, "PhysicalSizeXUnit": "Å"}},
    "a fine resolution in inches": {"resolution": (317500, 317500), "resolutionunit": "inch"},
    "72 dpi over the microscope's own": fei() | imagej(1 / 72, "inch"),
}


@pytest.mark.parametrize("form", EIGHTY_NANOMETRES)
def test_a_microscopes_pixel_size(tmp_path, form):
    assert nanometres(read(folder_with(tmp_path, EIGHTY_NANOMETRES[form]))) == pytest.approx(80, rel=1e-5)


@pytest.mark.parametrize(
    ("ending", "text", "encoding"),
    [
        (".txt", "[SemImageFile]\r\nDataSize=40x24\r\nPixelSize=80.0\r\n", "utf-16"),
        (".txt", "$CM_MAG 100\r\n$$SM_MICRON_BAR 25\r\n$$SM_MICRON_MARKER 2um\r\n", "ascii"),
        ("-tif.hdr", "[MAIN]\nPixelSizeX=8e-8\nPixelSizeY=8e-8\n", "ascii"),
    ],
    ids=["Hitachi", "JEOL", "Tescan"],
)
def test_a_pixel_size_beside_the_picture(tmp_path, ending, text, encoding):
    for name in renamed(ending):
        (tmp_path / name).write_bytes(text.encode(encoding))
    assert nanometres(read(folder_with(tmp_path, {}))) == pytest.approx(80)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"ome": True, "metadata": {"PhysicalSizeX": 352.7778}}, []),
        (imagej(1 / 118.11, "cm"), ["300 dpi"]),
        (imagej(1 / 600, "inch"), ["600 dpi"]),
    ],
)
def test_a_printing_resolution_is_no_scale(tmp_path, options, said):
    assert read(folder_with(tmp_path, options), *said).camera.unit == "px"
    assert read(tmp_path, pixel_size="5um").camera.pixel_size == 5


def test_sizes_that_disagree_are_named(tmp_path):
    zoomed = folder_with(tmp_path / "zoomed", lambda name: imagej(40 if name == "img1.tif" else 80, "nm"))
    assert nanometres(read(zoomed, "pixel size of img1.tif")) == pytest.approx(80)
    first_bare = folder_with(tmp_path / "bare", lambda name: {} if name == "img1.tif" else fei())
    assert nanometres(read(first_bare)) == pytest.approx(80)
    (first_bare / "capture.toml").write_text('pixel_size = "80um"')
    read(first_bare, "record a pixel size of 0.08 um")
    read(folder_with(tmp_path / "oblong", imagej(80, "nm", 100)), "taken to be square")
    read(folder_with(tmp_path / "resized", fei(columns=80)), "scanned 80 pixels wide")


def test_a_declared_data_bar_is_named_with_its_crop(tmp_path):
    read(folder_with(tmp_path, fei(rows=20)), "--crop 0,0,20,40 ")
    read(tmp_path, "--crop 4,2,16,30 ", crop=(4, 2, 18, 30))
    read(tmp_path, crop=(0, 0, 20, 40))


@pytest.mark.parametrize("unit", ["µm", "μm", "micron", "micrometer", "UM"])
def test_a_camera_takes_the_units_that_files_do(tmp_path, unit):
    import gsffile

    ss.export_height(tmp_path / "height.gsf", np.full((4, 5), 3, np.float32), ss.Camera(20, unit))
    height, about = gsffile.read_gsf(tmp_path / "height.gsf")
    assert (about["XReal"], height[0, 0]) == pytest.approx((100e-6, 3e-6))


def test_a_camera_doubts_other_units_and_refuses_other_sizes():
    with pytest.warns(ss.InputWarning, match="no scale"):
        assert ss.Camera(2, "Å").unit == "Å"
    for size in (0, -1, np.nan, "20um"):
        with pytest.raises(ss.InputError, match="pixel_size"):
            ss.Camera(size, "um")


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.sampled_from([b"curv\0\0\0\0\0\0\0", b"para\0\0\0\0\0"]), st.integers(0, 5), st.binary(max_size=40))
def test_any_profile_gives_a_rising_curve_or_none(kind, count, rest):
    curve = profile_curve(bytes(128) + b"\0\0\0\1kTRC\0\0\0\x90\0\0\0\0" + kind + bytes([count]) + rest)
    assert curve is None or np.diff(curve.decode(SAMPLES)).min() > -0.01


def test_a_phenoms_data_bar_and_its_jpegs(tmp_path):
    read(folder_with(tmp_path / "tif", tag(34683, PHENOM.format(4))), "--crop 0,0,20,40")
    folder = save(
        tmp_path / "jpg",
        BYTES,
        renamed(".jpg"),
        lambda path, one: Image.fromarray(one).save(path, comment=PHENOM.format(0)),
    )
    assert nanometres(read(folder)) == pytest.approx(80)


@pytest.mark.parametrize(("dpi", "size"), [(300, None), (25400, "1.0um")])
def test_a_pngs_resolution_counts_if_it_is_too_fine_for_print(tmp_path, dpi, size):
    save(tmp_path, write=lambda path, one: Image.fromarray(one).save(path, dpi=(dpi, dpi)))
    assert read(tmp_path).reading.pixel_size == size


LEICA_AXIS = '<DimensionDescription DimID="{}" NumberOfElements="{}" Origin="0" Length="{}" Unit="m"/>'
BESIDE = {
    "{}.tif_meta.xml": "".join(f'<Distance Id="{axis}">\n <Value>8E-08</Value></Distance>' for axis in "XY"),
    "MetaData/{}.xml": LEICA_AXIS.format(1, 40, 3.12e-6) + LEICA_AXIS.format(2, 24, 1.84e-6),
}


@pytest.mark.parametrize("name", BESIDE)
def test_zeiss_and_leica_describe_a_picture_in_xml(tmp_path, name):
    (folder_with(tmp_path, {}) / "MetaData").mkdir()
    for stem in renamed(""):
        (tmp_path / name.format(stem)).write_text(BESIDE[name])
    assert nanometres(read(tmp_path)) == pytest.approx(80)


@pytest.mark.parametrize("words", ["Pixel Size: 0.35 um", "0.35 um/pixel", "XpixCal=2.857", "nm_per_pixel = 350"])
def test_an_unknown_makers_size_is_not_dropped_in_silence(tmp_path, words):
    folder = folder_with(tmp_path, tag(40000, f"[Optics]\n{words}\n"))
    assert read(folder, f"{words!r}, which is not used").reading.pixel_size is None
