"""One shadowed micrograph, from the bare picture to its particles and its surface, against rendered truth."""

import csv

import numpy as np
import pytest
from PIL import Image

import napari_shapesmooth as ss
from benchmarks.papers.micrographs import owners, specimen, surface_errors
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.pipeline.micrographs import Micrograph
from napari_shapesmooth.shadows.crests import on_every_line
from napari_shapesmooth.shadows.direction import find_azimuth
from napari_shapesmooth.surface.particle_relief import particle_relief


def bare(true):
    return Micrograph.of("bare", ss.Capture(true.scene.photograph(0)[None]), None, Settings())


@pytest.mark.parametrize(
    ("azimuth", "elevation", "count", "grain", "shape"),
    [(359, 15, 6, 0.2, "dome"), (128, 20, 18, 0.08, "dome"), (270, 30, 6, 0.08, "sphere"), (45, 14, 6, 0.05, "disc")],
)
def test_the_azimuth_and_the_heights_come_from_the_picture_and_its_elevation(azimuth, elevation, count, grain, shape):
    true = specimen(azimuth, elevation, count, grain, shape, seed=11, side=220)
    micrograph = bare(true)
    assert abs((micrograph.azimuth - azimuth + 180) % 360 - 180) < 3
    assert not micrograph.warnings
    found = micrograph.particles(elevation)
    among = owners(found.starts, true.particles)
    assert len(set(among)) == len(among) >= count / 2
    errors = np.abs(found.heights / true.particles[among, 3] - 1)
    assert errors.mean() < 0.03
    assert errors.max() < (0.07 if grain > 0.1 else 0.05)
    assert 0.2 < np.sqrt(np.mean(((found.heights - true.particles[among, 3]) / found.uncertainties) ** 2)) < 2


def test_a_shadow_that_a_neighbour_cuts_gives_no_wrong_height_and_no_spike():
    true = specimen(305, 18, 70, 0.08, seed=3)
    micrograph = bare(true)
    found = micrograph.particles(18)
    among = owners(found.starts, true.particles)
    assert len(among) >= 35
    assert found.heights == pytest.approx(true.particles[among, 3], rel=0.05)
    frame = micrograph.under(18).frame
    peaks, _ = surface_errors(particle_relief(on_every_line(micrograph.masks, frame), frame), true, among)
    assert np.abs(peaks).max() < 0.07


@pytest.mark.parametrize("method", ["dense", "spline", "triogram"])
def test_flat_ground_stays_flat(method):
    true = specimen(200, 18, 4, 0.08, seed=2, side=150)
    micrograph = bare(true)
    capture = micrograph.under(18)
    with pytest.warns(ss.InputWarning) as caught:
        if method == "dense":
            height = ss.reconstruct(capture).height
        else:
            boundaries = ss.shadow_boundaries(micrograph.masks, capture.lights)
            height = ss.surface_from_boundaries(boundaries, capture.lights, capture.shape, method=method)
    assert any("round particles on flat ground" in str(warning.message) for warning in caught)
    peaks, ground = surface_errors(height, true, owners(micrograph.particles(18).starts, true.particles))
    assert np.abs(peaks).max() < 0.1
    assert ground < 0.05


def test_dark_spots_without_flanks_give_no_azimuth():
    picture = np.random.default_rng(0).normal(0.5, 0.03, (80, 80))
    picture[20:30, 10:40] = picture[50:60, 30:60] = 0.02
    assert find_azimuth(picture, picture < 0.2) is None


def test_a_folder_is_measured_by_a_sphere_and_a_bad_picture_stops_nothing(shapesmooth, tmp_path):
    folder = tmp_path / "grids"
    folder.mkdir()
    spheres = specimen(70, 24, 3, 0.05, "sphere", seed=7, side=200)
    domes = specimen(190, 24, 5, 0.05, seed=3, side=160)
    pictures = {
        "a.png": spheres.scene.photograph(0),
        "b.png": domes.scene.photograph(0),
        "c.png": np.full((30, 30), 0.5),
    }
    for name, picture in pictures.items():
        Image.fromarray(np.uint16(65535 * picture)).save(folder / name)
    row, column, _, top = spheres.particles[owners(bare(spheres).particles(24).starts, spheres.particles)[0]]
    words = ["particles", folder, "--out", tmp_path / "out", "--pixel-size", "2nm", "--sphere", f"{row},{column}"]

    run = shapesmooth(*words, "--diameter", f"{6 * top}nm")
    assert run.status == 2 and "a.png" in run.err and "check the pixel size" in run.err
    assert not (tmp_path / "out").exists()
    run = shapesmooth(*words, "--diameter", f"{top / 500}um", "--reject", "b.png:1")
    assert run.status == 2 and "c.png: it has no shadows" in run.err and "Measured 2 of 3" in run.out
    with (tmp_path / "out/micrographs.csv").open() as file:
        first, second, _ = csv.DictReader(file)
    assert float(second["elevation"]) == pytest.approx(24, abs=0.6)
    assert [float(first["azimuth"]), float(second["azimuth"])] == pytest.approx([70, 190], abs=3)
    with (tmp_path / "out/particles.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["micrograph"] == "b.png"]
    places = np.array([[79.5 - float(row["y_nm"]) / 2, 79.5 + float(row["x_nm"]) / 2] for row in rows])
    expected = 2 * domes.particles[owners(places, domes.particles), 3]
    assert [float(row["height_nm"]) for row in rows] == pytest.approx(expected, rel=0.05)
    assert [row["used"] for row in rows[:2]] == ["0", "1"] and int(second["particles"]) == len(rows) - 1
    assert (tmp_path / "out/report.pdf").read_bytes().count(b"/Type /Page ") == 3

    run = shapesmooth("particles", folder, "--out", tmp_path / "other")
    assert run.status == 2 and "give either the --elevation" in run.err


def test_a_negative_is_not_measured_in_silence():
    photograph = specimen(200, 15, 4, 0.05, seed=2, side=150).scene.photograph(0)
    negative = (1 - 0.9 * photograph ** (1 / 2.2)) ** 2.2
    with pytest.raises(ss.InputError, match="--invert"):
        Micrograph.of("negative", ss.Capture(negative[None]), None, Settings())
    swapped = np.full((60, 80), 0.5)
    swapped[20:32, 10:16] = 0.02
    swapped[20:32, 16:50] = 0.9
    assert "--invert" in Micrograph.of("swapped", ss.Capture(swapped[None]), None, Settings()).warnings[0]
