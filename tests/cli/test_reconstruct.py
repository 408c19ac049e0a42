import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.result.command import command_words

FILES = {"height.tif", "uncertainty.tif", "shadows/light01.png", "boundaries.csv", "report.json", "preview.png"}


def test_photographs_become_a_result_that_its_own_command_line_repeats(shapesmooth, tiny_capture, tiny_scene, snapshot):
    (tiny_capture / "light06.png").unlink()
    out, again = tiny_capture.with_name("result"), tiny_capture.with_name("again")
    run = shapesmooth("reconstruct", tiny_capture, "--out", out, "--pixel-size", "100um", "--export", "ply,gsf")
    assert run.status == 0
    assert "5 of 64 x 48 pixels (6.4 x 4.8 mm)" in run.out and str(out) in run.out
    assert sum("light06.png" in line for line in run.err.splitlines()) == 1
    assert FILES | {"height.ply", "height.gsf"} <= set(snapshot(out))
    result = ss.read_result(out)
    assert np.corrcoef(result.height.ravel(), tiny_scene.height.ravel())[0, 1] > 0.7

    run = shapesmooth(*command_words(result.report, again), "--quiet")
    assert (run.status, run.out) == (0, "")
    np.testing.assert_allclose(ss.read_result(again).height, result.height, atol=1e-6)
    assert set(snapshot(again)) == set(snapshot(out))


def test_masks_and_edits_may_come_from_the_result_that_is_replaced(shapesmooth, tiny_result, tiny_capture):
    out = tiny_result.save(tiny_capture.with_name("result"))
    given = np.array(Image.open(tiny_capture / "shadows/light01.png"))
    given[:9, :9], given[-5:, :, 1] = (77, 0), 130
    Image.fromarray(given).save(out / "shadows/light01.png")
    words = ["--masks", out / "shadows", "--edits", out, "--overwrite"]
    assert shapesmooth("reconstruct", tiny_capture, "--out", out, *words).status == 0
    np.testing.assert_array_equal(np.array(Image.open(out / "shadows/light01.png")), given)
    np.testing.assert_array_equal(list(ss.read_result(out).edits), list(tiny_result.edits))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("hills --out hills --overwrite", "hills: holds other files"),
        ("hills --out hills/lights.csv", "is a file"),
        ("hills --out hills/lights.csv/deeper", "is a file"),
        ("hills --out new --export ply,dxf", "'dxf'"),
        ("hills --out new --masks nowhere", "nowhere"),
        ("hills --out new --edits nowhere", "nowhere"),
        ("hills --out new --edits hills", "photographs themselves"),
        ("hills --out new --pixel-size big", "big"),
        ("nowhere --out new", "nowhere"),
    ],
)
def test_bad_input_is_refused_before_the_work(shapesmooth, tiny_capture, snapshot, monkeypatch, words, cause):
    monkeypatch.chdir(tiny_capture.parent)
    monkeypatch.setattr("napari_shapesmooth.pipeline.job.Job", lambda _: pytest.fail("the work started"))
    before = snapshot(tiny_capture.parent)
    run = shapesmooth("reconstruct", *words.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert cause in run.err
    assert snapshot(tiny_capture.parent) == before


def test_a_truncated_photograph_leaves_nothing_behind(shapesmooth, tiny_capture, tmp_path):
    path = tiny_capture / "light04.png"
    path.write_bytes(path.read_bytes()[:900])
    run = shapesmooth("reconstruct", tiny_capture, "--out", tmp_path / "result")
    assert (run.status, run.err.count("\n")) == (2, 1) and "light04.png" in run.err
    assert list(tmp_path.iterdir()) == [tiny_capture]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
@pytest.mark.parametrize(("side", "cause"), [(200_000, "500 megapixels"), (20_000, "--downscale")])
def test_an_enormous_header_is_refused_under_a_cap_of_1_gib(tiny_capture, tmp_path, side, cause):
    for path in tiny_capture.glob("*.png"):
        data = path.read_bytes()
        header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
        path.write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    command = [sys.executable, "-m", "napari_shapesmooth", "reconstruct", tiny_capture, "--out", tmp_path / "result"]
    capped = ["sh", "-c", 'ulimit -v 1048576 && exec "$@"', "sh", *command]
    run = subprocess.run(capped, capture_output=True, text=True, timeout=120, check=False)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1), run.stderr
    assert cause in run.stderr and "hills" in run.stderr


def test_saving_a_result_imports_no_heavy_library(tiny_result, tmp_path):
    """Each of these takes a large share of a small capture's whole run."""
    folder = tiny_result.save(tmp_path / "result")
    script = (
        "import sys, napari_shapesmooth as ss, napari_shapesmooth.cli.reconstruct, napari_shapesmooth.pipeline.job;"
        "ss.read_result(sys.argv[1]).save(sys.argv[1], overwrite=True); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script, folder], capture_output=True, text=True, check=True).stdout
    assert not {"scipy.optimize", "matplotlib", "trimesh", "pint", "x3pio", "napari"} & set(loaded.split())
