"""``shapesmooth smooth`` and ``shapesmooth density``."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from matplotlib.path import Path as Outline
from PIL import Image

from napari_shapesmooth.cli import main, smooth

TOPO = Path(__file__).parents[3] / "shared" / "reference" / "topo.csv"
POINTS = np.random.default_rng(0).uniform([10, -3], [30, 7], (60, 2))


def table(folder, *columns, header="x,y,z"):
    np.savetxt(folder / "table.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    return folder / "table.csv"


def run(command, source, out, *options):
    return main([command, str(source), "--out", str(out), *options])


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.mark.skipif(not TOPO.exists(), reason="the reference fits of R's fields::Tps are not beside the checkout")
@pytest.mark.parametrize("rule", ["gcv", "ml"])
def test_smooth_matches_the_reference(rule, tmp_path):
    assert run("smooth", TOPO, tmp_path, "--smoothing", rule) == 0
    assert read(tmp_path / "fitted.csv")["fitted"] == pytest.approx(read(TOPO)[f"fit_{rule}"], abs=0.01)


@pytest.mark.parametrize(("method", "header"), [("spline", "x,y,z"), ("triogram", "axis-1,axis-0,z")])
def test_a_plane_comes_back_in_every_file_the_right_way_up(method, header, tmp_path):
    def plane(x, y):
        return 2 * x - 3 * y + 1

    out = tmp_path / "new" / "out"
    assert run("smooth", table(tmp_path, POINTS, plane(*POINTS.T), header=header), out, "--method", method) == 0
    assert sorted(file.name for file in out.iterdir()) == sorted(smooth.FILES)
    fitted, grid = read(out / "fitted.csv"), read(out / "surface.csv")
    assert fitted["fitted"] == pytest.approx(plane(*POINTS.T), abs=1e-3)
    assert list(fitted["line"]) == list(range(2, 62))
    assert grid["z"] == pytest.approx(plane(grid["x"], grid["y"]), abs=1e-3)
    edges, picture = json.loads((out / "fit.json").read_text())["grid"], tifffile.imread(out / "surface.tif")
    assert (edges["top"] > edges["bottom"]) == (header == "x,y,z")  # napari's rows run downward
    corners = [plane(edges["left"], edges["top"]), plane(edges["right"], edges["bottom"])]
    assert [picture[0, 0], picture[-1, -1]] == pytest.approx(corners, abs=1e-3)
    assert np.asarray(Image.open(out / "surface.png").convert("L")).std() > 20


def test_the_quantile_is_the_share_below_the_surface(tmp_path):
    source = table(tmp_path, POINTS, np.random.default_rng(1).normal(size=60))
    assert run("smooth", source, tmp_path, "--method", "triogram", "--quantile", "0.8", "--smoothing", "100") == 0
    assert np.mean(read(tmp_path / "fitted.csv")["residual"] < 0) == pytest.approx(0.8, abs=0.05)


def test_the_noise_that_is_given_decides_the_smoothing(tmp_path):
    source = table(tmp_path, POINTS, np.random.default_rng(1).normal(size=60))
    assert run("smooth", source, tmp_path, "--sigma", "0.01") == 0
    assert read(tmp_path / "fitted.csv")["residual"].std() < 0.05


def test_constant_values_are_drawn_without_complaint(tmp_path, capsys):
    assert run("smooth", table(tmp_path, POINTS, np.full(60, 4.0)), tmp_path) == 0
    assert read(tmp_path / "surface.csv")["z"] == pytest.approx(4)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("shape", ["ellipse", "orthant", "monotone"])
def test_density_contours_hold_their_share_of_the_points(shape, tmp_path):
    points = np.random.default_rng(2).normal(size=(1500, 2)) * [3, 1]
    points = [40, -5] + (-np.abs(points) if shape == "monotone" else points)
    source = table(tmp_path, points, header="x,y")
    assert run("density", source, tmp_path, "--shape", shape, "--center", "40,-5", "--mass", "0.8,0.5") == 0
    rows = read(tmp_path / "contours.csv")
    for mass in (0.5, 0.8):
        lines = [rows[rows["contour"] == k] for k in set(rows["contour"][rows["mass"] == mass])]
        inside = sum(Outline(np.column_stack([line["x"], line["y"]])).contains_points(points) for line in lines)
        assert inside.mean() == pytest.approx(mass, abs=0.06)  # points on an outline may fall either way
    assert Image.open(tmp_path / "contours.png").width > 400


def test_density_contours_do_not_span_a_gap_unless_asked(tmp_path, capsys):
    points = np.random.default_rng(2).normal(size=(500, 2)) + np.repeat([[0, 0], [12, 0]], [300, 200], axis=0)
    source = table(tmp_path, points, header="x,y")
    assert run("density", source, tmp_path) == 0
    rows = read(tmp_path / "contours.csv")
    assert np.array_equal(rows["cluster"], rows["x"] > 6) and "2 clusters" in capsys.readouterr().err
    assert run("density", source, tmp_path, "--clusters", "one", "--overwrite") == 0
    assert len(set(read(tmp_path / "contours.csv")["contour"])) == 4 and "span the gaps" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("smooth", ["--quantile", "0.5"], "--quantile needs --method triogram"),
        ("smooth", ["--method", "triogram", "--sigma", "1"], "--sigma needs --method spline"),
        ("smooth", ["--method", "triogram", "--quantile", "2"], "between 0 and 1"),
        ("smooth", ["--smoothing", "risk"], "needs sigma"),
        ("smooth", ["--smoothing", "gcv", "--sigma", "1"], "only by --smoothing risk"),
        ("smooth", ["--smoothing", "lots"], "'lots'"),
        ("density", ["--mass", "50"], "at most 1"),
        ("density", ["--shape", "monotone", "--center", "0,0"], "upper corner"),
    ],
)
def test_a_bad_option_names_the_table_and_writes_nothing(command, options, cause, tmp_path, capsys):
    assert run(command, table(tmp_path, POINTS, POINTS[:, 0] ** 2), tmp_path / "out", *options) == 2
    message = capsys.readouterr().err
    assert "table.csv" in message and cause in message
    assert not (tmp_path / "out").exists()


def test_nothing_is_replaced_unasked_and_the_table_never_is(tmp_path, capsys):
    source, earlier = table(tmp_path, POINTS, header="x,y"), tmp_path / "contours.csv"
    earlier.write_text("mine")
    assert run("density", source, tmp_path) == 2
    assert "--overwrite" in capsys.readouterr().err and earlier.read_text() == "mine"
    assert run("density", source, tmp_path, "--overwrite") == 0
    written = earlier.read_text()
    assert written.startswith("mass,contour,x,y") and source.exists()
    assert run("density", earlier, tmp_path, "--overwrite") == 2
    assert "the table itself" in capsys.readouterr().err and earlier.read_text() == written


def test_a_full_disk_leaves_the_earlier_files(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    source = table(tmp_path, POINTS, POINTS[:, 0])
    (tmp_path / "fitted.csv").write_text("earlier")
    monkeypatch.setattr(smooth, "draw_surface", fail)
    assert run("smooth", source, tmp_path, "--overwrite") == 2
    assert sorted(file.name for file in tmp_path.iterdir()) == ["fitted.csv", "table.csv"]
    assert (tmp_path / "fitted.csv").read_text() == "earlier"
