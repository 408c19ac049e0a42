"""Step 1, and stacks that other readers opened."""

import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image
from qtpy.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from qtpy.QtGui import QDropEvent
from qtpy.QtTest import QTest

from benchmarks.films.writing import write_film
from napari_shapesmooth import Lights, read_capture
from napari_shapesmooth.shadows.masks import IGNORE, SHADOW
from tests.lighting.test_sphere_search import DIRECTIONS, degrees, photograph
from tests.widgets.conftest import QUICK


def use_layer(user, stack, **options):
    layer = user.viewer.add_image(stack, **options)
    user.wait()
    QTest.keyClick(user.panel.source, Qt.Key.Key_Down)
    user.wait()
    return layer


def test_lights_from_a_circled_sphere_then_typed_and_saved(user, tmp_path, choose):
    lights = Lights.from_angles([20, 110, 200, 290, 75], [20, 35, 50, 65, 40])
    rows, columns = np.indices((120, 160))
    x, y = (columns - 100) / 40, (60 - rows) / 40
    normals = np.stack([x, y, np.sqrt(np.maximum(1 - x**2 - y**2, 0))], -1)
    mirrored = 2 * normals[..., 2:] * normals - [0, 0, 1]
    stack = np.where(
        x**2 + y**2 < 1, 0.05 + 0.9 * np.maximum(mirrored @ lights.vectors.T, 0).transpose(2, 0, 1) ** 150, 0.3
    )
    stack[4] = np.where(x**2 + y**2 < 1, 0.05, 0.3)  # the lamp was off
    use_layer(user, np.float32(stack))
    step, draft = user.panel.lights, lambda: user.document.draft
    user.press(step.sphere)
    user.drag((20, 60), (60, 100), (100, 140))
    assert np.degrees(np.arccos((draft().lamps * lights.vectors)[:4].sum(axis=1))).max() < 2
    assert draft().lit == [0, 1, 2, 3] and "frame005" in user.panel.status.text()
    assert user.document.labels.edits[3][60, [50, 70]].tolist() == [0, IGNORE]

    cells = step.chart.table.model()
    cells.setData(cells.index(4, 1), "75")
    cells.setData(cells.index(4, 2), "40,0°")
    cells.setData(cells.index(4, 2), "-5")
    assert "above 0" in user.notes.pop().message
    assert draft().lamps[4] == pytest.approx(lights.vectors[4])

    user.wait()
    plot = step.chart.plot
    right, up = plot.figure.axes[0].transData.transform((np.radians(200), 40)) / plot.devicePixelRatioF()
    QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=QPoint(round(right), round(plot.height() - up)))
    assert user.viewer.dims.point[0] == step.chart.table.currentIndex().row() == 2

    found = draft().lamps
    choose(tmp_path / "dome.csv")
    user.press(step.save)
    cells.setData(cells.index(0, 1), "")
    assert draft().lit == [1, 2, 3, 4]
    user.answer = True
    user.press(step.load)
    assert draft().lamps == pytest.approx(found)


def test_paint_follows_a_crop_and_an_outline_survives_saving(user, rendered, tmp_path):
    panel, layers, folder = user.panel, user.viewer.layers, rendered.write(tmp_path / "blocks")
    user.open(folder)
    user.document.set(segmentation="threshold", shading=False, lamps="given")  # which is quicker
    user.press(panel.lights.main)
    layers["shadows"].paint((3, 70, 40), SHADOW)
    dab = np.argwhere(layers["shadows"].data[3] == SHADOW)
    user.go_to("Lights")
    user.press(panel.lights.crop)
    user.drag((9.5, 69.5), (50, 100), (89.5, 119.5))
    assert len(user.questions) == 1 and layers["photographs"].data.shape == (16, 96, 128)
    user.press(panel.lights.crop)
    user.drag((9.5, 5.5), (50, 50), (89.5, 69.5))
    assert layers["photographs"].data[2] == pytest.approx(rendered.scene.photograph(2)[10:90, 6:70], abs=1e-4)

    user.press(panel.lights.outline)
    user.click_round((2.5, 2.5), (2.5, 60.5), (75.5, 60.5), (75.5, 2.5))
    user.press(panel.lights.main)
    assert (np.argwhere(layers["shadows"].data[3] == SHADOW) == dab - (10, 6)).all()
    user.go_to("Save")
    user.type(panel.save.place, str(tmp_path / "result"))
    user.press(panel.save.main)
    assert layers["height"].data_to_world((0, 0)) == pytest.approx((5, 3))
    outside = np.ones((80, 64), bool)
    outside[3:76, 3:61] = False
    assert np.array_equal(Image.open(tmp_path / "result" / "outline.png"), 255 * ~outside)
    assert "--outline" in panel.save.command.toPlainText()
    (folder / "lights.csv").unlink()  # the result has its own copy
    user.open(tmp_path / "result")
    assert (user.document.outside == outside).all() and user.document.draft.path == folder


