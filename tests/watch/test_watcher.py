"""A folder that fills, as the watcher and the command see it."""

import io
import signal
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.capture.linear import to_srgb
from napari_shapesmooth.cli import main
from napari_shapesmooth.common.settings import Reading, Settings
from napari_shapesmooth.formats.lengths import Length
from napari_shapesmooth.formats.light_files import write_lights
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.watch import arrivals, watcher
from napari_shapesmooth.watch.guidance import Guidance
from napari_shapesmooth.watch.watcher import Estimate, Notice, Watcher

HILLS, SPECKS = (ndimage.gaussian_filter(np.random.default_rng(s).normal(size=(144, 192)), s) for s in (8, 1))
LIGHTS = ss.Lights.from_angles(144 * np.arange(8) + 9 * np.arange(8), np.resize([20, 35], 8))
SCENE = Scene(np.float32(60 * HILLS), LIGHTS, albedo=np.clip(0.6 + 0.4 * SPECKS, 0.1, 1), noise=0.003)
NAMES = [f"shot{k + 1}.jpg" for k in range(8)]
QUICK = ["--lamps", "given", "--downscale", "3", "--lines", "8"]


def jpeg(k, spoil=lambda light: light):
    Image.fromarray(np.uint8(255 * to_srgb(np.clip(spoil(SCENE.photograph(k)), 0, 1)))).save(
        file := io.BytesIO(), "jpeg", quality=97
    )
    return file.getvalue()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(arrivals, "SETTLING", 0.02)
    monkeypatch.setattr(watcher, "PAUSE", 0.01)
    monkeypatch.setattr(watcher, "PATIENCE", 0.1)
    (tmp_path / "capture").mkdir()
    return tmp_path / "capture"


@pytest.fixture
def follow(folder):
    """``follow(wanted)`` gives the news up to the first that is wanted. Nothing is fitted."""
    following = Watcher(folder, Reading(), Settings())
    following._fitter.submit = lambda *_: None

    def until(wanted):
        news, deadline = [], time.monotonic() + 120
        while not any(map(wanted, news)):
            assert time.monotonic() < deadline, news
            news += following.news()
        return news

    return until


def counting(count):
    return lambda news: isinstance(news, Guidance) and len(news.names) == count


def notices(news):
    return [each for each in news if isinstance(each, Notice)]


def test_a_half_written_file_is_waited_for_and_a_deleted_one_is_dropped(folder, follow):
    (folder / NAMES[0]).write_bytes(jpeg(0))
    (folder / NAMES[1]).write_bytes(jpeg(1)[:5000])
    (folder / NAMES[2]).write_bytes(b"")
    news = follow(lambda news: isinstance(news, Notice))
    assert [each.names for each in news if isinstance(each, Guidance)] == [(NAMES[0],)]
    for k in (1, 2):
        (folder / NAMES[k]).write_bytes(jpeg(k))
    follow(counting(3))
    (folder / NAMES[0]).unlink()
    assert follow(counting(2))[-1].names == tuple(NAMES[1:3])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda light: ndimage.gaussian_filter(light, 2), "blur"),
        (lambda light: light * 5, "overexposed"),
        (lambda light: np.roll(light, (6, 8), (0, 1)), "by about 10 pixels"),
    ],
)
def test_a_spoilt_photograph_is_named_before_the_next_comes(folder, follow, spoil, cause):
    for k in range(4):
        (folder / NAMES[k]).write_bytes(jpeg(k))
        assert not notices(follow(counting(k + 1)))
    (folder / NAMES[4]).write_bytes(jpeg(4, spoil))
    (notice,) = notices(follow(counting(5)))
    assert notice.name == NAMES[4] and NAMES[4] in notice.text and cause in notice.text
    (folder / NAMES[5]).write_bytes(jpeg(5))
    assert not notices(follow(counting(6)))


def test_a_domes_light_file_serves_before_all_its_photographs_are_there(folder, follow):
    write_lights(folder / "lights.csv", LIGHTS, [f"led{k}.tif" for k in range(8)])
    (folder / "DCIM").mkdir()
    for k in range(2):
        (folder / "DCIM" / NAMES[k]).write_bytes(jpeg(k))
    guidance = follow(counting(2))[-1]
    np.testing.assert_allclose(guidance.lights.azimuth, [0, 153], atol=0.01)
    assert guidance.covered == "low from right; high from top left"


def test_the_advice_counts_a_lamp_that_is_not_fitted_yet(tiny_result):
    """The surface is known, from lamps on the right and the left. Two more come from the top, with no light file."""
    lights = ss.Lights.from_angles([0, 180, 80, 100], 30)
    capture = replace(replace(SCENE, lights=lights, albedo=0.6).capture(), lights=None)
    surface = {"height": SCENE.height, "uncertainty": np.ones_like(SCENE.height), "colour": None, "measured": None}
    fitted = replace(tiny_result, lights=lights.take([0, 1]), names=capture.names[:2], camera=ss.Camera(), **surface)
    guidance = Guidance.of(capture, fitted)
    np.testing.assert_allclose(guidance.lights.directions, lights.directions, atol=0.05)
    assert 225 <= guidance.azimuth <= 315


def test_few_photographs_meet_no_tolerance(tiny_result):
    result = replace(tiny_result, camera=ss.Camera(1, "mm"), report={"quality": {"median_uncertainty": 0.01}})
    many, few = (Estimate(replace(result, names=tuple(NAMES[:count])), 1) for count in (8, 4))
    assert many.meets(Length(11, "um")) and not many.meets(Length(9, "um")) and not few.meets(Length(11, "um"))


def test_ctrl_c_ends_with_the_result_of_reconstruct(folder, tmp_path, capsys):
    write_lights(folder / "lights.csv", LIGHTS, NAMES)
    preview = folder / "so-far.png"
    for k in range(7):
        (folder / NAMES[k]).write_bytes(jpeg(k))
    (folder / NAMES[7]).write_bytes(jpeg(7)[:5000])
    ended = threading.Event()

    def interrupt():
        while not ended.wait(0.05):
            if preview.exists():
                return signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    options = ["--out", str(tmp_path / "watched"), "--preview", str(preview), "--tolerance", "5px", *QUICK]
    status = main(["watch", str(folder), *options])
    ended.set()
    said = capsys.readouterr()
    assert status == 0 and "5 px is met, and you can stop" in said.out and "for photograph 8" in said.out
    assert "shot8.jpg" in said.err and "it is left out" in said.err
    (folder / NAMES[7]).unlink()
    assert main(["reconstruct", str(folder), "--out", str(tmp_path / "plain"), *QUICK]) == 0
    watched, plain = (tifffile.imread(tmp_path / name / "height.tif") for name in ("watched", "plain"))
    np.testing.assert_allclose(watched, plain, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--idle", "0.1"], "has no photographs"),
        (["--idle", "0"], "above 0"),
        (["--tolerance", "fine"], "not a length"),
        (["--export", "dxf"], "cannot export"),
        (["--preview", "so-far.jpg"], ".png"),
        (["--lights", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_input_is_refused(folder, tmp_path, capsys, options, cause):
    assert main(["watch", str(folder), "--out", str(tmp_path / "out"), *options]) == 2
    assert cause in capsys.readouterr().err
