"""What phones write: HEIC photographs and films."""

import struct
import sys

import av
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage.registration import phase_cross_correlation

import napari_shapesmooth as ss
from benchmarks.films.writing import write_film
from napari_shapesmooth.batch.plan import is_finished
from napari_shapesmooth.capture.corrections import upright
from napari_shapesmooth.capture.folders import is_capture
from napari_shapesmooth.formats.pictures import film as film_format
from napari_shapesmooth.formats.pictures import open_picture
from napari_shapesmooth.simulation.renderer import Scene
from tests.capture.clean import assert_refused, lp, read
from tests.capture.test_exposures import tags

SPECKLE = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(96, 128)), 1.5)
HEIGHT = 12 * ndimage.gaussian_filter(SPECKLE, 4) * 8
TINT = np.array([1, 0.8, 0.6])


def lit(azimuths):
    scene = Scene(HEIGHT, ss.Lights.from_angles(azimuths, 35), albedo=0.6 + 0.6 * SPECKLE, noise=0)
    return scene.capture().images[:]


@pytest.fixture(scope="module")
def stills():
    return lit(np.arange(6) * 60)


def srgb(light):
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def bt709(light):
    return np.where(light < 0.018, 4.5 * light, 1.099 * light**0.45 - 0.099)


def hlg(light):
    return np.where(light < 1 / 12, np.sqrt(3 * light), 0.17883 * np.log(np.abs(12 * light - 0.28467)) + 0.55991)


def pq(light):
    power = (light / 10) ** (2610 / 16384)
    return ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)


def stored(light, curve=srgb, dtype=np.uint8):
    return np.round(np.iinfo(dtype).max * curve(np.clip(light[..., None] * TINT, 0, 1))).astype(dtype)


def assert_shows(capture, stills, tolerance=0.012):
    assert capture.images.shape == stills.shape
    assert np.abs(capture.images[:] - stills * (TINT @ [0.2126, 0.7152, 0.0722])).mean() < tolerance