def test_any_stack_is_reconstructed_and_saved_with_its_photographs(user, rendered, capture_folder, tmp_path, choose):
    stack = np.array(rendered.scene.capture().images)
    colour = np.repeat(stack[..., None], 3, axis=3)
    use_layer(user, colour, rgb=True, scale=(3, 500, 500), units=("um",) * 3)
    assert tuple(user.viewer.dims.range[0]) == (0, 15, 1)
    choose(capture_folder / "lights.csv")
    user.press(user.panel.lights.load)
    user.go_to("Save")
    user.type(user.panel.save.place, str(tmp_path / "result"))
    user.press(user.panel.save.main)
    assert rendered.error(tifffile.imread(tmp_path / "result" / "height.tif") / 1000) < 0.2
    kept = read_capture(tmp_path / "result" / "photographs", lights=tmp_path / "result" / "lights.csv")
    assert np.array(kept.images) == pytest.approx(stack, abs=1e-6)

    shutil.rmtree(tmp_path / "result" / "photographs")
    user.viewer.layers.clear()
    user.open(tmp_path / "result")
    assert rendered.error(user.viewer.layers["height"].data / 1000) < 0.2
    for step in user.panel.steps:
        user.go_to(step.title)
    user.go_to("Surface")
    user.press(user.panel.surface.fit)
    assert "photographs cannot be opened" in user.notes.pop().message


def test_a_folder_that_napari_itself_opened_brings_its_names_and_lights(user, rendered, tmp_path):
    folder = rendered.write(tmp_path / "plain")
    for name in ("lights.csv", "capture.toml"):
        shutil.move(folder / name, tmp_path)
    user.viewer.open(folder, plugin="napari")
    shutil.move(tmp_path / "lights.csv", folder)
    user.wait()
    QTest.keyClick(user.panel.source, Qt.Key.Key_Down)
    assert user.document.draft.names[9] == "shot10.png"
    assert user.document.draft.lamps == pytest.approx(rendered.scene.lights.vectors)


def test_a_sphere_is_found_unmarked_and_offered(user):
    use_layer(user, np.float32(0.6 * photograph([(31.3, 17.8, 30, 30)])))
    offer, ring = user.panel.lights.found_spheres, user.viewer.layers["spheres"]
    assert ring.visible and ring.data[0].mean(axis=0) == pytest.approx((59.5 - 17.8, 79.5 + 31.3), abs=1)
    user.press(offer.redraw)
    assert user.viewer.layers["guide"].mode == "add_ellipse"
    user.press(offer.accept)
    assert degrees(user.document.draft.lamps, DIRECTIONS).max() < 2
    assert not offer.isVisible() and "spheres" not in user.viewer.layers


def test_a_light_file_that_is_refused_is_never_replaced_by_a_guess(user, saved):
    (folder := saved.with_name("hill")).joinpath("lights.csv").write_text("file,x,y,z\nlamp0.png,1,up,1\n")
    user.panel.open(lambda: folder)
    user.wait()
    assert not user.panel.lights.main.isEnabled() and "lights.csv" in user.panel.status.text()
    user.go_to("Surface")
    user.press(user.panel.surface.fit)
    assert "lights.csv" in user.notes.pop().message and user.document.result_layers is None


