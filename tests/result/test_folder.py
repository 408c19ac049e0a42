import csv
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
import trimesh
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.geometry.mesh import Mesh

pytestmark = pytest.mark.usefixtures("no_preview")


def test_everything_round_trips(tiny_result, tmp_path):
    mesh = Mesh(np.array([[0, 0, 0.1], [47, 0, 1 / 3], [0, 63, -0.2], [47, 63, 0]]), np.array([[0, 1, 2], [2, 1, 3]]))
    lights = ss.Lights(tiny_result.lights.vectors * 90, near=True)
    saved = replace(tiny_result, camera=ss.Camera(0.05, "mm", 120.0, (3.5, -8.0)), lights=lights, mesh=mesh)
    saved.report["inputs"]["reading"]["crop"] = (1, 2, 48, 64)
    back = ss.read_result(saved.save(tmp_path / "result"))

    assert (back.camera, back.names, back.lights.near) == (saved.camera, saved.names, True)
    for name in ("height", "uncertainty"):
        np.testing.assert_array_equal(getattr(back, name), getattr(saved, name), strict=True)
    for ours, theirs in [(back.masks.lit, saved.masks.lit), (back.masks.confidence, saved.masks.confidence)]:
        np.testing.assert_array_equal(list(ours), list(theirs))
    np.testing.assert_array_equal(list(back.edits), list(saved.edits))
    np.testing.assert_allclose(back.lights.vectors, lights.vectors, rtol=1e-12)
    for name in ("photographs", "starts", "ends", "weights"):
        np.testing.assert_allclose(getattr(back.boundaries, name), getattr(saved.boundaries, name), rtol=1e-12)
    np.testing.assert_array_equal(back.mesh.vertices, mesh.vertices)
    np.testing.assert_array_equal(back.mesh.triangles, mesh.triangles)
    assert saved.report["inputs"].items() <= back.report["inputs"].items()
    assert all(back.report[key] == value for key, value in saved.report.items() if key != "inputs")
    assert len(trimesh.load(tmp_path / "result/triogram.ply").faces) == 2


def test_other_programs_read_the_files(tiny_result, tmp_path):
    tiny_result.report["quality"] |= {"shadow_agreement": np.float32("nan"), "median_uncertainty": np.float32(0.5)}
    folder = tiny_result.save(tmp_path / "result")
    report = json.loads((folder / "report.json").read_text(), parse_constant=pytest.fail)
    assert report["format_version"] == 1
    assert (report["quality"]["shadow_agreement"], report["quality"]["median_uncertainty"]) == (None, 0.5)
    assert report["inputs"]["relative"]["capture"] == "../hills"
    np.testing.assert_array_equal(tifffile.imread(folder / "height.tif"), tiny_result.height, strict=True)
    with Image.open(folder / "shadows/light03.png") as mask:
        assert mask.mode == "LA"
        np.testing.assert_array_equal(np.array(mask)[..., 0], tiny_result.masks.lit[2])
    assert sorted(path.name for path in (folder / "edits").iterdir()) == ["light02.png", "light05.png"]


def test_colour_and_what_was_measured_round_trip(tiny_result, tmp_path):
    rng = np.random.default_rng(1)
    colour, measured = rng.integers(0, 256, (48, 64, 3), np.uint8), rng.random((48, 64)) > 0.2
    folder = replace(tiny_result, measured=measured, colour=colour).save(tmp_path / "result")
    back = ss.read_result(folder)
    np.testing.assert_array_equal(back.measured, measured, strict=True)
    np.testing.assert_array_equal(back.colour, colour, strict=True)
    np.testing.assert_array_equal(Image.open(folder / "colour.png"), colour)
    assert (np.array(Image.open(folder / "normals.png"))[~measured] == [128, 128, 255]).all()
    back = ss.read_result(tiny_result.save(folder, overwrite=True))
    assert back.measured is None and back.colour is None and not (folder / "colour.png").exists()


def test_the_normals_of_a_slope_that_rises_to_the_upper_right(tiny_result, tmp_path):
    rows, columns = np.indices((48, 64), np.float32) * 0.05
    folder = replace(tiny_result, height=0.5 * columns - 0.25 * rows).save(tmp_path / "result")
    normals = np.array(Image.open(folder / "normals.png")) / 255 * 2 - 1
    assert abs(normals - np.array([-0.5, -0.25, 1]) / np.sqrt(1.3125)).max() < 1 / 255


def test_awkward_names_stay_text_and_come_back(tiny_result, tmp_path):
    names = ("=1+1.png", "é, 'x';.jpg", "a.jpg", "A.png", "007", "-$x$ 1.5.tif")
    back = ss.read_result(replace(tiny_result, names=names).save(tmp_path / "[a] résultat"))
    assert back.names == names
    assert back.boundaries.photographs.tolist() == [0, 5]
    np.testing.assert_array_equal(list(back.masks.lit), list(tiny_result.masks.lit))
    for table in ("boundaries.csv", "lights.csv"):
        rows = list(csv.reader((tmp_path / "[a] résultat" / table).read_text("utf-8-sig").splitlines()))
        assert (rows[1][0], rows[-1][0]) == ("'=1+1.png", "'-$x$ 1.5.tif")


