"""Captures that suit a calibration, those that can be made to, and those that cannot."""

import warnings

import numpy as np
import pytest

from napari_shapesmooth import Camera, Capture, InputError, InputWarning, read_capture
from napari_shapesmooth.formats.calibration import UNDO_SRGB, Acquisition
from napari_shapesmooth.formats.calibration_file import write_calibration
from tests.made_up_calibration import NAMES, POSITIONS, made_up, plane, write_planes

# Without thumbnails, only the names can tell the lamps apart.
BY_NAME = {"thumbnails": None}


def read(folder, calibration=None, **options):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_capture(folder, calibration=calibration or made_up(), **options)


def lamps(capture):
    """Which lamp each photograph was given. The lights and the model must agree on it."""
    found = capture.calibration.model["levels"].astype(int).tolist()
    np.testing.assert_allclose(capture.lights.directions, POSITIONS[found] / 5, atol=1e-9)
    return found


def test_it_gives_the_lamps_and_the_pixel_size_and_wins_over_a_light_file(tmp_path):
    folder = write_planes(tmp_path / "step")
    (folder / "lights.csv").write_text("file,azimuth,elevation\nnot even,a,table\n")
    path = write_calibration(tmp_path / "lab.calibration", made_up())
    capture = read_capture(folder, calibration=path)
    assert lamps(capture) == [0, 1, 2, 3] and capture.camera == Camera(0.05, "mm") and not capture.warnings
    assert (capture.reading.calibration, capture.reading.lights) == (str(path), None)
    assert lamps(capture.take([3, 1])) == [3, 1]


@pytest.mark.parametrize("named", ['"../new/top.calibration"', r'"..\new\top.calibration"', "../new/top.calibration"])
def test_capture_toml_names_it_and_the_options_overrule_that(tmp_path, named):
    folder = write_planes(tmp_path / "step")
    (folder / "capture.toml").write_text(f"calibration = {named}\n")
    with pytest.raises(InputError, match=r"capture.toml: its calibration .*top.calibration: no such file"):
        read_capture(folder)
    write_calibration(tmp_path / "new/top.calibration", made_up())
    assert read_capture(folder).calibration.reference == "6 balls of 0.5 mm"
    assert read_capture(folder, calibration=made_up(reference="another")).calibration.reference == "another"
    assert read_capture(folder, calibration="none").lights is None

    (lights := tmp_path / "lights.csv").write_text("azimuth,elevation\n0,9\n90,9\n180,9\n270,9\n")
    assert read(folder, "none", lights=lights).calibration is None
    with pytest.raises(InputError, match="give only one"):
        read(folder, lights=lights)
    with pytest.raises(InputError, match="must name a file"):
        read_capture(folder, calibration="")


@pytest.mark.parametrize(
    ("known", "names", "expected", "said"),
    [
        (NAMES, ["img09.png", "img10.png", "img11.png", "img12.png"], [0, 1, 2, 3], ""),
        (["i7.png", "i8.png", "i9.png", "i10.png"], ["i9.png", "i10.png", "i11.png", "i12.png"], [0, 1, 2, 3], ""),
        (NAMES, ["SEGMENT1.bmp", "segment2.png", "segment4.png"], [0, 1, 3], "no photograph for the lamp of segment3"),
        (NAMES, [*NAMES, "whole ring.png"], [0, 1, 2, 3], "no lamp for whole ring.png"),
        ([f"hv_{k}_05.tif" for k in "ABCD"], ["x1_D.png", "x2_A.png", "x3_C.png", "x4_B.png"], [3, 0, 2, 1], ""),
        ([f"hv_{k}_05.tif" for k in "ABCD"], [f"step_{k}_7.png" for k in "ACD"], [0, 2, 3], "no photograph for"),
        (NAMES, ["e.png", "n.png", "s.png", "w.png"], [0, 1, 2, 3], "are taken in order: e.png as segment1.png"),
    ],
)
def test_photographs_find_their_lamps_by_name(tmp_path, known, names, expected, said):
    write_planes(tmp_path, names, [0] * 5)
    capture = read(tmp_path, made_up(names=tuple(known), **BY_NAME))
    assert lamps(capture) == expected
    assert [said in warning for warning in capture.warnings] == [True] * bool(said)


@pytest.mark.parametrize(
    ("known", "names", "said"),
    [
        (NAMES, ["img1.png", "img2.png", "img3.png"], "3 photographs for the 4 lamps"),
        (NAMES, [f"img{k}.png" for k in range(5)], "5 photographs for the 4 lamps"),
        (NAMES, NAMES[:2], "only 2 of the lamps"),
        ([f"hv_{k}.tif" for k in "ABCD"], [f"step_{k}.png" for k in "ABDE"], "no lamp for step_E.png"),
    ],
)
def test_names_that_leave_a_doubt_are_refused(tmp_path, known, names, said):
    write_planes(tmp_path / "step", names, [0] * 5)
    with pytest.raises(InputError, match=f"step: .*{said}"):
        read(tmp_path / "step", made_up(names=tuple(known), **BY_NAME))