def test_a_dropped_film_opens_as_its_frames_and_is_trimmed(user, rendered, tmp_path):
    stills = np.uint8(255 * np.array(rendered.scene.capture().images)[:6, ..., None].repeat(3, axis=3) ** (1 / 2.2))
    user.open(write_film(tmp_path / "torch.mp4", stills.repeat(5, axis=0)))
    assert user.document.draft.shape == (6, 96, 128) and user.panel.lights.main.isEnabled()
    for frame, end in [(4, user.panel.lights.end_here), (1, user.panel.lights.start_here)]:
        user.viewer.dims.set_point(0, frame)
        user.press(end)
    shown = np.array(user.document.draft.images)
    misfits = np.abs(shown[:, None] - np.array(rendered.scene.capture().images)[:6]).mean(axis=(2, 3))
    assert misfits.argmin(axis=1).tolist() == [1, 2, 3, 4]


def test_from_a_bare_folder_to_a_measured_step(user, rendered, tmp_path):
    panel, folder = user.panel, rendered.write(tmp_path / "bare", lights=False)
    user.open(folder)
    user.type(panel.lights.size_form.controls["pixel_size"].native, "0.5mm")
    user.type(panel.lights.fit_form.controls["known_elevation"].native, "12")
    user.press(panel.lights.main)
    user.press(panel.shadows.main)
    user.draw("rectangle", [[22, 18], [22, 54], [58, 54], [58, 18]])
    regions = panel.measure.tables["regions"]
    assert regions["step_height_mm"] == pytest.approx(2, rel=0.1) and 0.02 < regions["step_uncertainty_mm"] < 0.4
    user.save()
    assert "--lights" not in panel.save.command.toPlainText()

    user.open(tmp_path / "bare-result")
    user.go_to("Lights")
    assert not user.document.draft.lit and user.document.settings.known_elevation == 12
    fitted = np.array([cell.split(", ") for cell in panel.lights.chart.table.columns["fitted"]], float)
    assert fitted[:, 0] == pytest.approx(rendered.scene.lights.azimuth, abs=5)


def drop(user, paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.panel.dropEvent(QDropEvent(QPointF(9, 9), *how))
    user.wait()


def click_tick(user, row):
    table = user.panel.lights.chart.table
    table.scrollTo(cell := table.model().index(row, 0))
    box = table.visualRect(cell)
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(box.left() + 9, box.center().y()))
    user.wait()


@pytest.mark.usefixtures("undrawn")
def test_only_the_dropped_and_ticked_photographs_are_used_saved_and_repeated(user, saved):
    folder, names = saved.with_name("hill"), [f"lamp{k}.png" for k in range(6)]
    drop(user, [folder, saved])
    drop(user, [folder / names[k] for k in (0, 1, 3, 4)])
    assert user.document.draft.names == ("lamp0.png", "lamp1.png", "lamp3.png", "lamp4.png")
    assert "one at a time" in user.notes.pop().message
    click_tick(user, 1)
    click_tick(user, 5)
    used = ("lamp0.png", "lamp3.png", "lamp4.png", "lamp5.png")
    assert user.document.draft.names == used and user.viewer.layers["photographs"].data.shape[0] == 4
    assert user.document.draft.lights.azimuth % 360 == pytest.approx([10, 190, 250, 310])

    user.document.set(**QUICK)
    user.save()
    assert "--leave-out lamp2.png --leave-out lamp1.png" in user.panel.save.command.toPlainText()
    user.open(saved.with_name("hill-result"))
    user.go_to("Lights")
    assert user.panel.lights.chart.table.ticks == [name in used for name in names]


def test_no_angle_is_invented(user, saved):
    (saved.with_name("hill") / "lights.csv").unlink()
    drop(user, [saved.with_name("hill") / "lamp0.png"])
    step = user.panel.lights
    assert "will be found" not in step.summary.text()
    cells = step.chart.table.model()
    user.press(step.direction.drag)
    user.drag((10, 28), (11, 20), (10 + 24 * np.tan(np.radians(10)), 4))  # the shadow falls left, and a little down
    assert float(cells.index(0, 1).data()) == pytest.approx(10, abs=0.5)
    down, right = user.viewer.layers["shadow direction"].data[0, 1]
    assert down / right == pytest.approx(-np.tan(np.radians(10)), abs=0.01) and right < 0
    cells.setData(cells.index(0, 1), "10.0")
    assert [cells.index(0, column).data() for column in (1, 2)] == ["10", ""]
    user.press(step.main)
    assert "no elevation" in user.notes.pop().message
    cells.setData(cells.index(0, 2), "25")
    assert user.document.draft.lamps == pytest.approx(Lights.from_angles(10, 25).vectors)
