import numpy as np
import pytest
from PIL import Image

import napari_shapesmooth as ss


def test_the_light_file_completes_the_capture(shapesmooth, tmp_path):
    lights = ss.Lights.from_angles([30, 200, 290], [25, 50, 40])
    rows, columns = np.indices((90, 120))
    for k, (x, y, z) in enumerate(lights.vectors):
        right, up = 36 * np.array([x, y]) / np.linalg.norm([x, y, z + 1])  # A mirror's normal halves lamp and view.
        spot = np.exp(-((rows - 44 + up) ** 2 + (columns - 70 - right) ** 2) / 4)
        Image.fromarray(np.uint8(20 + 235 * spot)).save(tmp_path / f"{k}.png")
    Image.new("L", (120, 90), 20).save(tmp_path / "3.png")
    words = ["calibrate", tmp_path, "--sphere", "44,70,36", "--out", tmp_path / "lights.csv"]

    run = shapesmooth(*words)
    assert run.status == 0 and "3 of 4" in run.out and run.err.count("3.png") == 1
    with pytest.warns(ss.InputWarning, match=r"3\.png"):
        np.testing.assert_allclose(ss.read_capture(tmp_path).lights.vectors, lights.vectors, atol=np.radians(1))
    assert shapesmooth(*words).status == 2
    assert shapesmooth(*words, "--overwrite").status == 0
    run = shapesmooth("calibrate", tmp_path, "--sphere", "5,5,9", "--out", tmp_path / "other.csv")
    assert run.status == 2 and not (tmp_path / "other.csv").exists()
    run = shapesmooth(*words[:-1], tmp_path / "lights.dome")
    assert run.status == 2 and ".lp" in run.err and not (tmp_path / "lights.dome").exists()