def test_a_photograph_that_is_left_out_keeps_its_place_unless_it_is_one_too_many(tmp_path):
    write_planes(tmp_path, [f"img{k}.png" for k in range(4)])
    assert lamps(read(tmp_path, leave_out="img1")) == [0, 2, 3]
    write_planes(tmp_path, [f"img{k}.png" for k in range(5)], [0, 0, 1, 2, 3])
    capture = read(tmp_path, leave_out="img1")
    assert lamps(capture) == [0, 1, 2, 3] and not capture.warnings


@pytest.mark.parametrize("order", [[1, 2, 3, 0], [0, 3, 2, 1]])
def test_lamps_that_were_switched_in_another_order_are_known_by_their_fall_off(tmp_path, order):
    capture = read(write_planes(tmp_path, lamps=order))
    assert lamps(capture) == order and ["another order" in warning for warning in capture.warnings] == [True]


def test_a_dead_lamp_is_left_out_and_a_changed_one_is_named(tmp_path):
    assert not read(write_planes(tmp_path, gains=[0.4, 0.45, 0.38, 0.4])).warnings
    capture = read(write_planes(tmp_path, gains=[1, 0.03, 0.5, 1]))
    assert lamps(capture) == [0, 2, 3] and capture.names == (NAMES[0], *NAMES[2:])
    dead, dim = capture.warnings
    assert "segment2.png gives almost no light" in dead and "segment3.png has 50% of its light" in dim
    with pytest.raises(InputError, match="leaves fewer than 3"):
        read(write_planes(tmp_path, gains=[1, 0.03, 0.03, 1]))


def test_another_binning_or_unit_keeps_the_lamps_where_they_are(tmp_path):
    write_planes(tmp_path, shape=(96, 128))
    capture = read(tmp_path)
    assert capture.camera == Camera(0.025, "mm") and "the whole view" in capture.warnings[0]
    np.testing.assert_allclose(capture.lights.vectors, POSITIONS)
    capture = read(tmp_path, pixel_size="25um", downscale=3)
    assert capture.camera == Camera(75, "um") and capture.shape == (32, 42) and not capture.warnings
    np.testing.assert_allclose(capture.lights.vectors, 1000 * POSITIONS)


@pytest.mark.parametrize(
    ("shape", "options", "said"),
    [
        ((48, 60), {}, "are 60 x 48 pixels, but the calibration is for 64 x 48"),
        ((64, 48), {}, "are 48 x 64 pixels"),
        ((48, 64), {"pixel_size": "40um"}, "pixel size is 40 um, but the calibration is for 50 um"),
        ((24, 32), {"pixel_size": "50um"}, "is for 100 um"),
        ((48, 64), {"crop": (0, 0, 24, 32)}, "--crop cannot be used"),
        ((48, 64), {"invert": True}, "made without --invert"),
        ((48, 64), {"encoding": "linear"}, "found such photographs to be srgb"),
    ],
)
def test_another_view_is_refused(tmp_path, shape, options, said):
    with pytest.raises(InputError, match=f"step: .*{said}"):
        read(write_planes(tmp_path / "step", shape=shape), **options)


def test_the_crop_of_the_reference_is_applied(tmp_path):
    barred = made_up(acquisition=Acquisition((54, 64), (0, 0, 48, 64), 8), **BY_NAME)
    assert read(write_planes(tmp_path, shape=(108, 128)), barred).reading.crop == (0, 0, 96, 128)
    assert read(write_planes(tmp_path), barred).reading.crop is None


def test_another_depth_is_read_only_if_its_tone_curve_is_known(tmp_path):
    write_planes(tmp_path, bits=16, srgb=False)
    with pytest.raises(InputError, match=r"have 16 bits.*--encoding"):
        read(tmp_path)
    for capture in (read(tmp_path, encoding="linear"), read(tmp_path, made_up(decoding=UNDO_SRGB, **BY_NAME))):
        assert capture.calibration.decoding == "as read"
        np.testing.assert_allclose(capture.images[1], plane(1), atol=1e-4)

    write_planes(tmp_path, srgb=False)
    np.testing.assert_allclose(read(tmp_path, made_up(encoding="linear")).images[1], plane(1), atol=3e-3)


def test_arrays_take_a_calibration_too():
    capture = Capture(np.ones((4, 24, 32)), calibration=made_up())
    assert capture.camera == Camera(0.1, "mm") and lamps(capture) == [0, 1, 2, 3]
    with pytest.raises(InputError, match="3 photographs, but the calibration has 4 lamps"):
        Capture(np.ones((3, 24, 32)), calibration=made_up())
