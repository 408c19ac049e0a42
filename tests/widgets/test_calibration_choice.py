"""A calibration in the panel."""

import numpy as np
import pytest

from napari_shapesmooth.common.settings import Reading
from napari_shapesmooth.formats.calibration_file import write_calibration
from napari_shapesmooth.widgets.draft import DraftCapture
from tests.made_up_calibration import POSITIONS, made_up, plane, write_planes


@pytest.mark.usefixtures("undrawn")
def test_the_last_calibration_is_applied_to_what_is_plainly_its_own_and_offered_to_the_rest(user, choose, tmp_path):
    controls = user.panel.lights.instrument
    user.open(write_planes(tmp_path / "first"))
    assert not controls.last.isVisible()
    choose(write_calibration(tmp_path / "lab.calibration", made_up()))
    user.press(controls.choose)
    np.testing.assert_allclose(user.document.job.capture.lights.vectors, POSITIONS)
    assert "6 balls of 0.5 mm, to about 1.2%" in controls.text.text() and not user.panel.lights.load.isEnabled()

    for name, size, applied in [("same", "50um", True), ("zoomed", "20um", False), ("unknown", "", False)]:
        folder = write_planes(tmp_path / name)
        if size:
            (folder / "capture.toml").write_text(f'pixel_size = "{size}"')
        user.panel.open_chosen([folder])
        user.wait()
        assert (user.document.draft.calibration is not None) == applied != controls.last.isVisible()
    user.press(controls.last)
    assert user.document.job.capture.calibration.source.name == "lab.calibration"
    user.press(controls.none)
    assert user.document.job.capture.calibration is None and not user.document.draft.lit


def test_a_layer_takes_a_calibration(tmp_path):
    reading = Reading(calibration=str(write_calibration(tmp_path / "lab.calibration", made_up())), encoding="linear")
    draft = DraftCapture.of_array("layer", np.array([plane(k) for k in (1, 2, 3, 0)]), False, reading)
    np.testing.assert_allclose(draft.capture().lights.vectors, POSITIONS[[1, 2, 3, 0]])
    assert draft.camera.pixel_size == 0.05