def test_a_result_without_boundaries_edits_or_inputs(tiny_result, tmp_path):
    nothing = type(tiny_result.boundaries)(np.zeros(0, int), np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0))
    back = ss.read_result(replace(tiny_result, boundaries=nothing, edits=None, report={}).save(tmp_path / "result"))
    assert (len(back.boundaries), back.edits, back.mesh) == (0, None, None)


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_a_result_finds_the_capture_that_went_with_it(tiny_result, tmp_path, move):
    tiny_result.save(tmp_path / "result")
    (tmp_path / "stick").mkdir()
    for name in ("result", "hills"):
        move(tmp_path / name, tmp_path / "stick" / name)
    inputs = ss.read_result(tmp_path / "stick/result").report["inputs"]
    assert Path(inputs["capture"]) == tmp_path / "stick/hills"
    assert Path(inputs["reading"]["lights"]) == tmp_path / "stick/hills/lights.csv"


def test_a_result_moved_alone_is_not_fooled_by_a_namesake(tiny_result, tiny_capture, tmp_path):
    namesake = Path(shutil.copytree(tiny_capture, tmp_path / "other/hills"))
    (namesake / "light01.png").write_bytes((namesake / "light01.png").read_bytes()[::-1])
    tiny_result.save(tmp_path / "result").rename(tmp_path / "other/result")
    inputs = ss.read_result(tmp_path / "other/result").report["inputs"]
    assert (Path(inputs["capture"]), Path(inputs["reading"]["lights"]).parent) == (tiny_capture, tiny_capture)


def test_replacing_needs_overwrite(tiny_result, tmp_path, snapshot):
    before = snapshot(folder := tiny_result.save(tmp_path / "result"))
    with pytest.raises(ss.InputError, match=r"result: .*--overwrite"):
        tiny_result.save(folder)
    assert snapshot(folder) == before


@pytest.mark.parametrize("report", [None, b'{"format_version": 1}', b"[1]", b'{"software": "x"}', b"\xff{"])
def test_a_folder_that_is_not_a_result_is_never_replaced(tiny_result, tiny_capture, snapshot, report):
    if report:
        (tiny_capture / "report.json").write_bytes(report)
    before = snapshot(tiny_capture)
    assert not ss.is_result(tiny_capture)
    with pytest.raises(ss.InputError, match="not a result"):
        tiny_result.save(tiny_capture, overwrite=True)
    assert snapshot(tiny_capture) == before


def test_the_users_files_outlive_a_replacement_and_stale_ones_do_not(tiny_result, tmp_path, snapshot):
    folder = tiny_result.save(tmp_path / "result", export="gsf")
    own = {"notes.txt": b"a", "shadows/try.xcf": b"b", "figures/deep/1.svg": b"c", ".hidden": b"d"}
    for name, data in {**own, "height.ply": b"my own mesh"}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    (folder / "link").symlink_to("../hills")
    (folder / "empty").mkdir()
    replace(tiny_result, names=tuple(f"new{k}.jpg" for k in range(6))).save(folder, overwrite=True, export=["ply"])
    after = snapshot(folder)
    assert own.items() <= after.items()
    assert after["earlier-1-height.ply"] == b"my own mesh"
    assert after["height.ply"].startswith(b"ply")
    assert not {"height.gsf", "shadows/light01.png", "edits/light02.png"} & set(after)
    assert (folder / "link").readlink() == Path("../hills")
    assert (folder / "empty").is_dir()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hills", "result"]


def test_edits_are_set_aside_when_the_new_result_has_none(tiny_result, tmp_path, snapshot):
    edits = snapshot(tiny_result.save(tmp_path / "result") / "edits")
    plain = replace(tiny_result, edits=None)
    with pytest.warns(ss.InputWarning, match="earlier-1-edits"):
        plain.save(tmp_path / "result", overwrite=True)
    plain.save(tmp_path / "result", overwrite=True)
    assert snapshot(tmp_path / "result/earlier-1-edits") == edits
    assert ss.read_result(tmp_path / "result").edits is None


def test_a_newer_format_is_neither_read_nor_replaced(tiny_result, tmp_path):
    path = tiny_result.save(tmp_path / "result") / "report.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 7}))
    assert ss.is_result(path.parent)
    with pytest.raises(ss.InputError, match="format_version 7"):
        ss.read_result(path.parent)
    with pytest.raises(ss.InputError, match="format_version 7"):
        tiny_result.save(path.parent, overwrite=True)


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: os.truncate(path, 55)], ids=["missing", "truncated"])
@pytest.mark.parametrize("name", ["report.json", "height.tif", "lights.csv", "boundaries.csv", "shadows/light02.png"])
def test_a_damaged_file_is_named(tiny_result, tmp_path, name, damage):
    damage(tiny_result.save(tmp_path / "result") / name)
    with pytest.raises(ss.InputError, match=Path(name).name):
        ss.read_result(tmp_path / "result")


def test_a_linked_result_stays_a_link(tiny_result, tmp_path):
    (tmp_path / "latest").symlink_to(tiny_result.save(tmp_path / "result"))
    replace(tiny_result, height=-tiny_result.height).save(tmp_path / "latest", overwrite=True)
    assert (tmp_path / "latest").is_symlink()
    np.testing.assert_array_equal(ss.read_result(tmp_path / "result").height, -tiny_result.height)


def test_the_working_directory_is_filled_where_it_stands(tiny_result, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    tiny_result.save(".")
    assert ss.is_result(".")
    with pytest.raises(ss.InputError, match="working directory"):
        tiny_result.save(".", overwrite=True)
