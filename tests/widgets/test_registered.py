"""The window shows the photographs as the fit saw them."""

import numpy as np

from napari_shapesmooth.formats.light_files import write_lights
from tests.capture.clean import save
from tests.capture.test_align import LIGHTS, NAMES, photographs


def test_a_bumped_photograph_is_shown_in_register(user, tmp_path):
    clean = photographs()[:, :96, :112]
    frames = np.concatenate([clean[:8], photographs()[8:, 3:99, 5:117]])
    folder = save(tmp_path / "bumped", np.uint16(65535 * frames), NAMES, lights=False)
    write_lights(folder / "lights.csv", LIGHTS, NAMES)

    def error():
        return np.abs(user.viewer.layers["photographs"].data[10] - clean[10])[8:, 8:].mean()

    user.open(folder)
    user.document.set(segmentation="threshold", shading=False, lamps="given", lines=8)
    assert error() > 0.01
    user.press(user.panel.lights.main)
    assert error() < 1e-3
    user.press(user.panel.shadows.main)
    user.document.result_layers.result.save(tmp_path / "result")
    user.document.close()
    user.open(tmp_path / "result")
    assert error() < 1e-3
