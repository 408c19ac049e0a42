"""The code blocks of each path in the manual run as written, in an empty folder, and give the sample's true size."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import napari_shapesmooth as ss
from napari_shapesmooth.simulation.instrument_samples import RING_LIGHT_STEP
from napari_shapesmooth.simulation.samples import PARTICLES

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture
def follow(shapesmooth, tmp_path, monkeypatch):
    """Runs every block of a page, in order, and gives the variables that its Python left."""
    monkeypatch.chdir(tmp_path)

    def run_command(line):
        program, *words = shlex.split(line)
        if program == "rm":
            Path(*words).unlink()
            return
        assert program == "shapesmooth", line
        run = shapesmooth(*words)
        assert run.status == 0, f"{line}: {run.err}"

    def run_page(name):
        variables = {}
        for language, code in BLOCK.findall((DOCS / name).read_text("utf-8")):
            if language == "python":
                exec(code, variables)
                continue
            for line in code.splitlines():
                run_command(line)
        return variables

    return run_page


def column(path, heading):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return [float(row[heading]) for row in csv.DictReader(file)]


def test_a_coin_and_a_phone(follow):
    follow("coin-and-phone.md")
    result = ss.read_result("coin-relief")
    assert result.report["lighting"]["source"] == "photographs"
    assert np.ptp(result.height) == pytest.approx(4.0, rel=0.1)  # A hand strays by a degree, which is 7%.
    assert Path("coin.png").is_file()


def test_a_dome_with_a_light_file(follow):
    follow("rti-dome.md")
    assert column("bead/profiles.csv", "Step height (mm)") == pytest.approx([0.8], rel=0.08)
    assert Path("dome-relief/height.stl").is_file()


def test_a_ring_light(follow):
    follow("ring-light-or-sem.md")
    (error,) = column("step-measured/profiles.csv", "uncertainty of Step height (mm)")
    assert column("step-measured/profiles.csv", "Step height (mm)") == pytest.approx([RING_LIGHT_STEP], abs=error)
    assert error < 0.15 * RING_LIGHT_STEP


def test_one_micrograph(follow):
    follow("one-micrograph.md")
    assert sorted(column("heights/particles.csv", "height_nm")) == pytest.approx(sorted(PARTICLES[:, 3]), rel=0.05)
    assert Path("heights/report.pdf").is_file()


def test_a_table_of_points(follow):
    fit = follow("table-of-points.md")["fit"]
    assert fit([[500, 500]]) == pytest.approx([10], abs=0.3)  # the noise of one point
    assert max(column("survey/surface.csv", "z")) == pytest.approx(10, abs=0.3)
    assert Path("survey/surface.png").is_file() and Path("where/contours.png").is_file()
