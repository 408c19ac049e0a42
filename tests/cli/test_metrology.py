"""``shapesmooth measure`` and ``shapesmooth compare``."""

import csv
import re

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import napari_shapesmooth as ss

CHEQUER = np.float32(np.indices((40, 50)).sum(axis=0) % 2 * 2 - 1)


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def pages(path):
    return len(re.findall(rb"/Type /Page\b", path.read_bytes()))


def test_many_inputs_give_one_table_in_one_unit_and_a_bad_one_stops_nothing(shapesmooth, tmp_path):
    ss.export_height(tmp_path / "=a $x$.tif", 3 * CHEQUER, ss.Camera(2, "um"))
    ss.export_height(tmp_path / "b.tif", 0.005 * CHEQUER, ss.Camera(0.002, "mm"))
    (tmp_path / "bad.gsf").write_text("Gwyddion Simple Field 1.0\nXRes = 5\n")
    inputs = [tmp_path / name for name in ("=a $x$.tif", "bad.gsf", "b.tif")]
    out = tmp_path / "out"
    run = shapesmooth("measure", *inputs, "--out", out, "--scale-uncertainty", "2%", "--l-filter", "0.07mm")
    assert run.status == 2
    assert "bad.gsf: is damaged" in run.err
    assert "b.tif: the L filter's cut-off of 0.07 mm is over half of the field" in run.err
    first, bad, second = table(out / "parameters.csv")
    assert [float(row["Sa (um)"]) for row in (first, second)] == pytest.approx([3, 5], rel=0.01)
    assert float(second["uncertainty of Sa (um)"]) == pytest.approx(0.1, rel=0.01)
    assert float(second["L filter (um)"]) == pytest.approx(70)
    assert {"Ssk", "Sdr (%)", "Std (deg)", "Vvv (um3/um2)"} <= set(first)
    assert "over half" in second["warnings"]
    assert (bad["Sa (um)"], "YRes" in bad["error"]) == ("", True)
    assert pages(out / "report.pdf") == 2


def test_a_region_and_a_profile_and_nothing_is_replaced_unasked(shapesmooth, tmp_path, snapshot):
    height = 0.01 * CHEQUER
    height[:, 20:30] -= 4
    tifffile.imwrite(path := tmp_path / "groove.tif", height)
    words = ["measure", path, "--out", tmp_path / "out", "--pixel-size", "1um", "--no-report"]
    assert shapesmooth(*words, "--profile", "10,0,10,49", "--profile", "90,0,90,9").status == 0
    (line,) = table(tmp_path / "out/profiles.csv")
    assert float(line["Step height (um)"]) == pytest.approx(-4, abs=0.01)
    earlier = snapshot(tmp_path)
    assert "exists already" in shapesmooth(*words).err
    assert shapesmooth("measure", tmp_path / "gone", *words[2:], "--overwrite").status == 2
    assert snapshot(tmp_path) == earlier
    assert shapesmooth(*words, "--region", "0,0,39,19", "--overwrite").status == 0
    assert float(table(tmp_path / "out/parameters.csv")[0]["Sq (um)"]) == pytest.approx(0.01, rel=0.01)


def test_compare_writes_the_difference_on_the_grid_of_before(shapesmooth, tmp_path):
    whole = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 10, (90, 90)), 3)
    worn = whole.copy()
    worn[30:40, 40:50] -= 2
    ss.export_height(before := tmp_path / "before.tif", whole[:70, :80], ss.Camera(2, "um"))
    ss.export_height(after := tmp_path / "after.x3p", worn[10:, 5:] + 9, ss.Camera(2, "um"))
    out = tmp_path / "out"
    assert shapesmooth("compare", before, after, "--out", out).status == 0
    difference = tifffile.imread(out / "difference.tif")
    assert difference[11:, 6:] == pytest.approx((worn - whole)[11:70, 6:80], abs=0.03)
    assert np.isnan(difference[:9]).all()
    assert float(table(out / "comparison.csv")[0]["Volume lost (um3)"]) == pytest.approx(800, rel=0.01)
    assert float(table(out / "patches.csv")[0]["depth (um)"]) == pytest.approx(-2, rel=0.01)
    assert pages(out / "report.pdf") == 1
    refused = shapesmooth("compare", before, after, "--out", tmp_path / "other", "--no-align")
    assert refused.status == 2
    assert "before.tif and" in refused.err
    assert not (tmp_path / "other").exists()


def test_a_figure_is_drawn_of_any_height(shapesmooth, tmp_path):
    ss.export_height(path := tmp_path / "scan.x3p", CHEQUER, ss.Camera(2, "um"))
    assert shapesmooth("figure", path, "--profile", "5,0,5,40", "--out", tmp_path / "scan.svg").status == 0
    assert "80 µm long" in (tmp_path / "scan.svg").read_text("utf-8")
