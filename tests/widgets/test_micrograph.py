"""One bare micrograph in the panel, from its arrow to its figure."""

import numpy as np
import pytest
from PIL import Image
from qtpy.QtCore import Qt

from benchmarks.papers.micrographs import owners, specimen
from napari_shapesmooth.widgets.opening import Opened


@pytest.mark.usefixtures("undrawn")
def test_a_bare_micrograph_from_start_to_end(user, tmp_path, choose):
    true = specimen(70, 24, 3, 0.05, "sphere", seed=7, side=200)
    (tmp_path / "grid").mkdir()
    Image.fromarray(np.uint16(65535 * true.scene.photograph(0))).save(tmp_path / "grid/grid.png")
    user.panel.take_up(Opened.of(tmp_path / "grid/grid.png"))
    user.wait()
    step = user.panel.lights
    cells = step.chart.table.model()
    assert float(cells.index(0, 1).data()) == pytest.approx(70, abs=3)
    assert cells.index(0, 2).data() == ""
    assert not user.document.unsaved

    tail, way = user.viewer.layers["shadow direction"].data[0]
    user.drag(tail + way, (120, 120), (100, 140))  # the shadows now fall to the right
    assert float(cells.index(0, 1).data()) == pytest.approx(180, abs=2)
    cells.setData(cells.index(0, 1), "70")

    row, column, radius, top = true.particles[np.abs(true.particles[:, :2] - 100).max(axis=1).argmin()]
    step.direction.diameter.setText(f"{top} px")
    user.press(step.direction.sphere)
    user.drag((row - radius, column - radius), (row, column), (row + radius, column + radius))
    assert user.document.draft.lights.elevation == pytest.approx([24], abs=0.6)

    user.go_to("Measure")
    fold = user.panel.measure.particles
    user.press(fold.count)
    found = user.panel.measure.measurements.particles
    assert found.heights == pytest.approx(true.particles[owners(found.starts, true.particles), 3], rel=0.05)
    fold.table.model().setData(fold.table.model().index(0, 0), Qt.CheckState.Unchecked, Qt.ItemDataRole.CheckStateRole)
    user.wait()
    assert "1 rejected" in fold.summary.text()
    choose(tmp_path / "figure.svg")
    user.press(fold.figure)
    assert "1 rejected" in (tmp_path / "figure.svg").read_text("utf-8")

    user.save()
    user.open(user.document.folder)
    user.go_to("Measure")
    assert user.panel.measure.tables["particles"]["used"][:2].tolist() == [0, 1]