@pytest.mark.parametrize(
    ("suffix", "codec", "curve", "code", "dtype"),
    [
        ("mp4", "libx264", srgb, None, np.uint8),
        ("MOV", "libx264", bt709, 1, np.uint8),
        ("MOV", "libx265", hlg, 18, np.uint16),
        ("mp4", "libx265", pq, 16, np.uint16),
    ],
)
def test_a_film_of_held_photographs_gives_each_once(tmp_path, stills, suffix, codec, curve, code, dtype):
    frames = np.repeat(stored(stills, curve, dtype), 5, axis=0)
    film = write_film(tmp_path / f"coin.{suffix}", [0 * frames[0]] * 3 + list(frames), codec, 10, code)
    for path in (film, tmp_path):
        assert_shows(capture := read(path), stills, 0.008)
        assert capture.lights is None and is_capture(path)
    seconds = [float(name.removeprefix("coin-00m").removesuffix("s.png")) for name in capture.names]
    assert [(round(30 * time) - 3) // 5 for time in seconds] == list(range(6))
    np.testing.assert_allclose(capture.images.colour(2).mean(axis=(0, 1)), stills[2].mean() * TINT, rtol=0.03)


@pytest.mark.parametrize("rotation", [(90,), (-90,), (180,), (0, True), (90, True)])
def test_a_film_is_turned_upright(tmp_path, stills, rotation):
    turned = np.rot90(stills[:3], rotation[0] // 90, (1, 2))
    film = write_film(tmp_path / "coin.mov", stored(stills[:3]), quality=10, rotation=rotation)
    assert_shows(read(film), turned[..., ::-1] if rotation[1:] else turned)


@pytest.mark.parametrize("codec", ["libx264", "libx265"])
def test_frames_are_found_by_seeking_when_none_can_be_kept(tmp_path, stills, monkeypatch, codec):
    monkeypatch.setattr(film_format, "KEPT_BYTES", 0)
    film = write_film(tmp_path / "coin.mp4", np.repeat(stored(stills), 7, axis=0), codec, 10, g="9")
    assert_shows(read(film).take([5, 0, 3, 1]), stills[[5, 0, 3, 1]])


def test_a_moving_torch_gives_sharp_steady_frames_from_all_round(tmp_path):
    rng, azimuths = np.random.default_rng(0), np.r_[np.zeros(30), np.arange(60) * 6]  # it lingers at first
    clean, blurred = lit(azimuths), np.arange(90) % 3 == 1
    shakes = rng.integers(-2, 3, (90, 2))
    frames = [
        ndimage.gaussian_filter(np.roll(frame, shake, (0, 1)), 1.5 * blur) * (1 + 0.2 * np.sin(k / 9))
        for k, (frame, blur, shake) in enumerate(zip(clean, blurred, shakes, strict=True))
    ]
    capture = read(write_film(tmp_path / "torch.mp4", stored(0.7 * np.array(frames)), quality=12), "shook", frames=40)
    chosen = [round(30 * float(name[-11:-5])) for name in capture.names]
    assert 30 <= len(chosen) <= 40 and np.sum(azimuths[chosen] == 0) <= 7 and not blurred[chosen].any()
    assert np.diff(np.sort(azimuths[chosen]), append=azimuths[chosen].min() + 360).max() <= 24
    pairs = zip(capture.images, clean[chosen], strict=True)
    left = np.array([phase_cross_correlation(*pair, upsample_factor=20, normalization=None)[0] for pair in pairs])
    assert np.std(left, axis=0).max() < 0.45 * np.std(shakes[chosen], axis=0).min()


def test_a_films_result_reopens(tmp_path, stills, shapesmooth, no_preview):
    film = write_film(tmp_path / "coin.mp4", np.repeat(stored(stills), 2, axis=0))
    (tmp_path / "coin.lp").write_text(lp([""] * 6, ss.Lights.from_angles(np.arange(6) * 60, 35).vectors))
    run = shapesmooth("reconstruct", film, "--out", tmp_path / "result", "--downscale", 2)
    assert run.status == 0 and "matched in natural order" in run.err
    result = ss.read_result(tmp_path / "result")
    assert np.corrcoef(result.height.ravel(), HEIGHT[::2, ::2].ravel())[0, 1] > 0.9
    assert read(film, lights=tmp_path / "result/lights.csv").names == result.names
    assert is_finished(film, tmp_path / "result")


@pytest.mark.parametrize("index_first", [False, True])
def test_a_film_that_is_cut_off_empty_or_dark_is_refused_by_name(tmp_path, stills, index_first):
    whole = write_film(tmp_path / "whole.mp4", stored(stills), index_first=index_first).read_bytes()
    for size, cause in [(len(whole) - 1, "cut off"), (len(whole) // 2, "cut off"), (32, "cut off"), (0, "empty")]:
        (tmp_path / "coin.mp4").write_bytes(whole[:size])
        assert_refused(tmp_path / "coin.mp4", "coin.mp4", cause)
    assert_refused(tmp_path, "several films", "coin.mp4")
    assert_refused(write_film(tmp_path / "night.mp4", stored(0 * stills)), "night.mp4", "dark")
    assert_refused(tmp_path / "whole.mp4", "frames", frames=0)


def box(kind, *parts, version=None):
    body = b"".join([b"" if version is None else bytes([version, 0, 0, 0]), *parts])
    return struct.pack(">I4s", len(body) + 8, kind) + body


def write_heic(path, pixels, turns=0, curve=13, mirror=None, padding=0):
    """One frame of HEVC in the boxes of ISO 23008-12. It is shown after ``turns`` quarter turns to the left.

    The index comes last, as Samsung writes it, and begins with a turn that is not this picture's.
    """
    with av.open(write_film(path.with_name(".frame.mp4"), [pixels], "libx265", 8, curve, bf="0")) as film:
        setup, data = film.streams.video[0].codec_context.extradata, bytes(next(film.demux()))
    colour = struct.pack(">4sHHHB", b"nclx", 1, curve, 1 if pixels.dtype == np.uint8 else 9, 0)
    size = box(b"ispe", struct.pack(">II", *pixels.shape[1::-1]), version=0)
    transforms = box(b"irot", b"\2"), box(b"irot", bytes([turns])), box(b"imir", bytes([mirror or 0]))
    properties = box(b"ipco", box(b"hvcC", setup), size, box(b"colr", colour), *transforms)
    used = b"\x81\2\3\x85" + (b"" if mirror is None else b"\x86")
    start = box(b"ftyp", b"heic\0\0\0\0mif1heic")
    meta = box(
        b"meta",
        box(b"hdlr", b"\0\0\0\0pict", bytes(13), version=0),
        box(b"pitm", b"\0\1", version=0),
        box(b"iloc", struct.pack(">BBHHHHII", 0x44, 0, 1, 1, 0, 1, len(start) + 8, len(data)), version=0),
        box(b"iinf", b"\0\1", box(b"infe", b"\0\1\0\0hvc1\0", version=2), version=0),
        box(b"iprp", properties, box(b"ipma", b"\0\0\0\1\0\1", bytes([len(used)]), used, version=0)),
        version=0,
    )
    path.write_bytes(start + box(b"mdat", data, bytes(padding)) + meta)


@pytest.mark.parametrize(("curve", "code", "dtype", "turns"), [(srgb, 13, np.uint8, 3), (hlg, 18, np.uint16, 0)])
def test_heic_photographs(tmp_path, stills, curve, code, dtype, turns):
    for k, pixels in enumerate(stored(stills[:4], curve, dtype)):
        write_heic(tmp_path / f"IMG_{k}.HEIC", pixels, turns, code)
    (tmp_path / "IMG_0.MOV").write_bytes(b"the film of a live photograph")
    assert_shows(read(tmp_path), np.rot90(stills[:4], turns, (1, 2)))
    write_heic(tmp_path / "IMG_1.HEIC", stored(stills[1], curve, dtype), 1, code)
    assert_shows(read(tmp_path, "orientation of IMG_1.HEIC"), stills[:4])
    (tmp_path / "IMG_2.HEIC").write_bytes((tmp_path / "IMG_2.HEIC").read_bytes()[:900])
    assert_refused(tmp_path, "IMG_2.HEIC", "cut off")


def test_every_turn_and_mirror_of_a_heic_is_known_wherever_its_index_lies(tmp_path, stills):
    heif = pytest.importorskip("pillow_heif")
    for turns, mirror in [(0, 0), (0, 1), (1, 0), (1, 1), (2, None), (3, None)]:
        write_heic(path := tmp_path / "a.heic", stored(stills[0]), turns, mirror=mirror, padding=300_000)
        picture = open_picture(path)
        assert np.abs(picture.read() - stored(stills[0]).astype(float)).mean() < 3
        np.testing.assert_array_equal(upright(picture.read(), picture.orientation), heif.open_heif(path))


def test_a_heic_gives_its_exposure(tmp_path, stills):
    heif = pytest.importorskip("pillow_heif")
    heif.from_pillow(Image.fromarray(stored(stills[0]))).save(tmp_path / "a.heic", exif=tags(50, 200, 18))
    assert open_picture(tmp_path / "a.heic").exposure == pytest.approx((0.02, 200, 1.8))


def test_a_whole_film_is_never_called_damaged(tmp_path, stills):
    with av.open(str(film := tmp_path / "coin.mp4"), "w") as out:
        out.metadata["title"] = "pi#ce"
        tracks = [out.add_stream("libx264", 30, width=128 // k, height=96 // k, options={"crf": "10"}) for k in (4, 1)]
        for frame in [*(av.VideoFrame.from_ndarray(pixels) for pixels in stored(stills)), None]:
            for track in tracks:  # a preview comes first
                out.mux(track.encode(frame))
    film.write_bytes(whole := film.read_bytes().replace(b"pi#ce", "pièce".encode("latin-1")))
    assert_shows(read(film), stills)
    film.write_bytes(whole.replace(b"avc1", b"brhq").replace(b"avcC", b"free"))
    assert_refused(film, "coin.mp4", "codec is not supported")
    film.write_bytes(write_film(tmp_path / "coin.mkv", stored(stills)).read_bytes())
    assert_refused(film, "coin.mp4", "Matroska")


def test_a_photograph_of_the_ruler_does_not_hide_the_film(tmp_path, stills):
    write_film(tmp_path / "coin.mp4", stored(stills), quality=10)
    Image.new("L", (8, 8), 99).save(tmp_path / "IMG_6.JPG")
    (tmp_path / "IMG_6.MOV").write_bytes(b"the film of a live photograph")
    assert_shows(read(tmp_path), stills)


def test_without_the_decoders_the_extra_is_named(tmp_path, monkeypatch):
    for module in ("av", "pillow_heif", "pi_heif"):
        monkeypatch.setitem(sys.modules, module, None)
    for name in ("0.heic", "1.heic", "2.heic", "3.heic", "coin.mp4"):
        (tmp_path / name).write_bytes(b"stand-in")
    assert is_capture(tmp_path)
    assert_refused(tmp_path, "0.heic", "[phone]")
    assert_refused(tmp_path / "coin.mp4", "coin.mp4", "[phone]")
    for k in range(4):
        Image.new("L", (8, 8), 99).save(tmp_path / f"{k}.jpg")
    assert read(tmp_path, "not the film coin.mp4").names == ("0.jpg", "1.jpg", "2.jpg", "3.jpg")
